"""Risk-adjusted profit per MW under each pricing regime, to first order in the capacities.

Every array here ends in one axis that holds a value and then `Dispatch.changes`' columns.
"""

from dataclasses import dataclass

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch
from equilibrium.dispatch.problem import Fleet
from equilibrium.economics.consumer import consumer_probabilities, surplus_baseline
from equilibrium.economics.contracts import cap_and_floor_payout, underlying
from equilibrium.economics.risk import risk_weights
from equilibrium.methods.newton.trading import ContractMarket, Trade, trade
from kkt.market import HOURS_PER_YEAR, Array, Contract, ContractType, Market, Pricing

SMALLEST_VOLUME = 1e-9  # of peak demand; the consumer's loss per MW is at its limit there


@dataclass(frozen=True, eq=False)
class Values:
    """Risk-adjusted $/MW-year, before annual cost."""

    merchant: Array  # (technologies, 1 + changes); in a contract market, after trading
    contracted: Array  # (technologies, 1 + changes) of a MW that is free to sign
    trade: Trade | None = None


class Investors:
    def __init__(self, market: Market, fleet: Fleet) -> None:
        self.market, self.fleet = market, fleet
        self.money = fleet.price_scale * HOURS_PER_YEAR
        self.probabilities = market.probabilities
        self.holders = sorted({index for c in market.contracts for index in c.holders})
        if market.pricing in (Pricing.NEGOTIATED, Pricing.MARKET):
            self.consumer_probabilities = consumer_probabilities(market)
            baseline = surplus_baseline(market)
            self.baseline = baseline - baseline.mean()

    def values(self, dispatch: Dispatch, earlier: Trade | None, elasticity: float) -> Values:
        market = self.market
        accounts = np.concatenate([dispatch.accounts[..., None], dispatch.changes], axis=2)
        merchant = np.array([self._value(i, accounts[i]) for i in range(len(dispatch.capacity))])
        merchant = merchant.reshape(-1, accounts.shape[2])
        if market.pricing is Pricing.MARKET:
            traded = trade(
                self._book(dispatch, accounts, earlier, elasticity), dispatch.smoothing, earlier
            )
            merchant[self.holders] = self.money * traded.value[:-1]
            return Values(merchant, merchant, traded)
        contracted = merchant.copy()
        for row, contract in enumerate(market.contracts):
            index, payout = underlying(contract), self._payout(row, accounts)
            gain = self._value(index, accounts[index] + payout) - merchant[index]
            if market.pricing is Pricing.NEGOTIATED:
                gain -= self._consumer_loss(contract, dispatch, accounts, payout)
                gain *= contract.investor_bargaining_power
            if gain[0] > 0:
                contracted[index] += gain
        return Values(merchant, contracted)

    def _value(self, index: int, cash: Array) -> Array:
        risk = self.market.technologies[index].risk
        return risk_weights(risk, cash[:, 0], self.probabilities) @ cash

    def _payout(self, row: int, accounts: Array) -> Array:
        contract, technologies = self.market.contracts[row], self.market.technologies
        if contract.type is not ContractType.CAP_AND_FLOOR:
            return accounts[len(technologies) + row]
        technology, margin = technologies[underlying(contract)], accounts[underlying(contract)]
        cash = margin[:, 0] - technology.fixed_om
        offset = (1 - contract.floor_sharing) * (cash < contract.floor)
        offset += (1 - contract.cap_sharing) * (cash > contract.cap)
        payout = -offset[:, None] * margin
        payout[:, 0] = cap_and_floor_payout(contract, technology, margin[:, 0])
        return payout

    def _surplus(self, accounts: Array) -> Array:
        """The consumer's, in $/year, less a constant."""
        surplus = -accounts[-1]
        surplus[:, 0] += self.baseline - surplus[:, 0].mean()
        return surplus

    def _capacities(self, dispatch: Dispatch) -> Array:
        capacity, movable = dispatch.capacity, self.fleet.movable
        slopes = np.eye(len(capacity))[:, movable]
        return np.column_stack([capacity, np.zeros((len(capacity), 2)), slopes])

    def _consumer_loss(
        self, contract: Contract, dispatch: Dispatch, accounts: Array, payout: Array
    ) -> Array:
        """Per MW, at the whole contracted volume: the lowest premium that it accepts."""
        capacity = self._capacities(dispatch)[underlying(contract)]
        volume = max(min(capacity[0], contract.max_volume), SMALLEST_VOLUME * self.fleet.peak)
        surplus = self._surplus(accounts)
        before, after = (
            risk_weights(self.market.consumer_risk, outcomes, self.consumer_probabilities)
            for outcomes in (surplus[:, 0], surplus[:, 0] - volume * payout[:, 0])
        )
        by_reordering = (before - after) @ surplus / volume
        if volume == capacity[0]:
            by_reordering[1:] -= by_reordering[0] * capacity[1:] / volume
        return after @ payout + by_reordering

    def _book(
        self, dispatch: Dispatch, accounts: Array, earlier: Trade | None, elasticity: float
    ) -> ContractMarket:
        """The holders, and last the consumer as an agent the size of peak demand."""
        market, peak = self.market, self.fleet.peak
        size = self._capacities(dispatch)[self.holders] / peak
        holds = np.array([[i in c.holders for c in market.contracts] for i in self.holders])
        lowest = holds * [c.min_volume_per_mw for c in market.contracts]
        highest = holds * [c.max_volume_per_mw for c in market.contracts]
        out_of_reach = 1 + 2 * size[:, 0] @ np.maximum(-lowest, highest)
        limit = np.minimum([c.max_volume / peak for c in market.contracts], out_of_reach)
        payout = np.array([self._payout(row, accounts) for row in range(len(limit))]) / self.money

        mean_payout = self.probabilities @ payout

        risks = [*(market.technologies[i].risk for i in self.holders), market.consumer_risk]
        odds = np.array([self.probabilities] * len(self.holders) + [self.consumer_probabilities])
        weight = np.array([1.0 if r.is_neutral else r.expectation_weight for r in risks])
        tail = np.array([0.5 if r.is_neutral else r.tail_probability for r in risks])
        return ContractMarket(
            size=np.vstack([size, np.eye(1, size.shape[1])]),
            cash=np.array([*accounts[self.holders], self._surplus(accounts) / peak]) / self.money,
            payout=payout - mean_payout[:, None],
            mean_payout=mean_payout[:, 0],
            lowest=np.vstack([lowest, -limit]),
            highest=np.vstack([highest, limit]),
            mean_weights=weight[:, None] * odds,
            tail_limits=odds / tail[:, None],
            aversion=1 - weight,
            elasticity=elasticity,
            anchor=earlier.iterate.premium if earlier else np.zeros(len(limit)),
            spread=np.maximum(np.ptp(payout[..., 0], axis=1), 1.0),
        )
