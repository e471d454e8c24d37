"""Where entry turns to exit along the curve, or exit to entry."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from equilibrium.economics.certificate import certify
from equilibrium.methods import newton
from equilibrium.methods.base import Round, Settings, Stability
from equilibrium.methods.grid.curve import Curve, Sample, between, confined
from equilibrium.methods.grid.design import Design
from kkt.point import Operation, Point

MOST_NODES = 120  # the last is 1e9 times peak demand, or more
CLOSER_LOOKS = 4  # halvings of the grid where profit turns back just short of zero
SMOOTH_STEPS = 8  # of root-finding; a crossing that needs more is likely to be a jump in prices
EDGE_HALVINGS = 12  # of the grid's step, at each end of a range of equilibria


@dataclass(frozen=True, eq=False)
class Reading:
    """A sample as one design sees it. At the volume limit there is one for either side."""

    sample: Sample
    may_sign: bool
    profit: float  # exactly zero where it is negligible

    @property
    def megawatts(self) -> float:
        return self.sample.megawatts

    @property
    def sign(self) -> int:
        return int(np.sign(self.profit))


class Search:
    def __init__(self, curve: Curve, design: Design, settings: Settings) -> None:
        self.curve, self.design, self.settings = curve, design, settings
        self.negligible = 0.1 * settings.tolerance
        self._width = max(self.negligible, 1e-14) * curve.peak  # MW, of the narrowest bracket
        self.history: list[Round] = []
        self.unsolved = 0
        self.nearest: Sample | None = None  # to zero profit

    def crossings(self) -> Iterator[tuple[Point, Stability]]:
        """The response at each equilibrium, from the least capacity up. There is at least one."""
        readings = self._look_closer(self._scan())
        # A limit holds capacity as a profit below it, or a loss above it, would.
        walls = replace(readings[0], profit=np.inf), replace(readings[-1], profit=-np.inf)
        runs = [list(run) for _, run in groupby([walls[0], *readings, walls[1]], lambda r: r.sign)]
        is_endless = readings[-1].sign > 0 and np.isinf(self.curve.technology.max_capacity)
        if is_endless and len(runs) > 2:
            runs.pop()  # there is no limit, so the scan's end is no equilibrium
        for number, (before, run) in enumerate(pairwise(runs)):
            if run[0].sign == 0:
                yield from self._level(before[-1], run, runs[number + 2][0])
            elif before[-1].sign != 0:
                yield self._refine(before[-1], run[0]), _stability(before[-1], run[0])

    def _scan(self) -> list[Reading]:
        limit, highest = self.design.volume_limit, self.curve.technology.max_capacity
        samples: list[Sample] = []
        for number in range(MOST_NODES):
            self.settings.budget.check()
            node = self.curve.node(number)
            if samples and samples[-1].megawatts < limit < node.megawatts:
                samples.append(self._sample(limit, samples[-1], node))
                self.settings.budget.check()
            samples.append(self._record(node))
            if node.megawatts == highest or self.design.is_last(node, self.negligible):
                break
        # A floor can pay for plant that earns nothing. Then only a limit ends entry.
        for edge in (min(limit, highest), highest):
            last = samples[-1]
            pays = self._read(last, last.megawatts < limit).profit >= 0
            if pays and last.megawatts < edge < np.inf:
                samples.append(self._sample(edge, last, last))
        readings = []
        for sample in samples:
            below = sample.megawatts <= limit and sample is not samples[0]
            above = sample.megawatts < limit
            sides = [True, False] if below and not above else [above]
            readings += [self._read(sample, may_sign) for may_sign in sides]
        return readings

    def _look_closer(self, readings: list[Reading]) -> list[Reading]:
        """A pair of crossings may hide between two nodes, beside one that nearly reaches zero."""
        for _ in range(CLOSER_LOOKS):
            gaps = {
                gap
                for place in range(1, len(readings) - 1)
                if _nearly_crosses(*readings[place - 1 : place + 2])
                for gap in (place - 1, place)
            }
            for gap in sorted(gaps, reverse=True):
                readings.insert(gap + 1, self._halfway(*readings[gap : gap + 2]))
        return readings

    def _level(
        self, before: Reading, run: list[Reading], after: Reading
    ) -> Iterator[tuple[Point, Stability]]:
        """Profit is zero at these readings: one equilibrium, or the two ends of a range of them."""
        if run[0].sample is run[-1].sample:
            yield self.curve.point(run[0].sample), _stability(before, after)
            return
        for inside, outside in ((run[0], before), (run[-1], after)):
            for _ in range(EDGE_HALVINGS if inside.sample is not outside.sample else 0):
                middle = self._halfway(inside, outside)
                inside, outside = (inside, middle) if middle.sign else (middle, outside)
            yield self.curve.point(inside.sample), Stability.NEUTRAL

    def _refine(self, low: Reading, high: Reading) -> Point:
        if low.sample is high.sample:  # at a limit
            return self.curve.point(low.sample)
        ends = {low.sign: low, high.sign: high}  # the latest on each side, and then the root

        def profit(megawatts: float) -> float:
            known = [end for end in ends.values() if end.megawatts == megawatts]
            sample = known[0].sample if known else self._sample(megawatts, *_samples(ends))
            reading = self._read(sample, low.may_sign)
            ends[reading.sign] = reading
            return reading.profit

        for steps in (SMOOTH_STEPS, 100):
            left, right = sorted(end.megawatts for end in _samples(ends))
            brentq(profit, left, right, xtol=self._width, maxiter=steps, disp=False)
            if 0 in ends:
                return self.curve.point(ends[0].sample)
            if steps == SMOOTH_STEPS and (point := self._within(*_samples(ends))):
                return point
        gaining, losing = map(self.curve.point, _samples(ends))
        return self._across_jump(gaining, losing, low.may_sign)

    def _within(self, gaining: Sample, losing: Sample) -> Point | None:
        """A stable crossing, by newton. Its smoothing is far faster at a jump than halving is."""
        if gaining.megawatts > losing.megawatts:
            return None
        market = self.design.market
        narrow = confined(market, self.design.index, gaining.megawatts, losing.megawatts)
        settings = replace(self.curve.settings, tolerance=self.settings.tolerance)
        point = newton.solve(narrow, replace(settings, start=gaining.capacity)).point
        return point if certify(market, point).residual <= settings.tolerance else None

    def _across_jump(self, gaining: Point, losing: Point, may_sign: bool) -> Point:
        """Where prices jump, all between the two sides' are optimal too. Some give zero profit."""

        def profit(share: float) -> float:
            blend = self.curve.summary(_blend(gaining, losing, share))
            return self._read(blend, may_sign).profit

        return _blend(gaining, losing, brentq(profit, 0.0, 1.0, xtol=1e-14, disp=False))

    def _halfway(self, one: Reading, other: Reading) -> Reading:
        megawatts = (one.megawatts + other.megawatts) / 2
        return self._read(self._sample(megawatts, one.sample, other.sample), one.may_sign)

    def _sample(self, megawatts: float, one: Sample, other: Sample) -> Sample:
        self.settings.budget.check()
        return self._record(self.curve.sample(megawatts, between(one, other, megawatts)))

    def _read(self, sample: Sample, may_sign: bool) -> Reading:
        profit = self.design.profit(sample, may_sign)
        return Reading(sample, may_sign, profit if abs(profit) > self.negligible else 0.0)

    def _record(self, sample: Sample) -> Sample:
        profit = self.design.profit(sample, sample.megawatts < self.design.volume_limit)
        if all(abs(profit) < step.residual for step in self.history):
            self.nearest = sample
        self.settings.record(self.history, abs(profit), sample.capacity)
        self.unsolved += not sample.converged
        return sample


def _samples(ends: dict[int, Reading]) -> tuple[Sample, Sample]:
    return ends[1].sample, ends[-1].sample


def _stability(below: Reading, above: Reading) -> Stability:
    return Stability.STABLE if below.profit > 0 > above.profit else Stability.UNSTABLE


def _nearly_crosses(before: Reading, here: Reading, after: Reading) -> bool:
    """Profit is nearest to zero here, and nearer to it than to its value at a neighbour."""
    if before.may_sign != after.may_sign or not before.sign == here.sign == after.sign != 0:
        return False
    nearer, further = sorted([abs(before.profit), abs(after.profit)])
    return abs(here.profit) < min(nearer, further / 2)


def _blend(first: Point, second: Point, share: float) -> Point:
    def mix(one: Any, other: Any) -> Any:
        return other if share == 1 else one + share * (other - one)

    operations = tuple(
        Operation(**{f.name: mix(getattr(a, f.name), getattr(b, f.name)) for f in fields(a)})
        for a, b in zip(first.operations, second.operations, strict=True)
    )
    price = first.capacity_price + share * (second.capacity_price - first.capacity_price)
    capacity = mix(first.capacity, second.capacity)
    return replace(first, capacity=capacity, operations=operations, capacity_price=price)
