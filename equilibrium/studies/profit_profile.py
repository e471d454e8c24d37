"""How the profit of a contracted MW depends on one term, at given capacities and prices."""

from dataclasses import replace

import numpy as np

from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import Agents, Outlook, SharedPrices
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.signed import Signed
from equilibrium.results.solution import Solution
from equilibrium.studies.contract_term import Term
from kkt.market import Array

TIE = 1e-9  # of annual cost
NUDGE = 1e-4  # of each margin


class ProfitProfile:
    """Searches run over places in the term's scan, which have no unit."""

    def __init__(self, term: Term, at: Solution, volume_mw: float) -> None:
        """The MW in question is the last of `volume_mw`."""
        assert at.point is not None
        assert at.certificate is not None
        self._term, self._volume, self._point = term, volume_mw, at.point
        self._market, self._margins = at.market.designed(at.point.design), at.certificate.margins
        self._agents, self._prices = Agents(self._market), SharedPrices.of(at.point)
        self._uncontracted = self._outlook(self._margins)
        self._values = term.scan(net_revenue(at), volume_mw)
        self._places = range(len(self._values))
        self._known: dict[float, float] = {}

    def profit(self, value: float, margin_scale: float = 1.0) -> float:
        """The risk-adjusted profit of a MW that signs if it may, as a share of its annual cost."""
        contract, index = self._term.contract_at(value), self._term.supported.index
        self._agents.market = replace(self._market, contracts=(contract,))
        outlook = self._outlook(margin_scale * self._margins)
        regime = regime_of(self._agents.market)
        if margin_scale == 1:  # no contract changes these, and they take most of the time
            outlook.merchant = self._uncontracted.merchant
        outlook.consumer_outcomes = self._uncontracted.consumer_outcomes
        assert isinstance(regime, Signed)
        kept = regime.offer(outlook, 0).kept[0] if self._volume <= contract.max_volume else 0.0
        profit = outlook.merchant[index, 0] + kept - self._agents.annual_cost[index]
        return float(profit / self._agents.scales.annual_cost[index])

    def is_flat(self, value: float) -> bool:
        """Whether the contract fixes the return in every scenario that the investor weighs."""
        return abs(self.profit(value, 1 + NUDGE) - self.profit(value, 1 - NUDGE)) <= TIE * NUDGE

    def break_even(self) -> float | None:
        """The first value of the scan at which that profit is zero."""
        if self._is_preferred(0.0):
            return self._term.preferred
        first = self._profit_at(0)
        if abs(first) <= TIE:
            return self._value(0)
        towards_zero = -np.sign(first)
        crossed = (p for p in self._places if towards_zero * self._profit_at(p) >= -TIE)
        beyond = next(crossed, None) or self._extreme(towards_zero)
        overshoot = towards_zero * self._profit_at(beyond)
        if overshoot <= 0:
            return self._value(beyond) if overshoot >= -TIE else None
        from scipy.optimize import brentq  # slow to import

        return self._value(brentq(self._profit_at, np.ceil(beyond) - 1, beyond, xtol=1e-14))

    def extreme(self, direction: float) -> float:
        """The first value that gives the most profit (direction 1) or the least (-1)."""
        place, preferred = self._extreme(direction), self._term.preferred
        if preferred is not None and self._is_preferred(self._profit_at(place)):
            return preferred
        return self._value(place)

    def describe(self) -> str:
        if np.ptp(self._scan()) <= TIE:
            return "The value makes no difference to what an investor keeps, net of any premium."
        return f"The search ran from {self._values.min():g} to {self._values.max():g}."

    def _is_preferred(self, profit: float) -> bool:
        """Whether the term's preferred value gives this profit too."""
        preferred = self._term.preferred
        return preferred is not None and abs(self.profit(preferred) - profit) <= TIE

    def _extreme(self, direction: float) -> float:
        from scipy.optimize import minimize_scalar  # slow to import

        scores = direction * self._scan()
        best = int(np.argmax(scores >= scores.max() - TIE))
        refined = minimize_scalar(
            lambda place: -direction * self._profit_at(place),
            bounds=(max(best - 1, 0), min(best + 1, len(scores) - 1)),
            method="bounded",
        )
        return float(refined.x if -refined.fun > scores[best] + TIE else best)

    def _value(self, place: float) -> float:
        return self._term.rounded(float(np.interp(place, self._places, self._values)))

    def _profit_at(self, place: float) -> float:
        if (value := self._value(place)) not in self._known:
            self._known[value] = self.profit(value)
        return self._known[value]

    def _scan(self) -> Array:
        """Under negotiation a more generous term can earn less, so no end can be assumed best."""
        return np.array([self._profit_at(place) for place in self._places])

    def _outlook(self, margins: Array) -> Outlook:
        point = self._point
        earnings = Earnings.of(self._agents.market, point.capacity, point.operations, margins)
        return Outlook(self._agents, earnings, self._prices)


def net_revenue(solution: Solution) -> Array:
    """(technologies, scenarios) $/MW-year, before contracts."""
    assert solution.point is not None
    assert solution.certificate is not None
    price, plants = solution.point.capacity_price, solution.market.technologies
    fixed = np.array([[plant.derating * price - plant.fixed_om] for plant in plants])
    return solution.certificate.margins + fixed
