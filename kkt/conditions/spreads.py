"""The daily spread. A day's dearest x hours are worth min over t of x t + sum of h (price - t)+."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kkt.conditions.dispatch import Spot
from kkt.conditions.system import Places, System, Terms
from kkt.market import DAY_SLACK, HOURS_PER_DAY, Array, Scenario
from kkt.payout import DailySpread

SLIVER = 1e-9  # hours; what rounding leaves of a step on the far side of midnight
SIGNS = {"dearest": 1.0, "cheapest": -1.0}  # the cheapest hours are the dearest at minus the price


class Days(NamedTuple):
    """A scenario's whole days, in pieces. Days that lie within one step are stated once."""

    step: NDArray[np.intp]  # (pieces,)
    hours: Array  # (pieces,)
    day: NDArray[np.intp]  # (pieces,) rising from 0
    share: Array  # (days,) of all whole days

    @classmethod
    def of(cls, scenario: Scenario) -> "Days":
        """Each period is cut from its own start, and its days count as often as it repeats."""
        repeats = [period.repeats for period in scenario.periods] or [1.0]
        parts, days = [], 0
        for cycle, times in zip(scenario.cycles, repeats, strict=True):
            step, hours, day, count = cls._cut(scenario.hours[cycle])
            parts.append((cycle.start + step, hours, days + day, times * count))
            days += len(count)
        step, hours, day, count = map(np.concatenate, zip(*parts, strict=True))
        return cls(step, hours, day, count / count.sum())

    @classmethod
    def _cut(cls, lengths: Array) -> "Days":
        """One cycle's days, with the number that each stands for as its `share`."""
        ends = np.cumsum(lengths)
        count = (ends[-1] + DAY_SLACK) // HOURS_PER_DAY
        last = min(count * HOURS_PER_DAY, ends[-1])
        # Only the midnights around a step's end can part days that differ.
        near = np.floor(np.append(0.0, ends) / HOURS_PER_DAY)
        firsts = np.unique(np.minimum([near, near + 1], count))
        starts = HOURS_PER_DAY * firsts[:-1]
        cuts = np.unique(np.minimum([*starts, *(starts + HOURS_PER_DAY), *ends], last))
        hours, middle = np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
        day = np.searchsorted(starts, middle) - 1
        kept = (hours > SLIVER) & (middle < starts[day] + HOURS_PER_DAY)
        return cls(np.searchsorted(ends, middle[kept]), hours[kept], day[kept], np.diff(firsts))

    def sums(self, values: Terms) -> Terms:
        """(days,) of hours x a value by piece."""
        return np.add.reduceat(self.hours * values, self._firsts)

    def top_shares(self, price: Array, hours: float) -> Array:
        order, shares = np.lexsort((-price, self.day)), np.empty(len(price))
        before = np.cumsum(self.hours[order]) - self.hours[order]
        before -= before[self._firsts][self.day]
        shares[order] = np.clip((hours - before) / self.hours[order], 0.0, 1.0)
        return shares

    def least(self, price: Array, among: NDArray[np.bool_]) -> Array:
        return np.minimum.reduceat(np.where(among, price, np.inf), self._firsts)

    @property
    def _firsts(self) -> NDArray[np.intp]:
        return np.searchsorted(self.day, np.arange(len(self.share)))

    def places(self, leg: Places) -> tuple[Places, Places]:
        """Along the days, and along the pieces."""
        return leg._replace(steps=len(self.share)), leg._replace(steps=len(self.step))


def leg_place(contract: str, number: int, scenario: Scenario) -> Places:
    return Places(f"leg {number}", contract, scenario.name)


def daily_spread(system: System, leg: Places, index: DailySpread, spot: Spot) -> Terms:
    """As a mean over the year's hours, like all money here."""
    days = Days.of(spot.scenario)
    dearest, minus_cheapest = (
        _top_hours(system, name, leg, days, sign * spot.price[days.step], index.hours)
        for name, sign in SIGNS.items()
    )
    worth = (dearest + minus_cheapest / index.efficiency) / HOURS_PER_DAY
    return np.dot(days.share, system.positive_part("day_worth", days.places(leg)[0], worth))


def _top_hours(
    system: System, name: str, leg: Places, days: Days, price: Terms, hours: float
) -> Terms:
    """(days,) `share` is the part of each piece, from 0 to 1, that lies among those hours."""
    by_day, by_piece = days.places(leg)
    share = system.sorted_out(f"{name}_share", by_piece, lambda: days.top_shares(price, hours))
    edge = system.sorted_out(f"{name}_edge", by_day, lambda: days.least(price, share > 0))
    excess = system.multiplier(f"{name}_excess", by_piece, price - edge[days.day])
    system.complements(f"{name}_hours", by_day, edge, (hours - days.sums(share)) / HOURS_PER_DAY)
    system.complements(
        f"{name}_choice", by_piece, share, excess + edge[days.day] - price, lower=0.0
    )
    system.complements(f"{name}_limit", by_piece, excess, 1.0 - share, lower=0.0)
    return hours * edge + days.sums(excess)
