"""Markets in which entry never stops, and the cause in words."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.first_stage import Valuation
from equilibrium.economics.payouts import least_payout, underlying
from kkt.market import KW_PER_MW, Contract, DemandAdjustment, Market, Pricing, Store, Technology
from kkt.payout import CapacityPrice, DailySpread, Index, Leg, NetRevenue, Payout

ROUNDING = 1e-12  # share of annual cost below which a guaranteed profit is no profit
GLUT = 1000.0  # times the market's size; a capacity that stands for any larger one


def guaranteed_entry(market: Market) -> str | None:
    """Why every further MW would profit whatever the prices, or None."""
    return "\n".join(_guarantees(market)) or None


def index_ranges(market: Market) -> dict[Index, tuple[float, float]]:
    """What is known of each index before any dispatch. A margin is never negative."""
    lowest, highest = market.capacity_market.lowest_price, market.capacity_market.highest_price
    ranges: dict[Index, tuple[float, float]] = {CapacityPrice(): (lowest, highest)}
    ranges |= {i: (0.0, math.inf) for i in market.price_indices if isinstance(i, DailySpread)}
    for index, plant in enumerate(market.technologies):
        ranges[NetRevenue(index)] = plant.derating * lowest - plant.fixed_om, math.inf
    return ranges


def may_never_stop(market: Market) -> bool:
    """Margins fade as capacity grows, so entry needs some other income to go on."""
    has_income = bool(market.contracts) or _is_paid_to_generate(market)
    return has_income and bool(np.isinf(market.capacity_limits[1]).any())


def market_size(market: Market, peak: float) -> float:
    """MW beyond which no demand, requirement or limit has any more say."""
    limits = [each.max_volume for each in market.contracts if math.isfinite(each.max_volume)]
    limits += [scheme.max_volume for scheme in market.schemes]
    least = market.capacity_limits[0].max(initial=0.0)
    return float(max(peak, least, market.capacity_market.requirement, *limits))


def lasting_profit(valuation: Valuation) -> NDArray[np.float64]:
    """(technologies,) $/MW-year of one more MW, less all the revenue that a glut could take."""
    outlook, agents = valuation.outlook, valuation.outlook.agents
    fixed_income = agents.derating * outlook.market.capacity_market.lowest_price
    fading = outlook.revenue[..., 0] @ agents.probabilities - fixed_income
    limited = np.array([_signing_limit(outlook.market, i) for i in range(len(fading))]) < math.inf
    value = np.where(limited, valuation.values.merchant[:, 0], valuation.values.contracted[:, 0])
    return value - agents.annual_cost - fading


def glut_causes(market: Market, glut: dict[int, float]) -> str | None:
    """Why these technologies still enter at a glut, given the `lasting_profit` of each."""
    causes = [_paid_for_ever(market, i, profit) for i, profit in glut.items() if profit > 0]
    plants = [market.technologies[index] for index in glut]
    stores = [plant for plant in plants if isinstance(plant, Store)]
    if stores and len(stores) < len(plants) and _is_paid_to_generate(market):
        causes.append(
            f"A negative variable_cost_per_mwh pays for energy that {stores[0].name} wastes as "
            f"losses, so {' and '.join(plant.name for plant in plants)} can grow together for "
            f"ever. Set {_capacity_key(stores[0])}."
        )
    found = "\n".join(filter(None, causes))
    return f"No finite equilibrium was found. {found}" if found else None


def _paid_for_ever(market: Market, index: int, profit: float) -> str | None:
    plant = market.technologies[index]
    held = [c for c in market.contracts if index in c.holders and math.isinf(c.max_volume)]
    names = " and ".join(f"contracts.{contract.name}" for contract in held)
    effect = (
        f"Even in a glut, a further MW of {plant.name} profits by {_per_kw(profit)} $/kW-year "
        "or more."
    )
    limits = f"set max_volume_mw on {names}, or {_capacity_key(plant)}."
    if held and market.pricing is Pricing.ZERO_PREMIUM:
        return f"{effect} The cause is {names}, which pays whatever is built. Lower it, or {limits}"
    if held and market.demand_adjustment is DemandAdjustment.REWEIGHT:
        return (
            f"{effect} Under consumer.demand_adjustment = 'reweight', the consumer and the "
            f"investor give the scenarios different odds, and each MW lets them bet through "
            f"{names}. Choose 'recentre', or {limits}"
        )
    return None


def _guarantees(market: Market) -> Iterator[str]:
    price = market.capacity_market.lowest_price
    for plant in market.technologies:
        if _pays_for_ever(plant, plant.derating * price):
            yield (
                f"The capacity price {_guarantee(plant, plant.derating * price)} Lower "
                f"capacity_market.price_per_kw_year, give a requirement in its place, or set "
                f"{_capacity_key(plant)}."
            )
    for contract in market.contracts if market.pricing is Pricing.ZERO_PREMIUM else ():
        index, payout = underlying(contract), contract.payout
        plant = market.technologies[index]
        cash = Payout(payout.constant + plant.fixed_om, (*payout.legs, Leg(NetRevenue(index), 1.0)))
        guaranteed = least_payout(cash, index_ranges(market))
        if _pays_for_ever(plant, guaranteed) and math.isinf(_signing_limit(market, index)):
            yield _contract_guarantee(plant, contract, guaranteed)


def _contract_guarantee(plant: Technology, contract: Contract, guaranteed: float) -> str:
    key = f"contracts.{contract.name}"
    subject, lower = key, "Lower what it pays"
    if (floor := contract.payout.level("below_floor")) is not None:
        subject, lower = f"The floor in {key}", f"Lower {key}.floor_rate or its level in money"
        if (
            plant.financing
            and (rate := internal_rate_of_return(floor, plant.financing)) > plant.financing.wacc
        ):
            subject += f", a return of {100 * rate:.6g}% over the lifetime,"
            lower += (
                f" to return at most the wacc of {100 * plant.financing.wacc:.6g}% (a term_years "
                "below the lifetime raises that return)"
            )
    return (
        f"{subject} {_guarantee(plant, guaranteed)} {lower}, or set {key}.max_volume_mw or "
        f"{_capacity_key(plant)}."
    )


def _guarantee(plant: Technology, guaranteed: float) -> str:
    return (
        f"guarantees {plant.name} {_per_kw(guaranteed)} $/kW-year against an annual cost of "
        f"{_per_kw(plant.annual_cost)}, so every further MW profits and there is no equilibrium."
    )


def _pays_for_ever(plant: Technology, income: float) -> bool:
    return math.isinf(plant.max_capacity) and income > plant.annual_cost * (1 + ROUNDING)


def _signing_limit(market: Market, index: int) -> float:
    """MW of a technology that its contract's own limit and its scheme's leave room for."""
    own = [contract for contract in market.contracts if contract.technology == index]
    schemes = [market.schemes[c.scheme] for c in own if c.scheme is not None]
    return min([math.inf, *(c.max_volume for c in own), *(s.max_volume for s in schemes)])


def _is_paid_to_generate(market: Market) -> bool:
    return any(scenario.variable_cost.min(initial=0.0) < 0 for scenario in market.scenarios)


def _capacity_key(plant: Technology) -> str:
    return f"{'storage' if isinstance(plant, Store) else 'generators'}.{plant.name}.max_capacity_mw"


def _per_kw(per_mw: float) -> str:
    return f"{per_mw / KW_PER_MW:.6g}"
