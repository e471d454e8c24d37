"""How the profit of a contracted MW depends on the floor, at given capacities and prices."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from equilibrium.case.finance import capital_recovery_factor, internal_rate_of_return
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import Agents, Outlook, SharedPrices
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.signed import Signed
from equilibrium.results.solution import Solution
from equilibrium.studies.supported_technology import Design, SupportedTechnology
from kkt.payout import Payout

LOWEST_RATE, HIGHEST_RATE = -0.99, 1.0
SCANNED_LEVELS = 41
TIE = 1e-9  # of annual cost
NUDGE = 1e-4  # of each margin


class FloorProfile:
    """Floors go in and out as rates. Inside they are levels, in $/MW-year."""

    def __init__(self, supported: SupportedTechnology, design: Design, at: Solution) -> None:
        assert at.point is not None
        assert at.certificate is not None
        self._supported, self._technology = supported, supported.technology
        self._top_rate = HIGHEST_RATE if design.cap_rate is None else design.cap_rate
        self._market = supported.under(replace(design, floor_rate=self._top_rate)).to_market()
        self._margins = at.certificate.margins[supported.index]
        earnings = Earnings.of(
            self._market, at.point.capacity, at.point.operations, at.certificate.margins
        )
        self._earnings = replace(earnings, consumer_cost=earnings.consumer_cost().copy)
        self._agents, self._prices = Agents(self._market), SharedPrices.of(at.point)
        # Under negotiation a higher floor can earn less, so the whole range is scanned.
        bottom, top = self._level(min(LOWEST_RATE, self._top_rate)), self._level(self._top_rate)
        cash = np.clip(self._margins - self._technology.fixed_om, bottom, top)
        self._levels = np.unique([*np.linspace(cash.min(), cash.max(), SCANNED_LEVELS), top])
        self._profits = np.array([self._profit(level) for level in self._levels])

    def profit(self, rate: float) -> float:
        """The risk-adjusted profit of a MW that signs, as a share of its annual cost."""
        return self._profit(self._level(rate))

    def is_flat(self, rate: float) -> bool:
        """Whether floor and cap fix the return in every scenario that the investor weighs."""
        level = self._level(rate)
        return abs(self._profit(level, 1 + NUDGE) - self._profit(level, 1 - NUDGE)) <= TIE * NUDGE

    def break_even(self) -> float | None:
        """The lowest floor at which that profit is zero."""
        first = self._profits[0]
        if abs(first) <= TIE:
            return self._rate(self._levels[0])
        towards_zero = -np.sign(first)
        crossed = np.flatnonzero(towards_zero * self._profits >= -TIE)
        beyond = self._levels[crossed[0]] if len(crossed) else self._extreme(towards_zero)
        overshoot = towards_zero * self._profit(beyond)
        if overshoot <= 0:
            return self._rate(beyond) if overshoot >= -TIE else None
        before = self._levels[self._levels < beyond][-1]
        return self._rate(brentq(self._profit, before, beyond, xtol=1e-12 * beyond))

    def extreme(self, direction: float) -> float:
        """The lowest floor that gives the most profit (direction 1) or the least (-1)."""
        return self._rate(self._extreme(direction))

    def _extreme(self, direction: float) -> float:
        scores, levels = direction * self._profits, self._levels
        best = int(np.argmax(scores >= scores.max() - TIE))
        around = levels[max(best - 1, 0)], levels[min(best + 1, len(levels) - 1)]
        refined = minimize_scalar(
            lambda level: -direction * self._profit(level), bounds=around, method="bounded"
        )
        return float(refined.x if -refined.fun > scores[best] + TIE else levels[best])

    def _profit(self, level: float, scale: float = 1.0) -> float:
        own, *others = self._market.contracts
        (leg,) = own.payout.legs
        kinks = replace(leg.kinks[0], level=level), *leg.kinks[1:]
        own = replace(own, payout=Payout(legs=(replace(leg, kinks=kinks),)))
        self._agents.market = replace(self._market, contracts=(own, *others))
        outlook = Outlook(
            self._agents,
            replace(self._earnings, margins=scale * self._earnings.margins),
            self._prices,
        )
        regime = regime_of(self._agents.market)
        assert isinstance(regime, Signed)
        value = outlook.merchant[self._supported.index] + regime.offer(outlook, 0).kept
        return float(value[0]) / self._technology.annual_cost - 1

    def _level(self, rate: float) -> float:
        financing = self._supported.financing
        return financing.capex * capital_recovery_factor(rate, financing.lifetime_years)

    def _rate(self, level: float) -> float:
        rate = internal_rate_of_return(level, self._supported.financing) if level else LOWEST_RATE
        # Rounding keeps a floor that equals the wacc from passing it by one bit.
        return min(round(rate, 13), self._top_rate)
