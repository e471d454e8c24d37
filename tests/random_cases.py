"""The seeded random markets, as a user would give them to `Case`."""

import math

import pandas as pd

from equilibrium.files.keys import plain
from tests.random_markets import random_system_and_contracts


def random_case_keys(seed, pricing="any"):
    market, contracts = random_system_and_contracts(seed, pricing)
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
        "contracts": plain(contracts),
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
