"""The contract market with every agent's volumes and risk weights held.

Cleared afresh, its premiums jump with the capacities. Held, they are smooth, and what the agents
forgo by holding still says how far the market is from clearing.
"""

from dataclasses import dataclass, replace

import numpy as np

from equilibrium.economics.scales import SMALL_AGENT
from equilibrium.methods.newton.trading import Cleared, ContractMarket, Iterate, Linearisation
from kkt.market import Array

SMOOTHED_GAP = 50.0  # times the smoothing; the most of a gap that is put down to it


@dataclass(frozen=True, eq=False)
class Positions:
    """The last agent is the consumer, whose weights set the premiums."""

    iterate: Iterate
    volume: Array  # (agents, contracts) per MW
    weights: Array  # (agents, scenarios)
    markup: Array  # (contracts,) of the premium; zero unless the consumer is at a limit
    smoothed_gap: Array  # (agents,) the part of `gap` that the smoothing causes

    @classmethod
    def at(cls, here: Linearisation, smoothing: float) -> "Positions":
        weights = here.weights / here.weights.sum(axis=1, keepdims=True)
        markup = here.iterate.premium - here.payout @ weights[-1]
        held = cls(here.iterate, here.volume, weights, markup, np.zeros(len(weights)))
        gap = np.minimum(held.gap(here.market), SMOOTHED_GAP * smoothing)
        return replace(held, smoothed_gap=gap)

    def premium(self, market: ContractMarket) -> Array:
        """(contracts, jet)"""
        premium = self.weights[-1] @ market.payout
        premium[:, 0] += self.markup
        return premium

    def value(self, market: ContractMarket) -> Array:
        """As `Cleared.value`."""
        cash = market.cash + np.einsum("ak,ksj->asj", self.volume, market.payout)
        value = np.einsum("as,asj->aj", self.weights, cash) - self.volume @ self.premium(market)
        rents = np.einsum("rs,rsj->rj", self.weights[market.rent_owner], market.rents)
        return np.vstack([value, rents])

    def gap(self, market: ContractMarket) -> Array:
        """(agents,) Each one's duality gap: the error in its weights and in its volumes."""
        payout = market.payout[..., 0]
        cash = market.cash[..., 0] + self.volume @ payout
        order = cash.argsort(axis=1)
        limits = np.take_along_axis(market.tail_limits, order, 1)
        tail = np.clip(1 - (limits.cumsum(axis=1) - limits), 0.0, limits)
        worst = (tail * np.take_along_axis(cash, order, 1)).sum(axis=1)
        gap = ((self.weights - market.mean_weights) * cash).sum(axis=1) - market.aversion * worst
        surplus = (self.weights[:-1] - self.weights[-1]) @ payout.T - self.markup
        up, down = (limit[:-1] - self.volume[:-1] for limit in (market.highest, market.lowest))
        gap[:-1] += np.maximum(surplus * up, surplus * down).sum(axis=1)
        return np.maximum(gap - self.smoothed_gap, 0.0)

    def held_in(self, market: ContractMarket, smoothing: float) -> Cleared:
        premium, size = self.premium(market)[:, 0], market.size[:, 0]
        forgone = self.gap(market) * np.minimum(size / SMALL_AGENT, 1.0)
        excess = np.abs(size @ self.volume * market.spread)
        return Cleared(
            premium=premium + market.mean_payout,
            volume=self.volume,
            value=self.value(market),
            imbalance=SMALL_AGENT * float(max(forgone.max(), excess.max(initial=0.0))),
            market=replace(market, inertia=0 * market.inertia),
            iterate=replace(self.iterate, premium=premium),
            smoothing=smoothing,
        )
