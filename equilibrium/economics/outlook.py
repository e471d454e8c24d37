"""The market as its agents see it before they contract: their attitudes, and what they face."""

from functools import cached_property

import numpy as np

from equilibrium.economics.consumer import consumer_probabilities, surplus_baseline
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.payouts import payout_jet
from equilibrium.economics.risk import RiskMeasure
from equilibrium.economics.scales import Scales, market_scales
from kkt.market import Array, Market
from kkt.payout import Index, NetRevenue


class Agents:
    """What no dispatch changes."""

    def __init__(self, market: Market) -> None:
        self.market, self.probabilities = market, market.probabilities
        self.investors = [RiskMeasure(t.risk, self.probabilities) for t in market.technologies]
        self.annual_cost = np.array([plant.annual_cost for plant in market.technologies])

    @cached_property
    def scales(self) -> Scales:
        return market_scales(self.market)

    @cached_property
    def consumer(self) -> RiskMeasure:
        return RiskMeasure(self.market.consumer_risk, consumer_probabilities(self.market))

    @cached_property
    def baseline(self) -> Array:
        baseline = surplus_baseline(self.market)
        return baseline - baseline.mean()


class Outlook:
    """At one dispatch. Each array is a jet, in $/MW-year unless it says otherwise."""

    def __init__(self, agents: Agents, earnings: Earnings) -> None:
        self.agents, self.earnings, self.market = agents, earnings, agents.market
        self.capacity = earnings.capacity  # (technologies, jet) MW
        self.revenue = earnings.margins  # (technologies, scenarios, jet) before contracts
        shape = self.revenue.shape[1:]
        payouts = [payout_jet(c.payout, self.index, shape) for c in self.market.contracts]
        self.payout = np.reshape(payouts, (-1, *shape))  # (contracts, scenarios, jet)

    @property
    def investors(self) -> list[RiskMeasure]:
        return self.agents.investors

    @property
    def consumer(self) -> RiskMeasure:
        return self.agents.consumer

    def index(self, index: Index) -> Array:
        """(scenarios, jet)"""
        if not isinstance(index, NetRevenue):
            return self.earnings.indices[index]
        net = self.revenue[index.technology].copy()
        net[:, 0] -= self.market.technologies[index.technology].fixed_om
        return net

    @cached_property
    def merchant(self) -> Array:
        """(technologies, jet) The risk-adjusted revenue of a MW with no contract."""
        values = list(map(RiskMeasure.value_jet, self.investors, self.revenue))
        return np.reshape(values, self.capacity.shape)

    @cached_property
    def consumer_outcomes(self) -> Array:
        """(scenarios, jet) $/year that the consumer ranks by before contracts, centred."""
        outcomes = -self.earnings.consumer_cost()
        outcomes[:, 0] += self.agents.baseline - outcomes[:, 0].mean()
        return outcomes

    def net_payout(self, premium: Array) -> Array:
        """(contracts, scenarios) to a holder, with no changes."""
        return self.payout[..., 0] - premium[:, None]
