"""The seeded random markets, with real stores, carbon, interconnectors and periods."""

import numpy as np

from equilibrium import Case
from equilibrium.economics.scales import market_scales
from tests.random_cases import random_case_keys
from tests.random_mechanisms import PRICINGS, with_mechanisms

REGIMES = (None, *PRICINGS)


def random_system_case(seed):
    """Seeds take no contract and the three regimes in turn."""
    rng, keys = np.random.default_rng([seed, 2]), random_case_keys(seed, None)
    _add_periods(rng, keys["series"])
    scales = market_scales(Case(**keys).to_market())
    for store in keys["storage"].values():
        _make_real(rng, store, scales.price)
    _add_carbon(rng, keys, scales)
    links = range(rng.choice(3, p=[0.5, 0.4, 0.1]))
    keys["interconnectors"] = {f"link{i}": _link(rng, keys, f"abroad{i}", scales) for i in links}
    return Case(**with_mechanisms(rng, keys, REGIMES[seed % len(REGIMES)]))


def _add_periods(rng, series):
    """Each cycle lasts a day or more, so that any contract may be written on it."""
    cycles = ["scenario"]
    if rng.random() < 0.4:
        starts = series.assign(start=rng.random(len(series)) < 0.25).groupby("scenario")["start"]
        series["period"] = "period" + starts.cumsum().astype(str)
        cycles.append("period")
        repeats = series.groupby(cycles)["hours"]
        series["repeats"] = repeats.transform(lambda _: 10 ** rng.uniform(0, 2.3))
    hours = series.groupby(cycles)["hours"]
    series["hours"] = hours.transform(lambda each: each * rng.uniform(24, 80) / each.sum())


def _make_real(rng, store, price):
    if rng.random() < 0.5:
        store["self_discharge_per_hour"] = 10 ** rng.uniform(-5, -1.5)
    if rng.random() < 0.4:
        store["variable_cost_per_mwh"] = price * rng.uniform(0, 0.3)
    if rng.random() < 0.5:
        store["charge_ratio"] = 10 ** rng.uniform(-0.7, 0.5)
    if rng.random() < 0.3:
        each_way = store.pop("charge_efficiency"), store.pop("discharge_efficiency")
        store["round_trip_efficiency"] = np.prod(each_way)
    if "capacity_mw" in store or rng.random() < 0.25:
        return
    # The cost is split between power, energy and charging, any of which may get none.
    shares = rng.dirichlet(np.ones(3)) * (rng.random(3) > 0.1)
    design = {key: store.get(key, 1.0) for key in ("duration_hours", "charge_ratio")}
    costs = store["capex_per_kw"] * (shares if shares.any() else np.ones(3) / 3)
    costs /= [1, *design.values()]
    names = ("capex_per_kw", "energy_capex_per_kwh", "charge_capex_per_kw")
    if rng.random() < 0.25:
        costs *= store.pop("wacc") + 1 / store.pop("lifetime_years")
        del store["capex_per_kw"], store["fixed_om_per_kw_year"]
        names = (
            "annual_cost_per_kw_year",
            "annual_energy_cost_per_kwh_year",
            "annual_charge_cost_per_kw_year",
        )
    store |= zip(names, costs, strict=True)
    if rng.random() < 0.7:
        for key, size in design.items():
            if rng.random() < 0.75:
                store[key] = list(size * 10 ** (rng.uniform(0.05, 1, 2) * [-1, 1]))


def _add_carbon(rng, keys, scales):
    thermal = [plant for name, plant in keys["generators"].items() if name.startswith("thermal")]
    if not thermal:
        return
    for plant in thermal:
        plant["emissions_t_per_mwh"] = rng.uniform(0.2, 1) * (rng.random() < 0.85)
    keys["carbon"] = {}
    if (draw := rng.random()) < 0.2:
        keys["carbon"]["price_per_t"] = scales.price * rng.uniform(0, 2)
    elif draw < 0.35:
        keys["series"]["carbon"] = scales.price * rng.uniform(0, 2, len(keys["series"]))
        keys["carbon"]["price_per_t"] = "carbon"
    elif draw < 0.45:
        keys["scenarios"] = {"carbon": scales.price * rng.uniform(0, 2, 2)}
        keys["carbon"]["price_per_t"] = "carbon"
    if rng.random() < 0.55:
        share = 10 ** rng.uniform(-2, -0.3) * (rng.random() > 0.05)  # t per MWh of peak demand
        keys["carbon"]["cap_t_per_year"] = share * scales.power * 8760


def _link(rng, keys, column, scales):
    """A neighbour's price may be negative, or above the price cap here."""
    series = keys["series"]
    level = scales.price * 10 ** rng.uniform(-0.3, 0.5)
    series[column] = level * rng.uniform(-0.1, 2, len(series))
    if rng.random() < 0.15:
        spikes = rng.random(len(series)) < 0.1
        series[column] += spikes * series["price_cap_per_mwh"] * rng.uniform(0.5, 1.5)
    link = {
        "price_per_mwh": column if rng.random() < 0.85 else level,
        "efficiency": rng.uniform(0.85, 1) if rng.random() < 0.8 else 1,
    }
    if rng.random() < 0.4:
        return link | {"capacity_mw": scales.power * rng.uniform(0.05, 0.7)}
    link |= {
        "capex_per_kw": level * rng.uniform(5, 80),
        "fixed_om_per_kw_year": level * rng.uniform(0, 0.5),
        "lifetime_years": int(rng.integers(25, 51)),
        "wacc": rng.uniform(0.03, 0.1),
    }
    if rng.random() < 0.65:
        link["risk"] = {
            "expectation_weight": rng.random(),
            "tail_probability": rng.uniform(0.05, 0.9),
        }
    if rng.random() < 0.7:  # without a limit, cheap plant here may export without end
        link["max_capacity_mw"] = scales.power * rng.uniform(0.1, 2)
    return link
