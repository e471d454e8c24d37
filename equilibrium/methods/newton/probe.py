"""A market's profits at given capacities, scaled for `entry`."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.economics.first_stage import Valuation, value_entry
from equilibrium.economics.outlook import Agents
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.relaxation import Relaxation
from equilibrium.methods.newton.entry import EntryModel
from equilibrium.methods.newton.exchange import exchange
from kkt.market import HOURS_PER_YEAR, Array, Market
from kkt.point import Point

RAMP_FADES_BELOW = 1e-4


@dataclass(frozen=True)
class Elasticity:
    """How far markets give way around the last round's prices. More turns jumps into ramps, but
    then prices take more rounds to settle."""

    softness: float = 0.0  # the power balance's elasticity, over the smoothing
    least: float = 0.0  # and what is left of it at no smoothing
    clearing: float = 1e-3  # a contract market's elasticity
    ramp: float = 0.0  # more elasticity for the balance, which fades slowly at a low smoothing

    def elasticity(self, smoothing: float) -> float:
        fade = min(smoothing / RAMP_FADES_BELOW, 1.0) ** 0.25
        return self.least + self.softness * smoothing + self.ramp * fade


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
        """How far markets still give way."""
        return max(self.dispatch.imbalance, self.valuation.imbalance)

    def model(self, smoothing: float) -> EntryModel:
        """Profits as predicted on the central path at this or a lower smoothing."""
        kept = smoothing / self.smoothing
        profit = self.profit[..., :3] @ [1.0, kept, 1 - kept]
        return EntryModel(self.edges, self.capacity, profit, self.slopes, self.weights)

    @cached_property
    def residual(self) -> float:
        """An estimate of the certificate's."""
        here = EntryModel(self.edges, self.capacity, self.profit[..., 0], self.slopes, self.weights)
        is_finite = np.isfinite(self.profit).all() and np.isfinite(self.imbalance)
        return max(here.residual(), self.imbalance, self.smoothing) if is_finite else np.inf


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
        self, capacity: Array, smoothing: float, near: Probe | None, give: Elasticity
    ) -> Probe:
        movable, peak = self.fleet.movable, self.fleet.peak
        megawatts = self.limits[0].copy()
        megawatts[movable] = np.clip(capacity * peak, *self.limits[::2, movable])
        for edge, limit in zip(self.edges, self.limits[:, movable], strict=True):
            megawatts[movable[capacity == edge]] = limit[capacity == edge]  # to the last bit
        start = near.dispatch if near else None
        dispatch = self.dispatcher.run(megawatts, smoothing, start, give.elasticity(smoothing))
        valuation = value_entry(
            self.agents,
            self.dispatcher.earnings(dispatch),
            partial(exchange, money=self.money),
            Relaxation(smoothing, give.clearing),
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

    def point(self, probe: Probe) -> Point:
        return probe.valuation.point(self.dispatcher.operations(probe.dispatch))
