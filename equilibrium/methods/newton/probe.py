"""A market's profits at given capacities, scaled for `entry`."""

from dataclasses import dataclass, replace

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.economics.checks.traded import SMALLEST_POSITION
from equilibrium.economics.contracts import settle
from equilibrium.economics.payouts import payouts, underlying
from equilibrium.economics.scales import market_scales
from equilibrium.methods.newton.entry import EntryModel
from equilibrium.methods.newton.profits import Investors, Values
from kkt.market import Array, Pricing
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
    values: Values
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
        trade = self.values.trade
        return max(self.dispatch.imbalance, trade.imbalance / SMALLEST_POSITION if trade else 0.0)

    def model(self, smoothing: float) -> EntryModel:
        """Profits as predicted on the central path at this or a lower smoothing."""
        kept = smoothing / self.smoothing
        profit = self.profit[..., :3] @ [1.0, kept, 1 - kept]
        return EntryModel(self.edges, self.capacity, profit, self.slopes, self.weights)

    def residual(self) -> float:
        """An estimate of the certificate's."""
        here = replace(self.model(self.smoothing), profit=self.profit[..., 0])
        worst = np.max([here.residual(), self.imbalance, self.smoothing])
        return float(worst) if np.isfinite(self.profit).all() else np.inf


class Prober:
    def __init__(self, dispatcher: Dispatcher) -> None:
        market, fleet = dispatcher.market, dispatcher.fleet
        self.dispatcher, self.market, self.fleet = dispatcher, market, fleet
        self.investors = Investors(market, fleet)
        limits = [(t.min_capacity, 0.0, t.max_capacity) for t in market.technologies]
        self.limits = np.array(limits, dtype=float).reshape(-1, 3).T
        if market.pricing is not Pricing.MARKET:
            for contract in market.contracts:
                self.limits[1, underlying(contract)] = contract.max_volume
        self.limits[1] = np.clip(self.limits[1], self.limits[0], self.limits[2])
        self.edges = self.limits[:, fleet.movable] / fleet.peak
        self.cost = np.array([t.annual_cost for t in market.technologies])[fleet.movable]
        self.cost_scale = market_scales(market).annual_cost[fleet.movable]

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
        values = self.investors.values(dispatch, near.values.trade if near else None, give.clearing)
        profit = np.stack([values.contracted[movable], values.merchant[movable]])
        profit[..., 0] -= self.cost
        profit[..., 3:] *= peak
        profit /= self.cost_scale[:, None]
        weights = self.cost_scale / self.investors.money
        return Probe(dispatch, values, self.edges, capacity, profit, weights)

    def point(self, probe: Probe) -> Point:
        dispatch, trade = probe.dispatch, probe.values.trade
        operations = self.dispatcher.operations(dispatch)
        if trade is None:
            return settle(self.market, dispatch.capacity, operations)
        # Several premiums may clear the market, and only these are known to give free entry.
        holders = self.investors.holders
        volume = np.zeros((len(trade.premium), len(dispatch.capacity)))
        volume[:, holders] = trade.volume[:-1].T * dispatch.capacity[holders]
        return Point(
            capacity=dispatch.capacity,
            operations=operations,
            payout=payouts(self.market, operations, dispatch.margins),
            premium=trade.premium * self.investors.money,
            volume=volume,
            consumer_volume=0.0 - volume.sum(axis=1),
        )
