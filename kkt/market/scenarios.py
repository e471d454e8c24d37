"""The outcomes of the second stage, step by step."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from kkt.market.quantities import DAY_SLACK, HOURS_PER_DAY, HOURS_PER_YEAR, Array, FrozenArrays


@dataclass(frozen=True)
class Period:
    """Consecutive steps that are a cycle of their own, and stand for `repeats` such cycles."""

    name: str
    steps: int
    repeats: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(FrozenArrays):
    """One outcome of the second stage. Scenarios may share arrays and may differ in length."""

    name: str
    probability: float
    hours: Array  # (steps,)
    fixed_demand: Array  # (steps,) MW
    flexible_demand: Array  # (steps,) MW
    price_cap: Array  # (steps,) $/MWh
    availability: Array  # (generators, steps), in [0, 1]
    variable_cost: Array  # (generators, steps) $/MWh, with any `carbon_price` on emissions
    carbon_price: Array | None = None  # (steps,) $/t, as the case gives it
    periods: tuple[Period, ...] = ()  # in the order of the steps; with none, they are one cycle

    @property
    def steps(self) -> int:
        return len(self.hours)

    @property
    def whole_days(self) -> int:
        return int((self.hours.sum() + DAY_SLACK) // HOURS_PER_DAY)

    @property
    def cycles(self) -> list[slice]:
        """The steps of each period. A store ends each as full as it began."""
        if not self.periods:
            return [slice(0, self.steps)]
        ends = accumulate(period.steps for period in self.periods)
        return [slice(*pair) for pair in pairwise([0, *ends])]

    @property
    def previous(self) -> NDArray[np.intp]:
        """(steps,) The step before each, in its cycle."""
        previous = np.arange(-1, self.steps - 1)
        for cycle in self.cycles:
            previous[cycle.start] = cycle.stop - 1
        return previous

    @cached_property
    def annual_hours(self) -> Array:
        """(steps,) The hours of a year that each step stands for, as the scenario repeats."""
        hours = self.hours
        if self.periods:
            repeats, steps = zip(*((p.repeats, p.steps) for p in self.periods), strict=True)
            hours = hours * np.repeat(repeats, steps)
        hours = hours * (HOURS_PER_YEAR / hours.sum())
        hours.flags.writeable = False
        return hours
