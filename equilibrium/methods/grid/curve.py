"""The other technologies' risk-neutral response to each capacity of one.

No contract and no risk attitude bears on it. So the grid's nodes are kept for later solves, and
each depends only on those before it: an answer is the same whether or not they were at hand.
"""

import threading
from dataclasses import dataclass, replace

from equilibrium.case.fingerprint import fingerprint
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import SharedPrices
from equilibrium.economics.scales import peak_demand
from equilibrium.methods import newton
from equilibrium.methods.base import Settings
from kkt.market import Array, DemandAdjustment, Market, Risk
from kkt.point import Point

EVEN_STEPS = 16
EVEN_SPAN = 2.1  # of the risk-neutral capacity, where prices may jump and no node should be
GROWTH = 1.25  # of the distance from the lower limit, at each node beyond those
LEAST_SPAN = 0.1  # of peak demand, for the even steps
MOST_KEPT_CURVES = 32


@dataclass(frozen=True, eq=False)
class Sample:
    """What any design needs to know of the response at one capacity."""

    megawatts: float  # of the gridded technology
    capacity: Array  # (technologies,) MW
    earnings: Earnings
    prices: SharedPrices
    start: Array | None  # from which this very response can be had again
    converged: bool


@dataclass(eq=False)
class _Kept:
    neutral: Array  # (technologies,) MW when every investor is neutral
    nodes: dict[int, Sample]


_kept: dict[str, _Kept] = {}  # the most recently used is last
_kept_lock = threading.Lock()


class Curve:
    def __init__(self, market: Market, index: int, settings: Settings) -> None:
        self.market, self.index, self._asking = _neutral(market), index, market
        self.settings = Settings(0.1 * settings.tolerance, settings.threads, client=settings.client)
        self.technology, self.peak = market.technologies[index], peak_demand(market)
        self._latest: tuple[Sample, Point] | None = None
        self._kept = self._recall()
        self.neutral_capacity = float(self._kept.neutral[index])

    def node(self, number: int) -> Sample:
        """Ask for them in order. From the upper limit on, they stay there."""
        nodes = self._kept.nodes
        if number not in nodes:
            megawatts = self._node_megawatts(number)
            start = self._kept.neutral
            if number:
                start = between(nodes[max(number - 2, 0)], nodes[number - 1], megawatts)
            nodes[number] = self.sample(megawatts, start)
        return nodes[number]

    def sample(self, megawatts: float, start: Array) -> Sample:
        point, converged = self._respond(megawatts, start)
        sample = replace(self.summary(point), start=start, converged=converged)
        self._latest = sample, point
        return sample

    def summary(self, point: Point) -> Sample:
        earnings = Earnings.of(self._asking, point.capacity, point.operations)
        # Found now, so that a sample does not hold on to the operations.
        earnings = replace(earnings, consumer_cost=earnings.consumer_cost().copy)
        return Sample(
            float(point.capacity[self.index]),
            point.capacity,
            earnings,
            SharedPrices.of(point),
            None,
            True,
        )

    def point(self, sample: Sample) -> Point:
        """The response in full, which is too large to keep for every sample."""
        if self._latest and self._latest[0] is sample:
            return self._latest[1]
        return self._respond(sample.megawatts, sample.start)[0]

    def _respond(self, megawatts: float, start: Array | None) -> tuple[Point, bool]:
        held = confined(self.market, self.index, megawatts, megawatts)
        attempt = newton.solve(held, replace(self.settings, start=start))
        residual = min(step.residual for step in attempt.history)
        return attempt.point, residual <= 10 * self.settings.tolerance

    def _node_megawatts(self, number: int) -> float:
        lowest, highest = self.technology.min_capacity, self.technology.max_capacity
        span = max(EVEN_SPAN * (self.neutral_capacity - lowest), LEAST_SPAN * self.peak)
        if number >= EVEN_STEPS:
            return min(lowest + span * GROWTH ** (number - EVEN_STEPS), highest)
        return lowest + min(span, highest - lowest) * number / EVEN_STEPS

    def _recall(self) -> _Kept:
        indices = repr(self._asking.price_indices)
        key = fingerprint(self.market, indices, self.index, self.settings.tolerance)
        kept = _kept.get(key) or _Kept(newton.solve(self.market, self.settings).point.capacity, {})
        with _kept_lock:
            _kept[key] = kept = _kept.pop(key, kept)
            if len(_kept) > MOST_KEPT_CURVES:
                del _kept[next(iter(_kept))]
        return kept


def between(first: Sample, second: Sample, megawatts: float) -> Array:
    """Every technology's capacity, on the straight line through two samples."""
    width = second.megawatts - first.megawatts
    share = (megawatts - first.megawatts) / width if width else 0.0
    return first.capacity + share * (second.capacity - first.capacity)


def confined(market: Market, index: int, lowest: float, highest: float) -> Market:
    limits = market.capacity_limits
    limits[:, index] = lowest, highest
    return market.confined(*limits)


def _neutral(market: Market) -> Market:
    neutral = market.with_technologies(lambda *_: {"risk": Risk()})
    return replace(
        neutral,
        contracts=(),
        schemes=(),
        consumer_risk=Risk(),
        demand_adjustment=DemandAdjustment.NONE,
    )
