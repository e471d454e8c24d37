"""Scenarios joined end to end, so that one NumPy call does the work of many.

A call on one short scenario spends most of its time holding the interpreter's lock.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from equilibrium.threads import Team
from kkt.market import Array, Market, Scenario
from kkt.point import Operation

Result = TypeVar("Result")

MOST_STEPS = 22_000  # of a batch of several scenarios; longer ones save little, and take memory
SCRATCH_BYTES = 2**24  # about what the arrays of one batch take


class _Joined:
    """The array of this name from each of a batch's `records`, joined when it is first used."""

    def __init__(self, records: str) -> None:
        self._records = records

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, batch: "Batch", _: type) -> Array:
        parts = [getattr(record, self._name) for record in getattr(batch, self._records)]
        joined = np.concatenate(parts, axis=-1) if len(parts) > 1 else np.asarray(parts[0])
        vars(batch)[self._name] = joined
        return joined


class Batch:
    """Consecutive scenarios and their operations. Arrays are as in those, over all their steps."""

    hours = _Joined("scenarios")
    annual_hours = _Joined("scenarios")
    fixed_demand = _Joined("scenarios")
    flexible_demand = _Joined("scenarios")
    price_cap = _Joined("scenarios")
    availability = _Joined("scenarios")
    variable_cost = _Joined("scenarios")
    price = _Joined("operations")
    fixed_served = _Joined("operations")
    flexible_served = _Joined("operations")
    output = _Joined("operations")
    export = _Joined("operations")
    charge = _Joined("operations")
    discharge = _Joined("operations")
    state_of_charge = _Joined("operations")

    def __init__(self, market: Market, operations: Sequence[Operation], rows: slice) -> None:
        self.rows = rows  # among the market's scenarios
        self.scenarios, self.operations = market.scenarios[rows], operations[rows]
        self._lengths = [scenario.steps for scenario in self.scenarios]
        *self._starts, self.steps = accumulate(self._lengths, initial=0)
        self.allowance_prices = np.array([each.allowance_price for each in self.operations], float)

    def steps_of(self, index: int) -> slice:
        """Those of the batch's scenario at this index."""
        return slice(self._starts[index], self._starts[index] + self._lengths[index])

    @property
    def cycles(self) -> list[slice]:
        """The steps of each period of each scenario."""
        pairs = zip(self._starts, self.scenarios, strict=True)
        return [slice(at + c.start, at + c.stop) for at, each in pairs for c in each.cycles]

    @property
    def allowance_price(self) -> Array | float:
        """(steps,) $/t, or one zero for them all."""
        return self.by_step(self.allowance_prices) if self.allowance_prices.any() else 0.0

    @property
    def carbon_price(self) -> Array:
        """(steps,) $/t, zero where the case gives none."""
        prices = np.zeros(self.steps)
        for index, scenario in enumerate(self.scenarios):
            if scenario.carbon_price is not None:
                prices[self.steps_of(index)] = scenario.carbon_price
        return prices

    def by_step(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (..., scenarios) to (..., steps)."""
        return values.repeat(self._lengths, axis=-1)

    def over_cycles(self, values: Array) -> Array:
        """From (..., cycles) to their (..., scenarios) sums."""
        counts = (len(scenario.cycles) for scenario in self.scenarios[:-1])
        return np.add.reduceat(values, [*accumulate(counts, initial=0)], axis=-1)

    def yearly(self, hourly: Array) -> Array:
        """From (..., steps) per hour to (..., scenarios) per year."""
        return np.add.reduceat(hourly * self.annual_hours, self._starts, axis=-1)

    def highest(self, values: Array) -> Array:
        """From (..., steps) to (..., scenarios). It is NaN where any is."""
        return np.maximum.reduceat(values, self._starts, axis=-1)

    def earlier(self, values: Array) -> Array:
        """(..., steps) The value of the step before each, in its own cycle."""
        earlier = np.empty_like(values)
        earlier[..., 1:] = values[..., :-1]
        first, last = np.transpose([(cycle.start, cycle.stop - 1) for cycle in self.cycles])
        earlier[..., first] = values[..., last]
        return earlier


def map_batches(
    task: Callable[[Batch], Result],
    market: Market,
    operations: Sequence[Operation],
    threads: int | None = 1,
) -> list[Result]:
    """In the order of the scenarios. The batches do not depend on the number of threads."""
    if len(operations) != len(market.scenarios):
        raise ValueError("Each scenario needs one operation.")
    # glibc keeps freed memory up to twice the largest block that it has freed. Without such a
    # block, every batch would get its pages anew from the system, which doubles its time.
    np.empty(SCRATCH_BYTES, np.uint8)
    with Team(market, threads) as team:
        return team.map(
            lambda rows: task(Batch(market, operations, rows)), [*_rows(market.scenarios)]
        )


def yearly_sums(
    hourly: Callable[[Batch], Sequence[Array]], market: Market, operations: Sequence[Operation]
) -> Array:
    """(quantities, scenarios), of (steps,) quantities per hour. It is read-only, to be shared."""
    sums = np.hstack(map_batches(lambda b: b.yearly(np.array(hourly(b))), market, operations))
    sums.flags.writeable = False
    return sums


def _rows(scenarios: Sequence[Scenario]) -> Iterator[slice]:
    first = steps = 0
    for row, scenario in enumerate(scenarios):
        if steps and steps + scenario.steps > MOST_STEPS:
            yield slice(first, row)
            first, steps = row, 0
        steps += scenario.steps
    yield slice(first, len(scenarios))
