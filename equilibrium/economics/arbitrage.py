"""The exact profit of one MW of storage that trades a repeating series of prices.

The cost of ending a step with a given stock is convex and piecewise linear in that stock, so it
is a list of (cost per stored MWh, length in MWh) segments, sorted by cost, whose lengths add up
to the duration. A step first books a full discharge. It then offers two new segments: undoing
that discharge, at price x discharge efficiency, and charging, at price / charge efficiency. The
stock cannot be negative, so the cheapest segments must pay for the discharge; it cannot exceed
the duration, so the dearest are dropped.

Over a whole cycle, segments cheaper than some break-even cost are bought in the end and dearer
ones are dropped. A list that starts as one segment at that cost is periodic after one pass, and
the profit of a second pass is that of the cyclic problem.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from kkt.market import Array, Store


def arbitrage_profits(stores: tuple[Store, ...], price: Array, hours: Array) -> Array:
    """(stores,) $/MW over one cycle."""
    if not np.isfinite(price).all():
        return np.full(len(stores), np.nan)
    # Fresh copies have one array type, so numba compiles one version.
    price, hours = np.array(price, dtype=float), np.array(hours, dtype=float)
    order = np.argsort(price)
    costs, lengths = np.empty((2, 4 * len(price) + 1))
    profits = np.empty(len(stores))
    for index, store in enumerate(stores):
        charging, discharging = float(store.charge_efficiency), float(store.discharge_efficiency)
        costs[0] = _break_even_cost(price, hours, order, charging, discharging)
        lengths[0] = store.duration_hours
        profits[index] = _second_pass_profit(price, hours, charging, discharging, costs, lengths)
    return profits


@njit(cache=True, nogil=True)
def _break_even_cost(
    price: Array, hours: Array, order: NDArray[np.intp], charging: float, discharging: float
) -> float:
    """The cost at which the cycle's segments, cheapest first, cover all its booked discharge."""
    steps = len(price)
    uncovered = 0.0
    for step in range(steps):
        uncovered += hours[step] / discharging
    cost = 0.0
    held = charged = 0  # both kinds of segment rise with the price, so this merges two lists
    while uncovered > 0 and held < steps:
        cost = price[order[held]] * discharging
        if charged < steps and price[order[charged]] / charging < cost:
            cost = price[order[charged]] / charging
            uncovered -= hours[order[charged]] * charging
            charged += 1
        else:
            uncovered -= hours[order[held]] / discharging
            held += 1
    return cost


@njit(cache=True, nogil=True)
def _second_pass_profit(
    price: Array, hours: Array, charging: float, discharging: float, costs: Array, lengths: Array
) -> float:
    """The list lives in costs[first:end] and lengths[first:end], and starts as their first item."""
    first, end = 0, 1
    profit = 0.0
    for _ in range(2):
        profit = 0.0
        for step in range(len(price)):
            outflow, inflow = hours[step] / discharging, hours[step] * charging
            profit += price[step] * hours[step]
            for cost, length in (
                (price[step] * discharging, outflow),
                (price[step] / charging, inflow),
            ):
                place = end
                while place > first and costs[place - 1] > cost:
                    costs[place], lengths[place] = costs[place - 1], lengths[place - 1]
                    place -= 1
                costs[place], lengths[place] = cost, length
                end += 1
            while first < end - 1 and lengths[first] <= outflow:
                profit -= costs[first] * lengths[first]
                outflow -= lengths[first]
                first += 1
            profit -= costs[first] * outflow
            lengths[first] -= outflow
            while first < end - 1 and lengths[end - 1] <= inflow:
                inflow -= lengths[end - 1]
                end -= 1
            lengths[end - 1] = max(lengths[end - 1] - inflow, 0.0)
    return max(profit, 0.0)
