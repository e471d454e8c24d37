"""From the keys of plant to its technologies. Costs per kW become costs per MW here."""

import math
from typing import Any

import numpy as np

from equilibrium.case import schema
from equilibrium.case.finance import annuity, capital_recovery_factor
from kkt.market import (
    KW_PER_MW,
    Design,
    DesignChoice,
    Financing,
    Interconnector,
    Risk,
    Store,
    Technology,
)


def build_generators(settings: schema.Settings) -> tuple[Technology, ...]:
    """The interconnectors come last."""
    generators = (
        Technology(name=name, emissions=keys.emissions_t_per_mwh, **_investment(keys))
        for name, keys in settings.generators.items()
    )
    interconnectors = (
        Interconnector(name=name, efficiency=keys.efficiency, **_investment(keys))
        for name, keys in settings.interconnectors.items()
    )
    return *generators, *interconnectors


def build_store(name: str, keys: schema.Storage) -> Store:
    ranges = (_ends(keys.duration_hours), _ends(keys.charge_ratio))
    least, most = (Design(*ends) for ends in zip(*ranges, strict=True))
    design = Design(*(low if low == high else math.sqrt(low * high) for low, high in ranges))
    capex = np.array([keys.energy_capex_per_kwh, keys.charge_capex_per_kw])
    annual = np.array([keys.annual_energy_cost_per_kwh_year, keys.annual_charge_cost_per_kw_year])
    if keys.wacc is not None and keys.lifetime_years is not None:
        annual = capex * capital_recovery_factor(keys.wacc, keys.lifetime_years)
    costs = (Design(*(cost * KW_PER_MW).tolist()) for cost in (annual, capex))
    each_way = math.sqrt(keys.round_trip_efficiency or 1.0)
    return Store(
        name=name,
        **design._asdict(),
        charge_efficiency=keys.charge_efficiency or each_way,
        discharge_efficiency=keys.discharge_efficiency or each_way,
        self_discharge=keys.self_discharge_per_hour,
        variable_cost=keys.variable_cost_per_mwh,
        choice=None if least == most else DesignChoice(least, most, *costs),
        **_investment(keys, float(capex @ design), float(annual @ design)),
    )


def build_risk(keys: schema.Risk | None) -> Risk:
    return Risk(keys.expectation_weight, keys.tail_probability or 1.0) if keys else Risk()


def limit(value: float | None) -> float:
    return math.inf if value is None else value


def _ends(size: float | tuple[float, float]) -> tuple[float, float]:
    return size if isinstance(size, tuple) else (size, size)


def _investment(
    keys: schema.Investment, design_capex: float = 0.0, design_annual_cost: float = 0.0
) -> dict[str, Any]:
    """A store's design adds to its cost per kW, in whichever form that is given."""
    fields: dict[str, Any] = {"risk": build_risk(keys.risk), "derating": keys.derating}
    if keys.capacity_mw is not None:
        return fields | {"min_capacity": keys.capacity_mw, "max_capacity": keys.capacity_mw}
    fields |= {"min_capacity": keys.min_capacity_mw, "max_capacity": limit(keys.max_capacity_mw)}
    if (annual_cost := keys.annual_cost_per_kw_year) is not None:
        return fields | {"annual_cost": (annual_cost + design_annual_cost) * KW_PER_MW}
    assert keys.capex_per_kw is not None
    assert keys.lifetime_years is not None
    assert keys.wacc is not None
    capex = (keys.capex_per_kw + design_capex) * KW_PER_MW
    financing = Financing(capex, keys.lifetime_years, keys.wacc)
    fixed_om = keys.fixed_om_per_kw_year * KW_PER_MW
    annual_cost = annuity(financing, keys.wacc) + fixed_om
    return fields | {"annual_cost": annual_cost, "fixed_om": fixed_om, "financing": financing}
