"""What a further MW earns on the curve, under one contract and one risk attitude."""

import numpy as np

from equilibrium.economics.endless_entry import index_ranges
from equilibrium.economics.outlook import Agents, Outlook
from equilibrium.economics.payouts import least_payout, leg_slope
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.signed import Signed
from equilibrium.methods.grid.curve import Sample
from kkt.market import Market, Pricing
from kkt.payout import NetRevenue


class Design:
    """Profits are shares of annual cost."""

    def __init__(self, market: Market, index: int) -> None:
        self.market, self.index, self._agents = market, index, Agents(market)
        self._rows = [row for row, c in enumerate(market.contracts) if c.technology == index]
        # Below this capacity a further MW may sign, and above it, it is merchant.
        self.volume_limit = max(
            (market.contracts[r].max_volume for r in self._rows), default=-np.inf
        )
        self._cost, self._scale = (
            self._agents.annual_cost[index],
            self._agents.scales.annual_cost[index],
        )

    def profit(self, sample: Sample, may_sign: bool) -> float:
        outlook, regime = (
            Outlook(self._agents, sample.earnings, sample.prices),
            regime_of(self.market),
        )
        assert isinstance(regime, Signed)
        value = outlook.merchant[self.index, 0]
        for row in self._rows if may_sign else ():
            value += max(regime.offer(outlook, row, outlook.capacity[self.index]).kept[0], 0.0)
        return float((value - self._cost) / self._scale)

    def is_last(self, sample: Sample, negligible: float) -> bool:
        """Whether profit can no longer change sign beyond this capacity.

        The mean revenue never rises along the curve, because least cost is convex in capacity.
        It bounds the risk-adjusted revenue, and with it what a contract can add.
        """
        revenue = Outlook(self._agents, sample.earnings, sample.prices).revenue[self.index, :, 0]
        mean = most = float(self._agents.probabilities @ revenue)
        if sample.megawatts < self.volume_limit:
            most += self._most_gain(mean)
        least = negligible * self._scale
        lasting = self._agents.derating[self.index] * self.market.capacity_market.lowest_price
        return bool(most < self._cost - least or mean - lasting <= least)

    def _most_gain(self, mean_revenue: float) -> float:
        payout = self.market.contracts[self._rows[0]].payout
        if self.market.pricing is Pricing.ZERO_PREMIUM:
            return max(-least_payout(payout.times(-1), index_ranges(self.market)), 0.0)
        # The consumer asks back all that is paid at no revenue, less at most its value of the rest.
        odds, gain = self._agents.probabilities, 0.0
        weighting = np.max(self._agents.consumer.limits[1][odds > 0] / odds[odds > 0])
        for leg in payout.legs:
            if leg.index != NetRevenue(self.index):
                return np.inf
            slopes = leg_slope(leg, np.array([-np.inf, *(kink.level for kink in leg.kinks)]))
            gain += mean_revenue * (slopes.max(initial=0) - weighting * slopes.min(initial=0))
        return gain
