"""Contracts for markets that are built without a case. Money is per MW."""

import math

from kkt.market import Contract, Pricing
from kkt.payout import Kink, Leg, NetRevenue, Payout, PriceSum, Side


def floor_contract(pricing, floor, cap=math.inf, floor_sharing=0, cap_sharing=0, on=0, **terms):
    kinks = [Kink("below_floor", Side.BELOW, floor, 1 - floor_sharing)]
    if math.isfinite(cap):
        kinks.append(Kink("above_cap", Side.ABOVE, cap, cap_sharing - 1))
    payout = Payout(legs=(Leg(NetRevenue(on), kinks=tuple(kinks)),))
    terms = {"name": "floor", "technology": on, "holders": (on,)} | terms
    return Contract(type="cap_and_floor", payout=payout, pricing=Pricing(pricing), **terms)


def strike_contract(kind, strike=0.0, **terms):
    """A future, a call option or a unit-contingent contract, in a market."""
    generator = terms["technology"] if kind == "unit_contingent" else None
    payout = Payout(legs=(Leg(PriceSum(strike, generator, kind == "call_option"), 1.0),))
    return Contract(type=kind, payout=payout, pricing=Pricing.MARKET, **({"name": kind} | terms))
