"""What a further MW earns on the curve, under one contract and one risk attitude."""

import numpy as np

from equilibrium.economics.bargaining import acceptable_range, signing_gain
from equilibrium.economics.consumer import consumer_probabilities, surplus_baseline
from equilibrium.economics.payouts import cap_and_floor_payout
from equilibrium.economics.risk import risk_adjusted_value, weight_limits
from equilibrium.economics.scales import market_scales
from equilibrium.methods.grid.curve import Sample
from kkt.market import Market, Pricing


class Design:
    """Profits are shares of annual cost."""

    def __init__(self, market: Market, index: int) -> None:
        self.market, self.index, self.technology = market, index, market.technologies[index]
        self.contract = next((c for c in market.contracts if c.technology == index), None)
        # Below this capacity a further MW may sign, and above it, it is merchant.
        self.volume_limit = self.contract.max_volume if self.contract else -np.inf
        self._probabilities = market.probabilities
        self._scale = float(market_scales(market).annual_cost[index])
        baseline = surplus_baseline(market)
        self._baseline = baseline - baseline.mean()
        self._most_weight = weight_limits(market.consumer_risk, consumer_probabilities(market))[1]

    def profit(self, sample: Sample, may_sign: bool) -> float:
        value = risk_adjusted_value(self.technology.risk, sample.margins, self._probabilities)
        if may_sign:
            value += max(self._gain(sample), 0.0)
        return (value - self.technology.annual_cost) / self._scale

    def is_last(self, sample: Sample, negligible: float) -> bool:
        """Whether profit can no longer change sign beyond this capacity.

        The mean margin never rises along the curve, because least cost is convex in capacity.
        It bounds the risk-adjusted margin, and with it what a contract can add.
        """
        mean = most = float(self._probabilities @ sample.margins)
        if self.contract and sample.megawatts < self.volume_limit:
            if self.contract.pricing is Pricing.NEGOTIATED:
                # The consumer asks the whole floor back, less at most its value of the margins.
                likely = self._probabilities > 0
                most += mean * np.max(self._most_weight[likely] / self._probabilities[likely])
            else:
                most += cap_and_floor_payout(self.contract, self.technology, np.zeros(1))[0]
        least = negligible * self._scale
        return bool(most < self.technology.annual_cost - least or mean <= least)

    def _gain(self, sample: Sample) -> float:
        assert self.contract is not None
        market, margins = self.market, sample.margins
        payout = cap_and_floor_payout(self.contract, self.technology, margins)
        if self.contract.pricing is Pricing.ZERO_PREMIUM:
            return signing_gain(market, self.index, margins, payout)
        outcomes = self._baseline - sample.consumer_cost
        outcomes -= outcomes.mean()
        terms = acceptable_range(market, self.index, margins, payout, outcomes, sample.megawatts)
        return self.contract.investor_bargaining_power * (terms.highest - terms.lowest)
