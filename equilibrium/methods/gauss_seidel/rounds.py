"""One round: dispatch every scenario, settle the contracts, and value one MW of each tranche."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.economics.consumer import surplus_baseline
from equilibrium.economics.contracts import settle, settle_terms
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.payouts import cap_and_floor_payout, payouts, underlying
from equilibrium.economics.risk import risk_adjusted_value
from equilibrium.economics.scales import market_scales
from equilibrium.economics.trading import best_responses, investor
from equilibrium.methods.base import Round, Settings
from equilibrium.methods.gauss_seidel.admm import Exchange, settle_by_admm
from equilibrium.methods.gauss_seidel.tranches import Tranches
from kkt.market import Array, ContractType, Market, Pricing
from kkt.point import Point

ROOM_WEIGHT = 100.0  # so that a loss on a small plant still counts in the distance
COARSE = 5e-3  # a smoothing above which it is immaterial where a dispatch starts from
LEAST_ELASTICITY = 1e-4  # of the contract market; each new anchor cuts the imbalance by as much
PREMIUM_ACCURACY = (1e-10, 1e-7)  # the range within which it follows the smoothing


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are (tranches,). Money is per MW, in mean annual costs."""

    sizes: Array
    profit: Array  # risk-adjusted, with contracts
    mean_margin: Array
    pull: Array  # all zero at an equilibrium
    distance: float  # from equilibrium, for comparing outcomes
    dispatch: Dispatch
    exchange: Exchange | None

    @property
    def residual(self) -> float:
        return float(np.abs(self.pull).max(initial=0.0))


Play = Callable[[Array], Outcome]


class Rounds:
    """Plays rounds, and keeps their history."""

    def __init__(self, market: Market, dispatcher: Dispatcher, settings: Settings) -> None:
        self.market, self.dispatcher, self.settings = market, dispatcher, settings
        self.scales = market_scales(market)
        self.tranches = Tranches.of(market, self.scales)
        self.history: list[Round] = []
        baseline = surplus_baseline(market)
        self._baseline = baseline - baseline.mean()
        self._latest: Dispatch | None = None

    def player(self, smoothing: float, anchor: Outcome | None) -> Play:
        """Rounds as a function of the sizes alone.

        Prices and premiums that are not unique stay near those of the `anchor`.
        """
        return lambda sizes: self._play(self.tranches.within(sizes), smoothing, anchor)

    def _play(self, sizes: Array, smoothing: float, anchor: Outcome | None) -> Outcome:
        market, tranches, money = self.market, self.tranches, self.scales.mean_annual_cost
        start = anchor.dispatch if anchor and smoothing < COARSE else self._latest
        dispatch = self._latest = self.dispatcher.run(tranches.capacity(sizes), smoothing, start)
        if market.pricing is Pricing.MARKET:
            exchange, profit = self._trade(dispatch, anchor.exchange if anchor else None)
        else:
            exchange, profit = None, self._signed_profits(dispatch)
        profit = profit / money
        distance = ROOM_WEIGHT * np.linalg.norm(tranches.pull(sizes, profit / ROOM_WEIGHT))
        outcome = Outcome(
            sizes=sizes,
            profit=profit,
            mean_margin=dispatch.margins[tranches.owner] @ market.probabilities / money,
            pull=tranches.pull(sizes, profit),
            distance=float(distance),
            dispatch=dispatch,
            exchange=exchange,
        )
        self.history.append(Round(len(self.history) + 1, outcome.residual, dispatch.capacity))
        self.settings.on_round(self.history[-1])
        return outcome

    def _trade(self, dispatch: Dispatch, start: Exchange | None) -> tuple[Exchange, Array]:
        """The market, and the (tranches,) $/MW-year of a MW with its best hedge, built or not."""
        market, margins = self.market, dispatch.margins
        payout, outcomes = self._contract_accounts(dispatch)
        exchange = settle_by_admm(
            market,
            dispatch.capacity,
            margins,
            payout,
            outcomes,
            accuracy=float(np.clip(dispatch.smoothing, *PREMIUM_ACCURACY)),
            elasticity=max(dispatch.smoothing, LEAST_ELASTICITY),
            start=start,
            scales=self.scales,
        )
        investors = [investor(market, index, margins[index]) for index in self.tranches.owner]
        responses = best_responses(investors, payout - exchange.premium[:, None])
        return exchange, np.array([response.value for response in responses])

    def point(self, outcome: Outcome) -> Point:
        market, capacity = self.market, outcome.dispatch.capacity
        operations = self.dispatcher.operations(outcome.dispatch)
        if outcome.exchange is None:
            return settle(market, capacity, operations)
        margins = margins_by_scenario(market, [operation.price for operation in operations])
        volume = outcome.exchange.volume
        return Point(
            capacity=capacity,
            operations=operations,
            payout=payouts(market, operations, margins),
            premium=outcome.exchange.premium,
            volume=volume[:, :-1],
            consumer_volume=volume[:, -1],
        )

    def _contract_accounts(self, dispatch: Dispatch) -> tuple[Array, Array]:
        """The (contracts, scenarios) payouts, and the consumer's outcomes."""
        market = self.market
        payout = dispatch.accounts[len(market.technologies) : -1].copy()
        for row, contract in enumerate(market.contracts):
            if contract.type is ContractType.CAP_AND_FLOOR:
                index = underlying(contract)
                plant = market.technologies[index]
                payout[row] = cap_and_floor_payout(contract, plant, dispatch.margins[index])
        outcomes = self._baseline - dispatch.accounts[-1]
        return payout, outcomes - outcomes.mean()

    def _signed_profits(self, dispatch: Dispatch) -> Array:
        """(tranches,) $/MW-year. A MW that may sign does so only if it gains."""
        market, tranches, margins = self.market, self.tranches, dispatch.margins
        merchant = _profits(market, margins)
        if not market.contracts:
            return merchant[tranches.owner]
        payout, outcomes = self._contract_accounts(dispatch)
        premium, _ = settle_terms(market, dispatch.capacity, margins, payout, outcomes)
        cash = margins.copy()
        cash[[underlying(contract) for contract in market.contracts]] += payout - premium[:, None]
        best = np.maximum(merchant, _profits(market, cash))
        return np.where(tranches.may_sign, best[tranches.owner], merchant[tranches.owner])


def _profits(market: Market, cash: Array) -> Array:
    probabilities = market.probabilities
    return np.array(
        [
            risk_adjusted_value(technology.risk, row, probabilities) - technology.annual_cost
            for technology, row in zip(market.technologies, cash, strict=True)
        ]
    )
