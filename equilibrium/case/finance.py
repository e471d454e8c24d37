"""Annuities and rates of return."""

import math

from kkt.market import Financing


def capital_recovery_factor(rate: float, lifetime_years: float) -> float:
    """The level annual payment that repays 1 over the lifetime at this rate."""
    growth = lifetime_years * math.log1p(rate)
    if growth == 0:
        return 1 / lifetime_years
    # Both forms are r / (1 - (1 + r)^-n); each avoids overflow on its side of zero.
    if rate > 0:
        return -rate / math.expm1(-growth)
    return rate * math.exp(growth) / math.expm1(growth)


def annuity(financing: Financing | None, rate: float, years: float | None = None) -> float:
    """$/MW-year that repay the capex at this rate, over the lifetime unless `years` are given."""
    assert financing is not None
    return financing.capex * capital_recovery_factor(rate, years or financing.lifetime_years)


def internal_rate_of_return(cash_flow: float, financing: Financing) -> float:
    """The rate at which a level annual cash flow repays the capex; NaN where there is none."""
    from scipy.optimize import brentq

    if not cash_flow > 0 or financing.capex <= 0:
        return math.nan
    share = cash_flow / financing.capex

    def shortfall(rate: float) -> float:
        return capital_recovery_factor(rate, financing.lifetime_years) - share

    lowest = math.nextafter(-1.0, 0.0)
    if shortfall(lowest) >= 0:
        return lowest
    # The factor exceeds the rate, so the root lies below that share.
    return float(brentq(shortfall, lowest, 2 * share + 1, xtol=1e-14, maxiter=500))
