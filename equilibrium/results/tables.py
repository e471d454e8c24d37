"""Labelled tables about a point. Units are in the column names, and money is in dollars."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from equilibrium.economics.consumer import purchases
from equilibrium.economics.totals import performance, production
from equilibrium.economics.welfare import Accounts, transfers
from equilibrium.methods.base import Equilibrium
from kkt.market import (
    KW_PER_MW,
    Array,
    Contract,
    Design,
    Market,
    Scenario,
    Scheme,
    Technology,
)
from kkt.point import Point

if TYPE_CHECKING:
    import pandas as pd

PAYOUT = "payout_per_kw_year"


class Table(NamedTuple):
    """A DataFrame's content. Printing needs no more, and pandas takes long to import."""

    kind: str  # what each row is
    names: Sequence[str]
    columns: Mapping[str, Any]  # each has a value for each name

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        index = pd.Index(self.names, name=self.kind, dtype=str)
        return pd.DataFrame(dict(self.columns), index, copy=True)


def column(quantity: str, name: str) -> str:
    """The column of one named thing. No quantity has a bracket, so no two columns can clash."""
    return f"{quantity}[{name}]"


def capacities(market: Market, point: Point) -> Table:
    return Table("technology", _names(market.technologies), {"capacity_mw": point.capacity})


def equilibria(market: Market, found: Sequence[Equilibrium], tolerance: float) -> pd.DataFrame:
    import pandas as pd

    residual = np.array([each.residual for each in found])
    columns = {
        "stability": [each.stability.value for each in found],
        "certified": residual <= tolerance,
        "residual": residual,
    }
    for index, technology in enumerate(market.technologies):
        columns[column("capacity_mw", technology.name)] = [each.capacity[index] for each in found]
    return pd.DataFrame(columns, pd.RangeIndex(1, len(found) + 1, name="equilibrium"))


def technologies(market: Market, point: Point, accounts: Accounts) -> Table:
    market = market.designed(point.design)
    plants, investors, probabilities = market.technologies, accounts.investors, market.probabilities
    links = len(market.interconnectors)
    durations = [np.nan] * len(market.generators) + [s.duration_hours for s in market.stores]
    columns = {
        "kind": ["generator"] * (len(market.generators) - links)
        + ["interconnector"] * links
        + ["storage"] * len(market.stores),
        "built": [investor.is_built for investor in investors],
        "capacity_mw": point.capacity,
        "energy_capacity_mwh": point.capacity * durations,
        "contracted_mw": point.volume.sum(axis=0),
        "annual_cost_per_kw_year": _per_kw(plant.annual_cost for plant in plants),
        "expected_margin_per_kw_year": _per_kw(probabilities @ i.margin for i in investors),
        "expected_cash_flow_per_kw_year": _per_kw(probabilities @ i.cash_flow for i in investors),
        "expected_profit_per_kw_year": _per_kw(probabilities @ i.profit for i in investors),
        "risk_adjusted_profit_per_kw_year": _per_kw(i.risk_adjusted_profit for i in investors),
        "wacc": [plant.financing.wacc if plant.financing else np.nan for plant in plants],
        "irr_of_mean_cash_flow": [investor.irr_of_mean_cash_flow for investor in investors],
        "risk_premium": [investor.risk_premium for investor in investors],
    }
    return Table("technology", _names(plants), columns)


def storage_design(market: Market, point: Point) -> Table:
    stores = market.designed(point.design).stores
    columns = {
        key: np.array([getattr(s.design, key) for s in stores], float) for key in Design._fields
    }
    return Table("technology", _names(stores), columns)


def scenarios(market: Market, point: Point, accounts: Accounts) -> Table:
    columns = {
        "probability": market.probabilities,
        **_system_columns(market, point, accounts),
        "social_surplus_per_year": accounts.social_surplus,
        "consumer_surplus_per_year": accounts.consumer_surplus,
        "investor_surplus_per_year": accounts.investor_surplus,
        "consumer_risk_weight": accounts.consumer_risk_weights,
    }
    for technology, investor in zip(market.technologies, accounts.investors, strict=True):
        columns[column("margin_per_kw_year", technology.name)] = investor.margin / KW_PER_MW
        columns[column("cash_flow_per_kw_year", technology.name)] = investor.cash_flow / KW_PER_MW
        columns[column("irr", technology.name)] = investor.irr
        columns[column("risk_weight", technology.name)] = investor.risk_weights
    for contract, payout in zip(market.contracts, point.payout, strict=True):
        columns[column(PAYOUT, contract.name)] = payout / KW_PER_MW
    return Table("scenario", _names(market.scenarios), columns)


def contracts(market: Market, point: Point, accounts: Accounts) -> Table:
    columns = {
        "type": [contract.type for contract in market.contracts],
        "pricing": [contract.pricing.value for contract in market.contracts],
        "volume_mw": point.volume.sum(axis=1),
        "premium_per_kw_year": point.premium / KW_PER_MW,
        "lowest_premium_per_kw_year": _per_kw(r.lowest for r in accounts.acceptable_premiums),
        "highest_premium_per_kw_year": _per_kw(r.highest for r in accounts.acceptable_premiums),
        "expected_payout_per_kw_year": point.payout @ market.probabilities / KW_PER_MW,
        "expected_transfer_per_year": transfers(point) @ market.probabilities,
        "incentive_strength": accounts.incentive_strength,
    }
    holders = sorted({holder for contract in market.contracts for holder in contract.holders})
    for holder in holders:
        columns[column("volume_mw", market.technologies[holder].name)] = point.volume[:, holder]
    return Table("contract", _names(market.contracts), columns)


def schemes(market: Market, point: Point) -> Table:
    members = [
        [c.scheme == number for c in market.contracts] for number in range(len(market.schemes))
    ]
    columns = {
        "max_volume_mw": np.array([scheme.max_volume for scheme in market.schemes], float),
        "volume_mw": np.array([point.volume[rows].sum() for rows in members], float),
        "shadow_price_per_kw_year": point.scheme_price / KW_PER_MW,
    }
    return Table("scheme", _names(market.schemes), columns)


def welfare(market: Market, accounts: Accounts) -> Table:
    surpluses = [accounts.social_surplus, accounts.consumer_surplus, accounts.investor_surplus]
    adjusted = [accounts.risk_adjusted_consumer_surplus, accounts.risk_adjusted_investor_surplus]
    columns = {
        "expected_per_year": [market.probabilities @ surplus for surplus in surpluses],
        "risk_adjusted_per_year": [
            sum(adjusted) + accounts.risk_adjusted_carbon_revenue,
            *adjusted,
        ],
    }
    return Table("surplus", ["social", "consumer", "investor"], columns)


def expected(market: Market, point: Point, accounts: Accounts) -> dict[str, float]:
    columns = _system_columns(market, point, accounts)
    return {name: float(market.probabilities @ values) for name, values in columns.items()}


def _system_columns(market: Market, point: Point, accounts: Accounts) -> dict[str, Array]:
    operations = point.operations
    totals = performance(market, operations, point.capacity)
    columns = {
        "mean_price_per_mwh": totals.mean_price,
        "unserved_mwh_per_year": purchases(market, operations).unserved,
        "flexible_curtailed_mwh_per_year": totals.flexible_curtailed,
        "transfer_per_year": accounts.transfer,
        "emissions_t_per_year": production(market, operations).emissions,
        "carbon_price_per_t": totals.mean_carbon_price + [o.allowance_price for o in operations],
        "carbon_revenue_per_year": accounts.carbon_revenue,
        "bill_per_mwh": accounts.bill,
        "loss_of_load_hours_per_year": totals.loss_of_load,
        "curtailed_mwh_per_year": totals.curtailed,
    }
    if market.capacity_market.highest_price:
        columns["capacity_payment_per_year"] = np.full(len(operations), accounts.capacity_payment)
    return columns


def _per_kw(per_mw: Iterable[float | Array]) -> Array:
    return np.array(list(per_mw), dtype=float) / KW_PER_MW


def _names(things: Iterable[Technology | Scenario | Contract | Scheme]) -> list[str]:
    return [thing.name for thing in things]
