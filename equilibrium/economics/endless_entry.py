"""Markets in which entry never stops, and the cause in words."""

import math

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.payouts import least_payout, underlying
from kkt.market import KW_PER_MW, Contract, Market, Pricing, Store
from kkt.payout import Index, Leg, NetRevenue, Payout

ROUNDING = 1e-12  # share of annual cost below which a guaranteed profit is no profit


def guaranteed_entry(market: Market) -> str | None:
    """Why every further MW would profit whatever the prices, or None."""
    reasons = []
    for contract in market.contracts if market.pricing is Pricing.ZERO_PREMIUM else ():
        index = underlying(contract)
        plant = market.technologies[index]
        with_own = Payout(
            contract.payout.constant, (*contract.payout.legs, Leg(NetRevenue(index), 1))
        )
        guaranteed = plant.fixed_om + least_payout(with_own, index_ranges(market))
        unlimited = math.isinf(min(contract.max_volume, plant.max_capacity))
        if unlimited and guaranteed > plant.annual_cost * (1 + ROUNDING):
            reasons.append(_guarantee(market, contract, guaranteed))
    return "\n".join(reasons) or None


def index_ranges(market: Market) -> dict[Index, tuple[float, float]]:
    """What is known of each index before any dispatch. A margin is never negative."""
    return {NetRevenue(i): (-t.fixed_om, math.inf) for i, t in enumerate(market.technologies)}


def _guarantee(market: Market, contract: Contract, guaranteed: float) -> str:
    plant, key = market.technologies[underlying(contract)], f"contracts.{contract.name}"
    table = "storage" if isinstance(plant, Store) else "generators"
    floor, target = "", ""
    if plant.financing and (level := contract.payout.level("below_floor")):
        rate = internal_rate_of_return(level, plant.financing)
        floor = f" of {100 * rate:.6g}%"
        target = f" to the wacc of {100 * plant.financing.wacc:.6g}% or below"
    return (
        f"The floor{floor} in {key} guarantees {plant.name} {guaranteed / KW_PER_MW:.6g} $/kW-year "
        f"against an annual cost of {plant.annual_cost / KW_PER_MW:.6g}, so every further MW "
        f"profits and there is no equilibrium. Lower {key}.floor_rate{target}, or set "
        f"{key}.max_volume_mw or {table}.{plant.name}.max_capacity_mw."
    )
