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
from numpy.typing import NDArray

from equilibrium.compiling import compiled_exactly
from kkt.market import Array, Store


def arbitrage_profits(stores: tuple[Store, ...], price: Array, hours: Array) -> Array:
    """(stores,) $/MW over one cycle."""
    return _trade(stores, price, hours)[0]


def stored_energy_values(stores: tuple[Store, ...], price: Array, hours: Array) -> Array:
    """(stores, steps) $/MWh: multipliers of the storage balance that are right at any capacity."""
    return _trade(stores, price, hours)[1]


def _trade(stores: tuple[Store, ...], price: Array, hours: Array) -> tuple[Array, Array]:
    profits, values = np.full(len(stores), np.nan), np.full((len(stores), len(price)), np.nan)
    if not stores or not np.isfinite(price).all():
        return profits, values
    # Fresh copies have one array type, so numba compiles one version.
    price, hours = np.array(price, dtype=float), np.array(hours, dtype=float)
    order = np.argsort(price)
    costs, lengths = np.empty((2, 4 * len(price) + 1))
    cuts = np.empty((2, len(price)))
    for index, store in enumerate(stores):
        efficiency = float(store.charge_efficiency), float(store.discharge_efficiency)
        costs[0] = break_even = _break_even_cost(price, hours, order, *efficiency)
        lengths[0] = store.duration_hours
        profits[index] = _second_pass_profit(price, hours, *efficiency, costs, lengths, cuts)
        _trace_values(break_even, cuts, values[index])
    return profits, values


@compiled_exactly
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


@compiled_exactly
def _second_pass_profit(
    price: Array,
    hours: Array,
    charging: float,
    discharging: float,
    costs: Array,
    lengths: Array,
    cuts: Array,
) -> float:
    """The list lives in costs[first:end] and lengths[first:end], and starts as their first item.

    `cuts` receives the costs at which each step cut the list: for an empty and for a full store.
    """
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
            cuts[0, step], cuts[1, step] = costs[first], costs[end - 1]
    return max(profit, 0.0)


@compiled_exactly
def _trace_values(value: float, cuts: Array, values: Array) -> None:
    """Stored energy keeps the next step's value, unless the store is empty or full in between."""
    for _ in range(2):
        for step in range(len(values) - 1, -1, -1):
            value = min(max(value, cuts[0, step]), cuts[1, step])
            values[step] = value
