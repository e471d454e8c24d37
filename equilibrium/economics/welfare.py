"""Who earns and who pays at a point: returns, surplus, transfers and bills."""

import math
from dataclasses import dataclass

import numpy as np

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.consumer import full_service_utility, purchases, surplus_baseline
from equilibrium.economics.first_stage import outlook_at
from equilibrium.economics.outlook import Outlook
from equilibrium.economics.payouts import leg_slope
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.base import AcceptableRange
from equilibrium.economics.scales import NO_VOLUME
from equilibrium.economics.totals import production
from kkt.market import Array, Contract, FrozenArrays, Market, Technology
from kkt.payout import NetRevenue
from kkt.point import Point


@dataclass(frozen=True, eq=False, kw_only=True)
class InvestorAccount(FrozenArrays):
    """One technology's average MW, or its first where none is built. Money is in $/MW-year."""

    is_built: bool
    margin: Array  # (scenarios,)
    cash_flow: Array  # (scenarios,) margin + capacity payment - fixed O&M + payouts - premiums
    profit: Array  # (scenarios,) the cash flow less the annuity on capex
    risk_weights: Array  # (scenarios,)
    risk_adjusted_profit: float
    irr_of_mean_cash_flow: float
    risk_premium: float
    technology: Technology

    @property
    def irr(self) -> Array:
        """(scenarios,) NaN where there is none."""
        return np.array([_irr(flow, self.technology) for flow in self.cash_flow.tolist()])


@dataclass(frozen=True, eq=False, kw_only=True)
class Accounts(FrozenArrays):
    """Every agent's account. Arrays are (scenarios,), in $/year unless they say otherwise."""

    investors: tuple[InvestorAccount, ...]
    social_surplus: Array  # utility - variable cost before carbon + exports - annual costs
    consumer_surplus: Array  # utility - energy bills - transfer - capacity payment
    profits: Array  # (technologies, scenarios) of all the MW of each, existing plant included
    carbon_revenue: Array  # the third part of social surplus
    transfer: Array  # from the consumer to investors, through contracts
    capacity_payment: float  # from the consumer to all derated MW
    bill: Array  # $/MWh served, for energy, contracts and capacity; NaN where nothing is served
    incentive_strength: Array  # (contracts,)
    consumer_risk_weights: Array
    risk_adjusted_consumer_surplus: float  # under the consumer's demand adjustment
    risk_adjusted_investor_surplus: float  # each investor by its own measure
    risk_adjusted_carbon_revenue: float  # its mean, under the common weights if there are any
    acceptable_premiums: tuple[AcceptableRange, ...]  # by contract; NaN in a market

    @property
    def investor_surplus(self) -> Array:
        return self.profits.sum(axis=0)


def settle_accounts(market: Market, point: Point, margins: Array) -> Accounts:
    """`margins` is (technologies, scenarios), in $/MW-year at the point's prices."""
    market = market.designed(point.design)
    outlook, regime = outlook_at(market, point, margins), regime_of(market)
    investors = tuple(_investor_account(outlook, point, index) for index in range(len(margins)))
    utility = np.array([full_service_utility(scenario) for scenario in market.scenarios])
    transfer = transfers(point).sum(axis=0)
    capacity_payment = float(point.capacity_price * outlook.agents.derating @ point.capacity)
    outlay = outlook.earnings.consumer_cost()[:, 0] + transfer + capacity_payment
    bought, made = purchases(market, point.operations), production(market, point.operations)
    running_cost = made.variable_cost - made.carbon_tax + bought.lost_utility
    carbon_revenue = made.carbon_tax + made.emissions * [
        o.allowance_price for o in point.operations
    ]
    served = np.where(bought.served > 0, bought.served, np.nan)
    odds = point.common_weights if market.complete_risk_trading else market.probabilities
    capacity_cost = point.capacity @ outlook.agents.annual_cost
    merchant_profit = outlook.revenue[..., 0] - outlook.agents.annual_cost[:, None]
    return Accounts(
        investors=investors,
        social_surplus=utility - (running_cost + capacity_cost),
        consumer_surplus=utility - outlay,
        profits=point.capacity[:, None] * merchant_profit + point.volume.T @ _net_payout(point),
        carbon_revenue=carbon_revenue,
        transfer=transfer,
        capacity_payment=capacity_payment,
        bill=(bought.spent + transfer + capacity_payment) / served,
        incentive_strength=np.array(
            [
                _incentive_strength(outlook, *pair)
                for pair in zip(market.contracts, point.volume, strict=True)
            ]
        ),
        consumer_risk_weights=regime.consumer_weights(outlook, point),
        risk_adjusted_consumer_surplus=outlook.consumer.value(surplus_baseline(market) - outlay),
        risk_adjusted_investor_surplus=float(
            point.capacity @ [investor.risk_adjusted_profit for investor in investors]
        ),
        risk_adjusted_carbon_revenue=float(odds @ carbon_revenue),
        acceptable_premiums=tuple(
            regime.acceptable_premiums(outlook, point, row) for row in range(len(market.contracts))
        ),
    )


def transfers(point: Point) -> Array:
    """(contracts, scenarios) $/year that the consumer pays to the holders, net of premiums."""
    return 0.0 - point.consumer_volume[:, None] * _net_payout(point)


def _net_payout(point: Point) -> Array:
    """(contracts, scenarios) $/MW-year to a holder."""
    return point.payout - point.premium[:, None]


def _investor_account(outlook: Outlook, point: Point, index: int) -> InvestorAccount:
    technology, probabilities = outlook.market.technologies[index], outlook.agents.probabilities
    negligible = 0.0 if technology.min_capacity else NO_VOLUME * outlook.agents.scales.power
    is_built = bool(point.capacity[index] > negligible)
    tranches = regime_of(outlook.market).tranches(outlook, point, index, is_built)
    shares = np.array([tranche.share for tranche in tranches])
    revenue = shares @ [tranche.revenue for tranche in tranches]
    values = [outlook.investors[index].value(tranche.revenue) for tranche in tranches]
    cash_flow = revenue - technology.fixed_om
    irr_of_mean = _irr(float(probabilities @ cash_flow), technology)
    return InvestorAccount(
        is_built=is_built,
        margin=outlook.earnings.margins[index, :, 0],
        cash_flow=cash_flow,
        profit=revenue - technology.annual_cost,
        risk_weights=shares @ [tranche.risk_weights for tranche in tranches],
        risk_adjusted_profit=float(shares @ values) - technology.annual_cost,
        technology=technology,
        irr_of_mean_cash_flow=irr_of_mean,
        risk_premium=irr_of_mean - technology.financing.wacc if technology.financing else math.nan,
    )


def _incentive_strength(outlook: Outlook, contract: Contract, volume: Array) -> float:
    """The expected share of one more dollar of its own margin that a contracted MW keeps.

    Several holders count by their (technologies,) volumes, or equally if there are none.
    """
    kept = np.ones(len(volume))
    for leg in contract.payout.legs:
        if isinstance(leg.index, NetRevenue):
            slope = leg_slope(leg, outlook.index(leg.index)[:, 0])
            kept[leg.index.technology] += np.average(slope, weights=outlook.agents.probabilities)
    holders = list(contract.holders)
    sizes = np.abs(volume[holders])
    return float(np.average(kept[holders], weights=sizes if sizes.any() else None))


def _irr(cash_flow: float, technology: Technology) -> float:
    if technology.financing is None or not math.isfinite(cash_flow):
        return math.nan
    return internal_rate_of_return(cash_flow, technology.financing)
