"""The market as its agents see it before they contract: their attitudes, and what they face."""

from functools import cached_property
from typing import NamedTuple, assert_never

import numpy as np

from equilibrium.economics.consumer import consumer_probabilities, surplus_baseline
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.payouts import payout_jet
from equilibrium.economics.risk import RiskMeasure
from equilibrium.economics.scales import Scales, market_scales
from kkt.market import Array, Market, Risk
from kkt.payout import CapacityPrice, DailySpread, Index, NetRevenue, PriceSum
from kkt.point import Point


class Agents:
    """What no dispatch changes."""

    def __init__(self, market: Market) -> None:
        self.market, self.probabilities = market, market.probabilities
        self.investors = [RiskMeasure(t.risk, self.probabilities) for t in market.technologies]
        self.annual_cost = np.array([plant.annual_cost for plant in market.technologies])
        self.derating = np.array([plant.derating for plant in market.technologies])

    @cached_property
    def scales(self) -> Scales:
        return market_scales(self.market)

    @cached_property
    def consumer(self) -> RiskMeasure:
        return RiskMeasure(self.market.consumer_risk, consumer_probabilities(self.market))

    @cached_property
    def together(self) -> RiskMeasure:
        """Where risk trading is complete."""
        return RiskMeasure.common_to(self.market.shared_risks, self.probabilities)

    @cached_property
    def _baseline(self) -> Array:
        baseline = surplus_baseline(self.market)
        return baseline - baseline.mean()

    def consumer_outcomes(self, earnings: Earnings) -> Array:
        """(scenarios, jet) $/year that the consumer ranks by before contracts, centred."""
        outcomes = -earnings.consumer_cost()
        outcomes[:, 0] += self._baseline - outcomes[:, 0].mean()
        return outcomes

    def total_outcomes(self, earnings: Earnings) -> Array:
        """The same for all agents together, less a sum that no scenario changes."""
        total = self.consumer_outcomes(earnings)
        total += np.tensordot(earnings.capacity[:, 0], earnings.margins, 1)
        total[:, 1:] += earnings.margins[..., 0].T @ earnings.capacity[:, 1:]
        if len(earnings.allowance_price):  # so that the total is minus the cost of dispatch
            total += self.market.carbon_cap * earnings.allowance_price
        return total


class SharedPrices(NamedTuple):
    """The jets of a Point's `capacity_price`, `scheme_price` and `common_weights`."""

    capacity: Array  # (jet,)
    schemes: Array  # (schemes, jet)
    weights: Array  # (scenarios, jet), or no rows

    @classmethod
    def of(cls, point: Point) -> "SharedPrices":
        parts = point.capacity_price, point.scheme_price, point.common_weights
        return cls(*(np.asarray(part, dtype=float)[..., None] for part in parts))

    @classmethod
    def slack(cls, market: Market) -> "SharedPrices":
        """Where no requirement or limit binds, and no tail is weighted."""
        weights = market.probabilities if market.complete_risk_trading else np.zeros(0)
        capacity = np.array([market.capacity_market.lowest_price])
        return cls(capacity, np.zeros((len(market.schemes), 1)), weights[:, None])

    def unchanging(self) -> "SharedPrices":
        return SharedPrices(*(part[..., :1] for part in self))


class Outlook:
    """At one dispatch. Each array is a jet, in $/MW-year unless it says otherwise."""

    def __init__(self, agents: Agents, earnings: Earnings, prices: SharedPrices) -> None:
        self.agents, self.earnings, self.prices = agents, earnings, prices
        self.market, self.capacity = agents.market, earnings.capacity  # (technologies, jet) MW
        # (technologies, scenarios, jet) before contracts
        self.revenue = earnings.margins + agents.derating[:, None, None] * prices.capacity
        shape = self.revenue.shape[1:]
        payouts = [payout_jet(c.payout, self.index, shape) for c in self.market.contracts]
        self.payout = np.array(payouts).reshape(-1, *shape)  # (contracts, scenarios, jet)
        self.investors = agents.investors
        if self.market.complete_risk_trading:
            self.consumer = RiskMeasure(Risk(), prices.weights[:, 0], prices.weights[:, 1:])
            self.investors = [self.consumer] * len(self.investors)

    @cached_property
    def consumer(self) -> RiskMeasure:
        return self.agents.consumer

    def index(self, index: Index) -> Array:
        """(scenarios, jet)"""
        match index:
            case NetRevenue(technology=row):
                net = self.revenue[row].copy()
                net[:, 0] -= self.market.technologies[row].fixed_om
                return net
            case CapacityPrice():
                return np.broadcast_to(self.prices.capacity, self.revenue.shape[1:])
            case PriceSum() | DailySpread():
                return self.earnings.indices[index]
            case _:
                assert_never(index)

    def scheme_price(self, row: int) -> Array:
        """(jet,) What room for one more MW of this contract is worth. Nobody pays it."""
        scheme = self.market.contracts[row].scheme
        return 0 * self.earnings.one if scheme is None else self.prices.schemes[scheme]

    @cached_property
    def merchant(self) -> Array:
        """(technologies, jet) The risk-adjusted revenue of a MW with no contract."""
        values = list(map(RiskMeasure.value_jet, self.investors, self.revenue))
        return np.array(values).reshape(self.capacity.shape)

    @cached_property
    def design_cost(self) -> Array:
        """(technologies, jet) What the design dispatched adds to the market's annual cost."""
        cost, choices = np.zeros(self.capacity.shape), self.market.design_choices
        for (index, choice), design in zip(choices.items(), self.earnings.design, strict=True):
            store = self.market.stores[index - len(self.market.generators)]
            cost[index] = choice.annual_cost @ (design - np.outer(store.design, self.earnings.one))
        return cost

    def as_found(self) -> "Outlook":
        """On the market with the design dispatched."""
        agents = Agents(self.market.designed(self.earnings.design[..., 0]))
        agents.scales = self.agents.scales  # which take time to find
        return Outlook(agents, self.earnings, self.prices)

    @cached_property
    def consumer_outcomes(self) -> Array:
        return self.agents.consumer_outcomes(self.earnings)

    def net_payout(self, premium: Array) -> Array:
        """(contracts, scenarios) to a holder, with no changes."""
        return self.payout[..., 0] - premium[:, None]
