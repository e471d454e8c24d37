"""Who earns and who pays at a point: returns, surplus, transfers and unserved energy."""

import math
from dataclasses import dataclass

import numpy as np

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics import trading
from equilibrium.economics.bargaining import AcceptableRange, acceptable_range, signing_gain
from equilibrium.economics.consumer import (
    consumer_cost,
    consumer_outcomes,
    consumer_probabilities,
    full_service_utility,
    lost_utility,
    surplus_baseline,
)
from equilibrium.economics.payouts import underlying
from equilibrium.economics.reported_weights import TIE, even_weights, trading_weights
from equilibrium.economics.risk import risk_adjusted_value
from equilibrium.economics.scales import peak_demand
from kkt.market import Array, FrozenArrays, Market, Pricing, Scenario, Technology
from kkt.point import Operation, Point

NEGLIGIBLE = 1e-7  # of peak demand; below it, volume / capacity is a solver's noise


@dataclass(frozen=True, eq=False, kw_only=True)
class InvestorAccount(FrozenArrays):
    """One technology's average MW, or its first where none is built. Money is in $/MW-year."""

    is_built: bool
    margin: Array  # (scenarios,)
    cash_flow: Array  # (scenarios,) margin - fixed O&M + payouts - premiums
    profit: Array  # (scenarios,) the cash flow less the annuity on capex
    risk_weights: Array  # (scenarios,)
    risk_adjusted_profit: float
    irr: Array  # (scenarios,) NaN where there is none
    irr_of_mean_cash_flow: float
    risk_premium: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Accounts(FrozenArrays):
    """Every agent's account. Arrays are (scenarios,), in $/year unless they say otherwise."""

    investors: tuple[InvestorAccount, ...]
    social_surplus: Array  # utility - variable cost - annual cost of capacity
    consumer_surplus: Array  # utility - energy bills - transfer
    investor_surplus: Array  # capacity x profit, over all technologies
    transfer: Array  # from the consumer to investors, through contracts
    consumer_risk_weights: Array
    risk_adjusted_consumer_surplus: float  # under the consumer's demand adjustment
    risk_adjusted_investor_surplus: float  # each investor by its own measure
    acceptable_premiums: tuple[AcceptableRange, ...]  # by contract; NaN in a market


@dataclass(frozen=True, eq=False)
class _Tranche:
    """A part of a technology that is valued by itself."""

    share: float  # of the capacity
    revenue: Array  # (scenarios,) $/MW-year, contracts included
    risk_weights: Array  # (scenarios,)


def settle_accounts(market: Market, point: Point, margins: Array) -> Accounts:
    """`margins` is (technologies, scenarios), in $/MW-year at the point's prices."""
    negligible = NEGLIGIBLE * peak_demand(market)
    investors = tuple(
        _investor_account(market, point, index, margin, negligible)
        for index, margin in enumerate(margins)
    )
    operated = list(zip(market.scenarios, point.operations, strict=True))
    utility = np.array([full_service_utility(scenario) for scenario in market.scenarios])
    transfer = transfers(point).sum(axis=0)
    outlay = np.array([consumer_cost(*pair) for pair in operated]) + transfer
    running_cost = np.array([_running_cost(*pair) for pair in operated])
    capacity_cost = point.capacity @ [technology.annual_cost for technology in market.technologies]
    contract_income = point.volume.sum(axis=1) @ _net_payout(point)
    outcomes = consumer_outcomes(market, point.operations)
    return Accounts(
        investors=investors,
        social_surplus=utility - (running_cost + capacity_cost),
        consumer_surplus=utility - outlay,
        investor_surplus=point.capacity @ margins - capacity_cost + contract_income,
        transfer=transfer,
        consumer_risk_weights=_consumer_weights(market, point, outcomes),
        risk_adjusted_consumer_surplus=risk_adjusted_value(
            market.consumer_risk, surplus_baseline(market) - outlay, consumer_probabilities(market)
        ),
        risk_adjusted_investor_surplus=float(
            point.capacity @ [investor.risk_adjusted_profit for investor in investors]
        ),
        acceptable_premiums=tuple(
            _acceptable_premiums(market, point, row, margins, outcomes, negligible)
            for row in range(len(market.contracts))
        ),
    )


def transfers(point: Point) -> Array:
    """(contracts, scenarios) $/year that the consumer pays to the holders, net of premiums."""
    return 0.0 - point.consumer_volume[:, None] * _net_payout(point)


def unserved_energy(scenario: Scenario, operation: Operation) -> float:
    """MWh/year of fixed demand that is not met."""
    return _shortfall(scenario, scenario.fixed_demand, operation.fixed_served)


def curtailed_flexible_demand(scenario: Scenario, operation: Operation) -> float:
    """MWh/year of flexible demand that chose not to buy at the price."""
    return _shortfall(scenario, scenario.flexible_demand, operation.flexible_served)


def _shortfall(scenario: Scenario, demand: Array, served: Array) -> float:
    return float(scenario.annual_hours @ np.maximum(demand - served, 0.0))


def _running_cost(scenario: Scenario, operation: Operation) -> float:
    """$/year of variable cost and lost utility."""
    variable = (scenario.variable_cost * operation.output).sum(axis=0)
    return float(scenario.annual_hours @ (variable + lost_utility(scenario, operation)))


def _net_payout(point: Point) -> Array:
    """(contracts, scenarios) $/MW-year to a holder."""
    return point.payout - point.premium[:, None]


def _consumer_weights(market: Market, point: Point, outcomes: Array) -> Array:
    held, net_payout = point.consumer_volume, _net_payout(point)
    if market.pricing is Pricing.MARKET:
        buyer = trading.consumer(market, outcomes, held, reach=0.01 * peak_demand(market))
        return trading_weights(buyer, held, net_payout)
    probabilities = consumer_probabilities(market)
    return even_weights(market.consumer_risk, outcomes + held @ net_payout, probabilities)


def _acceptable_premiums(
    market: Market, point: Point, row: int, margins: Array, outcomes: Array, negligible: float
) -> AcceptableRange:
    """For the signed volume or, if nothing is signed, for all that is on offer."""
    contract = market.contracts[row]
    if contract.pricing is Pricing.MARKET:
        return AcceptableRange(math.nan, math.nan)
    index = underlying(contract)
    signed = point.volume[row, index]
    volume = signed if signed > negligible else min(point.capacity[index], contract.max_volume)
    return acceptable_range(market, index, margins[index], point.payout[row], outcomes, volume)


def _investor_account(
    market: Market, point: Point, index: int, margin: Array, negligible: float
) -> InvestorAccount:
    technology, probabilities = market.technologies[index], market.probabilities
    is_built = bool(point.capacity[index] > (0.0 if technology.min_capacity else negligible))
    split = _hedged if market.pricing is Pricing.MARKET else _in_or_out
    tranches = split(market, point, index, margin, is_built)
    shares = np.array([tranche.share for tranche in tranches])
    revenue = shares @ [tranche.revenue for tranche in tranches]
    values = [risk_adjusted_value(technology.risk, t.revenue, probabilities) for t in tranches]
    cash_flow = revenue - technology.fixed_om
    irr_of_mean = _irr(float(probabilities @ cash_flow), technology)
    return InvestorAccount(
        is_built=is_built,
        margin=margin,
        cash_flow=cash_flow,
        profit=revenue - technology.annual_cost,
        risk_weights=shares @ [tranche.risk_weights for tranche in tranches],
        risk_adjusted_profit=float(shares @ values) - technology.annual_cost,
        irr=np.array([_irr(flow, technology) for flow in cash_flow.tolist()]),
        irr_of_mean_cash_flow=irr_of_mean,
        risk_premium=irr_of_mean - technology.financing.wacc if technology.financing else math.nan,
    )


def _hedged(
    market: Market, point: Point, index: int, margin: Array, is_built: bool
) -> list[_Tranche]:
    """In a market, every MW holds the same mix of contracts, and a first MW would hold its best."""
    trader, net_payout = trading.investor(market, index, margin), _net_payout(point)
    if is_built:
        volume = point.volume[:, index] / point.capacity[index]
    else:
        volume = trading.best_responses([trader], net_payout)[0].volume
    weights = trading_weights(trader, volume, net_payout)
    return [_Tranche(1.0, margin + volume @ net_payout, weights)]


def _in_or_out(
    market: Market, point: Point, index: int, margin: Array, is_built: bool
) -> list[_Tranche]:
    """Outside a market, each MW is merchant or under its technology's one contract."""
    parts = [(1.0, margin)]
    for row, contract in enumerate(market.contracts):
        if index in contract.holders:
            net_payout = _net_payout(point)[row]
            if is_built:
                share = float(point.volume[row, index] / point.capacity[index])
            else:
                gain = signing_gain(market, index, margin, net_payout)
                share = float(gain > TIE * np.abs(margin).max() and contract.max_volume > 0)
            parts = [(1 - share, margin), (share, margin + net_payout)]
    risk, probabilities = market.technologies[index].risk, market.probabilities
    return [_Tranche(share, cash, even_weights(risk, cash, probabilities)) for share, cash in parts]


def _irr(cash_flow: float, technology: Technology) -> float:
    if technology.financing is None or not math.isfinite(cash_flow):
        return math.nan
    return internal_rate_of_return(cash_flow, technology.financing)
