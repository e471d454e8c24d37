"""A market's profits at given capacities, scaled for `entry`."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.economics.first_stage import Valuation, value_entry
from equilibrium.economics.outlook import Agents
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.relaxation import Relaxation
from equilibrium.methods.newton.entry import EntryModel, Step
from equilibrium.methods.newton.exchange import exchange, holders_of
from equilibrium.methods.newton.hedged_entry import HedgedEntry, Holders
from equilibrium.methods.newton.positions import Positions
from kkt.market import HOURS_PER_YEAR, Array, Market
from kkt.point import Point

LEAST_SMOOTHING = 1e-12


def final_smoothing(tolerance: float) -> float:
    return max(1e-3 * tolerance, LEAST_SMOOTHING)


@dataclass(frozen=True)
class Elasticity:
    """How far markets give way around the last round's prices. More turns jumps into ramps, but
    then prices take more rounds to settle."""

    balance: float = 0.0  # as in `Dispatcher.run`
    clearing: float = 1e-3  # of the first stage's markets, as in `Relaxation`


@dataclass(frozen=True, eq=False)
class Probe:
    dispatch: Dispatch
    valuation: Valuation
    edges: Array  # (3, movable) as in EntryModel, like the next two
    capacity: Array  # (movable,)
    profit: Array  # (2, movable, 1 + changes)
    weights: Array  # (movable,)

    @property
    def smoothing(self) -> float:
        return self.dispatch.smoothing

    @property
    def slopes(self) -> Array:
        return self.profit[..., 3:]

    @property
    def imbalance(self) -> float:
        """How far markets are from clearing."""
        return max(self.dispatch.imbalance, self.valuation.imbalance)

    @property
    def given_way(self) -> float:
        """The part of that which comes from their give."""
        return max(self.dispatch.imbalance, self.valuation.given_way)

    def prediction(self, smoothing: float | None) -> Array:
        """(3,) Weights on the first entries of a jet, as in `model`."""
        kept = (smoothing or 0.0) / self.smoothing
        return np.array([1.0, kept, 1 - kept] if smoothing else [1.0, 0.0, 0.0])

    def model(self, smoothing: float | None) -> EntryModel:
        """Profits as predicted on the central path at this or a lower smoothing, with prices
        anchored anew. With None, they are as found."""
        profit = self.profit[..., :3] @ self.prediction(smoothing)
        return EntryModel(self.edges, self.capacity, profit, self.slopes, self.weights)

    @property
    def found(self) -> EntryModel:
        return EntryModel(self.edges, self.capacity, self.profit[..., 0], self.slopes, self.weights)

    @cached_property
    def residual(self) -> float:
        """An estimate of the certificate's."""
        is_finite = np.isfinite(self.profit).all() and np.isfinite(self.imbalance)
        return max(self.found.residual(), self.imbalance, self.smoothing) if is_finite else np.inf


class Prober:
    """The market may differ from the dispatcher's in its first stage."""

    def __init__(self, dispatcher: Dispatcher, market: Market) -> None:
        self.dispatcher, self.market, self.fleet = dispatcher, market, dispatcher.fleet
        self.agents, movable = Agents(market), self.fleet.movable
        least, most = market.capacity_limits
        signing = np.clip(regime_of(market).signing_limits(), least, most)
        self.limits = np.array([least, signing, most])
        self.edges = self.limits[:, movable] / self.fleet.peak
        self.cost_scale = self.agents.scales.annual_cost[movable]
        self.money = self.fleet.price_scale * HOURS_PER_YEAR

    def scaled(self, megawatts: Array) -> Array:
        """Capacities as `probe` takes them, within their limits."""
        return np.clip(megawatts[self.fleet.movable] / self.fleet.peak, *self.edges[::2])

    def probe(
        self,
        capacity: Array,
        smoothing: float,
        near: Probe | None,
        give: Elasticity,
        positions: Positions | None = None,
    ) -> Probe:
        movable, peak = self.fleet.movable, self.fleet.peak
        megawatts = self.limits[0].copy()
        megawatts[movable] = np.clip(capacity * peak, *self.limits[::2, movable])
        for edge, limit in zip(self.edges, self.limits[:, movable], strict=True):
            megawatts[movable[capacity == edge]] = limit[capacity == edge]  # to the last bit
        start = near.dispatch if near else None
        dispatch = self.dispatcher.run(megawatts, smoothing, start, give.balance)
        valuation = value_entry(
            self.agents,
            self.dispatcher.earnings(dispatch),
            partial(exchange, money=self.money, positions=positions),
            Relaxation(smoothing, give.clearing, give.balance),
            near.valuation if near else None,
        )
        profit = np.stack(
            [valuation.values.contracted[movable], valuation.values.merchant[movable]]
        )
        profit[..., 0] -= self.agents.annual_cost[movable]
        profit[..., 3:] *= peak
        profit /= self.cost_scale[:, None]
        return Probe(
            dispatch, valuation, self.edges, capacity, profit, self.cost_scale / self.money
        )

    def hedged(self, probe: Probe, step: Step, smoothing: float | None, radius: float) -> Step:
        """A step on `probe.model(smoothing)`, taken again with any contract market."""
        if (trade := probe.valuation.values.trade) is None:
            return step
        movable = self.fleet.movable
        both, rows, agents = np.intersect1d(movable, holders_of(self.market), return_indices=True)
        scale = self.cost_scale[rows]
        holders = Holders(rows, agents, self.money / scale, self.agents.annual_cost[both] / scale)
        changes = np.zeros((3 + len(movable), 2 + len(movable)))
        changes[:3, 0] = probe.prediction(smoothing)
        np.fill_diagonal(changes[3:, 2:], self.fleet.peak)
        error = max(step.model.residual(), probe.valuation.imbalance)
        system = HedgedEntry(step, radius, trade.state, changes, holders)
        return system.step(smoothing or probe.smoothing, error)

    def point(self, probe: Probe) -> Point:
        return probe.valuation.point(self.dispatcher.operations(probe.dispatch))
