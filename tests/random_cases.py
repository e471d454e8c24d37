"""The seeded random markets, as a user would give them to `Case`."""

import math

import pandas as pd

from equilibrium.case.finance import internal_rate_of_return
from kkt.market import ContractType, Pricing
from tests.random_markets import random_market


def random_case_keys(seed, pricing="any"):
    market = random_market(seed, pricing)
    varying = {
        plant.name: {
            "availability": f"{plant.name}_availability",
            "variable_cost_per_mwh": f"{plant.name}_cost_per_mwh",
        }
        for plant in market.generators
    }
    storage = ("duration_hours", "charge_efficiency", "discharge_efficiency")
    return {
        "series": pd.concat([_rows(market, s) for s in market.scenarios], ignore_index=True),
        "demand": {key: key for key in ("fixed_mw", "flexible_mw", "price_cap_per_mwh")},
        "consumer": {
            "risk": vars(market.consumer_risk),
            "demand_adjustment": market.demand_adjustment.value,
        },
        "generators": {g.name: _investment(g) | varying[g.name] for g in market.generators},
        "storage": {
            store.name: _investment(store) | {key: getattr(store, key) for key in storage}
            for store in market.stores
        },
        "contracts": {contract.name: _terms(market, contract) for contract in market.contracts},
    }


def _rows(market, scenario):
    columns = {
        "scenario": scenario.name,
        "probability": scenario.probability,
        "hours": scenario.hours,
        "fixed_mw": scenario.fixed_demand,
        "flexible_mw": scenario.flexible_demand,
        "price_cap_per_mwh": scenario.price_cap,
    }
    for index, plant in enumerate(market.generators):
        columns[f"{plant.name}_availability"] = scenario.availability[index]
        columns[f"{plant.name}_cost_per_mwh"] = scenario.variable_cost[index]
    return pd.DataFrame(columns)


def _finite(value):
    return value if math.isfinite(value) else None


def _investment(plant):
    if plant.financing is None:
        return {"capacity_mw": plant.min_capacity}
    return {
        "capex_per_kw": plant.financing.capex / 1e3,
        "fixed_om_per_kw_year": plant.fixed_om / 1e3,
        "lifetime_years": plant.financing.lifetime_years,
        "wacc": plant.financing.wacc,
        "min_capacity_mw": plant.min_capacity,
        "max_capacity_mw": _finite(plant.max_capacity),
        "risk": vars(plant.risk),
    }


def _terms(market, contract):
    plants = market.technologies
    terms = {"type": contract.type.value, "pricing": contract.pricing.value}
    terms["max_volume_mw"] = _finite(contract.max_volume)
    if contract.technology is not None:
        terms["technology"] = plants[contract.technology].name
    if contract.type is ContractType.CAP_AND_FLOOR:
        for side in ("floor", "cap"):
            if level := _finite(getattr(contract, side)):
                financing = plants[contract.technology].financing
                terms[f"{side}_rate"] = internal_rate_of_return(level, financing)
                terms[f"{side}_sharing"] = getattr(contract, f"{side}_sharing")
    else:
        terms["strike_per_mwh"] = contract.strike
    if contract.pricing is Pricing.NEGOTIATED:
        terms["investor_bargaining_power"] = contract.investor_bargaining_power
    if contract.pricing is Pricing.MARKET:
        terms["holders"] = [plants[index].name for index in contract.holders]
        terms["min_volume_per_mw"] = contract.min_volume_per_mw
        terms["max_volume_per_mw"] = contract.max_volume_per_mw
    return terms
