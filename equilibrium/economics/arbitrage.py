"""The exact profit of one MW of storage that trades a repeating series of prices.

The cost of ending a step with a given stock is convex and piecewise linear in that stock, so it
is a list of (cost per stored MWh, length in MWh) segments, sorted by cost. Over a step, a leak
shortens each segment and makes it dearer. The step then books a full discharge, and offers two new
segments: undoing that discharge, and charging. The stock cannot be negative, so the cheapest
segments must pay for the discharge; it cannot exceed the duration, so the dearest are dropped.

Without a leak, segments cheaper than some break-even cost are bought in the end and dearer ones
are dropped. A list that starts as one segment at that cost is periodic after one pass, and the
profit of a second pass is that of the cyclic problem.

With a leak, the cycle is cut at its seam, where the store may buy its first stock and sell its
last at one value. Its profit is convex in that value, and the least is that of the cyclic problem.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.compiling import compiled_exactly
from equilibrium.economics.batches import Batch
from equilibrium.economics.rents import retention
from kkt.market import Array, Scenario, Store

SEAM_GAP = 1e-14  # of the money that passes in a cycle
LARGEST_UNIT = 1e60  # far from overflow
MOST_PASSES = 100  # tangents meet in about five; any value at the seam bounds the profit above


def arbitrage(stores: tuple[Store, ...], scenario: Scenario, price: Array) -> tuple[Array, Array]:
    """(stores,) margins in $/MW-year, and (stores, steps) values of stored energy in $/MWh.

    The values are multipliers of the storage balance that are right at any capacity.
    """
    values = np.full((len(stores), len(price)), np.nan)
    return margins_by_cycle(stores, scenario, price, values).sum(axis=1), values


def margins_by_cycle(
    stores: tuple[Store, ...], scenario: Scenario | Batch, price: Array, values: Array | None = None
) -> Array:
    """(stores, cycles) $/MW-year. It fills in any (stores, steps) `values`."""
    cycles = scenario.cycles
    if not np.isfinite(price).all():
        return np.full((len(stores), len(cycles)), np.nan)
    # Fresh copies have one array type, so numba compiles one version.
    price, hours = np.array(price, dtype=float), np.array(scenario.hours, dtype=float)
    traders = [
        (_Terms.of(store), retention(store, hours), store.self_discharge) for store in stores
    ]
    profits = np.empty((len(stores), len(cycles)))
    for place, steps in enumerate(cycles):
        cycle = _Cycle(price[steps], hours[steps])
        for row, (terms, kept, leak) in enumerate(traders):
            trade = cycle.trade_with_leak if leak else cycle.trade
            own = None if values is None else values[row, steps]
            profits[row, place] = max(trade(terms, kept[steps], own), 0.0)
    firsts = [steps.start for steps in cycles]
    return profits * (scenario.annual_hours[firsts] / hours[firsts])


class _Terms(NamedTuple):
    charging: float  # efficiency
    discharging: float
    charge_ratio: float
    variable_cost: float
    duration: float

    @classmethod
    def of(cls, store: Store) -> "_Terms":
        efficiencies = store.charge_efficiency, store.discharge_efficiency
        sizes = store.charge_ratio, store.variable_cost, store.duration_hours
        return cls(*map(float, efficiencies + sizes))


class _Tangent(NamedTuple):
    """To the profit of a cycle that is cut at its seam."""

    value: float  # $/MWh at the seam
    profit: float
    slope: float  # MWh: the last stock less the first

    def at(self, value: float) -> float:
        return self.profit + self.slope * (value - self.value)


class _Cycle:
    def __init__(self, price: Array, hours: Array) -> None:
        self.price, self.hours, self.order = price, hours, price.argsort()
        self.costs, self.lengths = np.empty(4 * len(price) + 1), np.empty(4 * len(price) + 1)
        self.cuts = np.empty((2, len(price)))

    def trade(self, terms: _Terms, kept: Array, values: Array | None) -> float:
        """$/MW over the cycle. It fills in any (steps,) `values`."""
        value = _break_even_cost(self.price, self.hours, self.order, terms)
        profit = self._run(terms, kept, value, math.inf, passes=2)[0]
        if values is not None:
            value = _trace_values(value, kept, self.cuts, values)
            _trace_values(value, kept, self.cuts, values)
        return profit

    def trade_with_leak(self, terms: _Terms, kept: Array, values: Array | None) -> float:
        value, profit, _ = self._best_seam(terms, kept, float(self.price[-1]))
        if values is not None:
            _trace_values(value, kept, self.cuts, values)
        return profit

    def _run(
        self, terms: _Terms, kept: Array, value: float, dearest: float, passes: int
    ) -> tuple[float, float, float, float]:
        arrays = self.price, self.hours, kept, self.costs, self.lengths, self.cuts
        return _trade_steps(terms, value, dearest, passes, *arrays)

    def _best_seam(self, terms: _Terms, kept: Array, value: float) -> _Tangent:
        """Brackets the least profit, then tries where the bracket's tangents meet."""
        extremes = np.array([self.price.min(), self.price.max()])
        offers = [*(extremes - terms.variable_cost) * terms.discharging, *extremes / terms.charging]
        lowest, highest = float(min(0.0, *offers)), float(max(0.0, *offers))
        gap = SEAM_GAP * float(np.abs(self.price) @ self.hours)
        value, falling, rising = min(max(value, lowest), highest), None, None
        floor = -math.inf
        for tried in range(MOST_PASSES):
            profit, sale, slope, reply = self._run(terms, kept, value, highest, passes=1)
            tangent = _Tangent(value, profit + sale, slope)
            if not tangent.slope or tangent.profit - floor <= gap:
                break
            falling, rising = (tangent, rising) if tangent.slope < 0 else (falling, tangent)
            if falling and rising:
                above = falling.profit - rising.at(falling.value)
                value = falling.value + above / (rising.slope - falling.slope)
                value = min(max(value, falling.value), rising.value)
                floor = max(falling.at(value), rising.at(value))
            elif not tried and (reply - value) * slope < 0:  # this tends to overshoot
                value = min(max(reply, lowest), highest)
            else:
                value = highest if falling else lowest
            if value == tangent.value:
                break
        return tangent


@compiled_exactly
def _break_even_cost(price: Array, hours: Array, order: NDArray[np.intp], terms: _Terms) -> float:
    """The cost at which the cycle's segments, cheapest first, cover all its booked discharge."""
    charging, discharging, charge_ratio, variable_cost, _ = terms
    steps = len(price)
    uncovered = 0.0
    for step in range(steps):
        uncovered += hours[step] / discharging
    cost = 0.0
    held = charged = 0  # both kinds of segment rise with the price, so this merges two lists
    while uncovered > 0 and held < steps:
        cost = (price[order[held]] - variable_cost) * discharging
        if charged < steps and price[order[charged]] / charging < cost:
            cost = price[order[charged]] / charging
            uncovered -= hours[order[charged]] * charging * charge_ratio
            charged += 1
        else:
            uncovered -= hours[order[held]] / discharging
            held += 1
    return cost


@compiled_exactly
def _trade_steps(
    terms: _Terms,
    value: float,
    dearest: float,
    passes: int,
    price: Array,
    hours: Array,
    kept: Array,
    costs: Array,
    lengths: Array,
    cuts: Array,
) -> tuple[float, float, float, float]:
    """The last pass's profit if it ends empty; the gain from selling at the seam's `value`; the
    MWh sold less bought there; and the value at which it would sell what it bought.

    The list lives in costs[first:end] and lengths[first:end]. A leak would change every entry at
    every step, so they are kept per `unit` MWh of an earlier stock, which is one MWh now.
    `cuts` receives the costs at which each step cut the list: for an empty and for a full store.
    """
    charging, discharging, charge_ratio, variable_cost, duration = terms
    costs[0], lengths[0] = value, duration
    first, end, room = 0, 1, 0.0  # the lengths add up to the duration less the room
    seam, grown, bought = 0, 1.0, 0.0  # the first segment's place, and its MWh then per entry's MWh
    profit, unit = 0.0, 1.0
    for _ in range(passes):
        profit = 0.0
        for step in range(len(price)):
            if kept[step] < 1:
                unit /= kept[step]
                room += (1 - kept[step]) * (duration - room)
                while end > first and costs[end - 1] * unit > dearest:  # never worth buying
                    end -= 1
                    room += lengths[end] / unit
            if unit > LARGEST_UNIT or step == len(price) - 1:
                for place in range(first, end):
                    costs[place], lengths[place] = costs[place] * unit, lengths[place] / unit
                grown, unit = min(grown * unit, 1e200), 1.0
            seam = seam if seam < end else -1
            outflow = unit * hours[step] / discharging
            inflow = hours[step] * charging * charge_ratio
            profit += (price[step] - variable_cost) * hours[step]
            for cost, length in (
                ((price[step] - variable_cost) * discharging / unit, outflow),
                (price[step] / (charging * unit), unit * inflow),
            ):
                place = end
                while place > first and costs[np.uintp(place - 1)] > cost:
                    here, below = np.uintp(place), np.uintp(place - 1)  # unsigned is faster
                    costs[here], lengths[here] = costs[below], lengths[below]
                    place -= 1
                costs[place], lengths[place] = cost, length
                end += 1
                seam += place <= seam
            while first < end - 1 and lengths[first] <= outflow:
                profit -= costs[first] * lengths[first]
                bought += grown * lengths[first] if first == seam else 0.0
                outflow -= lengths[first]
                first += 1
            profit -= costs[first] * outflow
            bought += grown * outflow if first == seam else 0.0
            lengths[first] -= outflow
            cuts[0, step], cuts[1, step] = costs[first] * unit, np.inf
            excess, room = unit * (inflow - room), max(room - inflow, 0.0)
            if excess >= 0:
                while first < end - 1 and lengths[end - 1] <= excess:
                    excess -= lengths[end - 1]
                    end -= 1
                lengths[end - 1] = max(lengths[end - 1] - excess, 0.0)
                cuts[1, step] = costs[end - 1] * unit
    sale = sold = stock = 0.0
    reply = costs[first]
    for place in range(first, end):
        if costs[place] < value:
            sale, sold = sale + (value - costs[place]) * lengths[place], sold + lengths[place]
            bought += grown * lengths[place] if place == seam else 0.0
    for place in range(first, end):
        reply, stock = costs[place] if stock <= bought else reply, stock + lengths[place]
    return profit, sale, sold - bought, reply


@compiled_exactly
def _trace_values(value: float, kept: Array, cuts: Array, values: Array) -> float:
    """Stored energy is worth what is kept of it, unless the store is empty or full in between.

    It goes back from the `value` after the last step, and returns that before the first.
    """
    for step in range(len(values) - 1, -1, -1):
        values[step] = min(max(value, cuts[0, step]), cuts[1, step])
        value = values[step] * kept[step]
    return value
