"""Who earns and who pays at a point: returns, surplus, transfers and unserved energy."""

import math
from dataclasses import dataclass

import numpy as np

from equilibrium.economics.consumer import (
    consumer_cost,
    consumer_probabilities,
    full_service_utility,
    lost_utility,
    surplus_baseline,
)
from equilibrium.economics.finance import internal_rate_of_return
from equilibrium.economics.risk import risk_adjusted_value, risk_weights
from kkt.market import Array, FrozenArrays, Market, Pricing, Scenario, Technology
from kkt.point import Operation, Point

NEGLIGIBLE_MW = 1e-6  # below this, volume / capacity is rounding noise


@dataclass(frozen=True, eq=False, kw_only=True)
class InvestorAccount(FrozenArrays):
    """One technology's average MW, or its first where none is built. Money is in $/MW-year."""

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


def settle_accounts(market: Market, point: Point, margins: Array) -> Accounts:
    """`margins` is (technologies, scenarios), in $/MW-year at the point's prices."""
    investors = tuple(
        _investor_account(market, point, index, margin) for index, margin in enumerate(margins)
    )
    operated = list(zip(market.scenarios, point.operations, strict=True))
    utility = np.array([full_service_utility(scenario) for scenario in market.scenarios])
    transfer = transfers(point).sum(axis=0)
    outlay = np.array([consumer_cost(*pair) for pair in operated]) + transfer
    running_cost = np.array([_running_cost(*pair) for pair in operated])
    capacity_cost = point.capacity @ [technology.annual_cost for technology in market.technologies]
    profits = np.reshape([investor.profit for investor in investors], margins.shape)
    outcomes = surplus_baseline(market) - outlay
    weights = risk_weights(market.consumer_risk, outcomes, consumer_probabilities(market))
    return Accounts(
        investors=investors,
        social_surplus=utility - (running_cost + capacity_cost),
        consumer_surplus=utility - outlay,
        investor_surplus=point.capacity @ profits,
        transfer=transfer,
        consumer_risk_weights=weights,
        risk_adjusted_consumer_surplus=float(weights @ outcomes),
        risk_adjusted_investor_surplus=float(
            point.capacity @ [investor.risk_adjusted_profit for investor in investors]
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


def _investor_account(market: Market, point: Point, index: int, margin: Array) -> InvestorAccount:
    technology, probabilities = market.technologies[index], market.probabilities
    shares, revenues = _tranches(market, point, index, margin)
    profits = revenues - technology.annual_cost
    weights = np.array([risk_weights(technology.risk, row, probabilities) for row in profits])
    cash_flow = shares @ revenues - technology.fixed_om
    irr_of_mean = _irr(float(probabilities @ cash_flow), technology)
    return InvestorAccount(
        margin=margin,
        cash_flow=cash_flow,
        profit=shares @ profits,
        risk_weights=shares @ weights,
        risk_adjusted_profit=float(shares @ (weights * profits).sum(axis=1)),
        irr=np.array([_irr(flow, technology) for flow in cash_flow.tolist()]),
        irr_of_mean_cash_flow=irr_of_mean,
        risk_premium=irr_of_mean - technology.financing.wacc if technology.financing else math.nan,
    )


def _tranches(market: Market, point: Point, index: int, margin: Array) -> tuple[Array, Array]:
    """The parts of a technology that are valued apart.

    Returns their (tranches,) shares of its capacity and (tranches, scenarios) revenues per MW.
    """
    capacity, net_payout = point.capacity[index], _net_payout(point)
    built = capacity > NEGLIGIBLE_MW
    offers = [k for k, contract in enumerate(market.contracts) if index in contract.holders]
    if market.pricing is Pricing.MARKET or not offers:
        hedge = point.volume[:, index] @ net_payout / capacity if built else 0.0
        return np.ones(1), np.array([margin + hedge])

    (offer,) = offers  # outside a market, each MW is in or out of a single contract
    contracted = margin + net_payout[offer]
    if built:
        share = point.volume[offer, index] / capacity
    else:
        risk = market.technologies[index].risk
        signed, merchant = (
            risk_adjusted_value(risk, revenue, market.probabilities)
            for revenue in (contracted, margin)
        )
        share = float(signed > merchant and market.contracts[offer].max_volume > 0)
    return np.array([share, 1 - share]), np.array([contracted, margin])


def _irr(cash_flow: float, technology: Technology) -> float:
    if technology.financing is None or not math.isfinite(cash_flow):
        return math.nan
    return internal_rate_of_return(cash_flow, technology.financing)
