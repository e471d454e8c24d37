"""How premiums and volumes are set: one object for each pricing."""

from typing import assert_never

from equilibrium.economics.regimes.base import Regime
from equilibrium.economics.regimes.signed import Negotiated, ZeroPremium
from equilibrium.economics.regimes.traded import Traded, TradedAtCommonValues
from kkt.market import Market, Pricing


def regime_of(market: Market) -> Regime:
    match market.pricing:
        case None | Pricing.ZERO_PREMIUM:
            return ZeroPremium(market)
        case Pricing.NEGOTIATED:
            return Negotiated(market)
        case Pricing.MARKET:
            return (TradedAtCommonValues if market.complete_risk_trading else Traded)(market)
        case _:
            assert_never(market.pricing)
