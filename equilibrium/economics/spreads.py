"""The daily spread of a scenario's prices, and how it moves with each of them."""

import numpy as np
from numpy.typing import NDArray

from equilibrium.compiling import compiled_exactly
from kkt.market import DAY_SLACK, DAYS_PER_YEAR, HOURS_PER_DAY, Array, Scenario
from kkt.payout import DailySpread


def spread_exposure(index: DailySpread, scenario: Scenario, price: Array) -> Array:
    """(steps,) MWh a year, sold less bought, per MW. The spread is this times the prices."""
    exposure, days = np.zeros(scenario.steps), 0.0
    scratch = np.empty(len(price), np.intp), np.empty(len(price)), np.empty(len(price))
    hours, efficiency = float(index.hours), float(index.efficiency)
    repeats = [period.repeats for period in scenario.periods] or [1.0]
    for cycle, times in zip(scenario.cycles, repeats, strict=True):
        # Fresh copies have one array type, so numba compiles one version.
        prices, ends = np.array(price[cycle], float), np.cumsum(scenario.hours[cycle], dtype=float)
        whole_days = int((scenario.hours[cycle].sum() + DAY_SLACK) // HOURS_PER_DAY)
        _trade_days(prices, ends, whole_days, hours, efficiency, exposure[cycle], *scratch)
        exposure[cycle] *= times
        days += times * whole_days
    return exposure * (DAYS_PER_YEAR / days)


@compiled_exactly
def _trade_days(
    price: Array,
    ends: Array,
    days: int,
    hours: float,
    efficiency: float,
    exposure: Array,
    steps: NDArray[np.intp],
    lengths: Array,
    traded: Array,
) -> None:
    """The last three arrays hold one day's steps, from the cheapest up."""
    day = first = 0
    while day < days:
        start, end = day * HOURS_PER_DAY, (day + 1) * HOURS_PER_DAY
        while ends[first] <= start:
            first += 1
        count, reached = 0, start
        while reached < end and first + count < len(price):
            step, place = first + count, count
            while place > 0 and price[steps[place - 1]] > price[step]:
                steps[place], lengths[place] = steps[place - 1], lengths[place - 1]
                place -= 1
            steps[place], lengths[place] = step, min(ends[step], end) - reached
            count, reached = count + 1, ends[step]
        cheaper = worth = 0.0
        length = min(reached, end) - start
        for place in range(count):
            bought = min(max(hours - cheaper, 0.0), lengths[place])
            cheaper += lengths[place]
            sold = min(max(hours - (length - cheaper), 0.0), lengths[place])
            traded[place] = sold - bought / efficiency
            worth += traded[place] * price[steps[place]]
        # A long step holds many days that are all alike.
        alike = max(min(int(ends[first] / HOURS_PER_DAY), days) - day, 1)
        for place in range(count if worth > 0 else 0):
            exposure[steps[place]] += alike * traded[place]
        day += alike
