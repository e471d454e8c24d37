"""The seeded random markets, with every type of contract, regime and first-stage market."""

import numpy as np

from equilibrium import Case
from equilibrium.case.contract_types import TYPES, parameters
from equilibrium.case.document import plants as plants_of
from equilibrium.case.plant_rules import free_sizes
from equilibrium.economics.scales import market_scales
from tests.random_cases import random_case_keys

PRICINGS = ("zero_premium", "negotiated", "market")


def random_mechanism_case(seed):
    """Seeds take the regimes in turn. Terms are drawn around each plant's cost, on both sides."""
    rng, keys = np.random.default_rng([seed, 1]), random_case_keys(seed, None)
    hours = keys["series"].groupby("scenario")["hours"]
    keys["series"]["hours"] = hours.transform(lambda each: each * rng.uniform(24, 80) / each.sum())
    return Case(**with_mechanisms(rng, keys, PRICINGS[seed % len(PRICINGS)]))


def with_mechanisms(rng, keys, pricing):
    """Add contracts to a case's keys, unless `pricing` is None, and perhaps other markets."""
    plants = plants_of(keys)
    scales = market_scales(Case(**keys).to_market())
    costs = dict(zip(plants, scales.annual_cost / 1e3, strict=True))
    for plant in plants.values():
        plant["derating"] = rng.choice([0, 1, rng.random(), rng.random()])
    if (draw := rng.random()) < 0.1:
        keys["capacity_market"] = {
            "price_per_kw_year": rng.random() * min(costs.values(), default=1)
        }
    elif draw < 0.35:
        keys["capacity_market"] = {
            "requirement_mw": scales.power * rng.uniform(0.3, 1.5),
            "price_cap_per_kw_year": scales.mean_annual_cost / 1e3 * 10 ** rng.uniform(-1, 1),
        }
    if rng.random() < 0.2:
        keys["risk_trading"] = "complete"
        keys["consumer"]["demand_adjustment"] = rng.choice(["recentre", "none"])
    if pricing is None:
        return keys
    eligible = [name for name in plants if pricing == "market" or not free_sizes(plants[name])]
    count = 1 if pricing == "negotiated" else rng.integers(1, 4)
    in_scheme = pricing == "zero_premium" and rng.random() < 0.4 and bool(eligible)
    for name in rng.permutation(eligible)[:count].tolist():
        contract = _terms(rng, keys, name, costs[name], scales.price) | {"pricing": pricing}
        if rng.random() < 0.3:
            contract["max_volume_mw"] = scales.power * rng.uniform(0.02, 0.8)
        if pricing == "negotiated":
            contract["investor_bargaining_power"] = rng.choice([0, 0.5, 1, rng.random()])
        if pricing == "market":
            lowest, highest = [(0, 1), (-1, 0), (-2, 0), (-1, 1)][rng.integers(4)]
            contract["holders"] = [other for other in plants if other == name or rng.random() < 0.4]
            contract |= {"min_volume_per_mw": lowest, "max_volume_per_mw": highest}
        keys["contracts"][f"for_{name}"] = contract | ({"scheme": "window"} if in_scheme else {})
    if in_scheme:
        keys["schemes"] = {"window": {"max_volume_mw": scales.power * rng.uniform(0.05, 1)}}
    return keys


def _terms(rng, keys, name, cost, price):
    """`cost` is in $/kW-year, and `price` in $/MWh."""
    plant = plants_of(keys)[name]
    is_a = {
        "generator": name in keys["generators"],
        "store": name in keys["storage"] and not free_sizes(plant),
    }
    kinds = [kind for kind in TYPES if all(is_a.get(key, True) for key in parameters(kind))]
    kind = kinds[rng.integers(len(kinds))]
    spread = {"spread_hours": rng.uniform(0.5, 12), "round_trip_efficiency": rng.uniform(0.5, 1)}
    per_day = {
        "spread_cfd": spread["spread_hours"],
        "index_storage_credit": plant.get("duration_hours"),
    }
    strike = cost / (0.365 * per_day[kind]) if kind in per_day else price
    drawn = spread | {
        "strike_per_kw_year": cost * rng.uniform(0.1, 1.1),
        "strike_per_mwh": strike * rng.uniform(0.3, 1.3),
        "legs": [_leg(rng, cost, spread) for _ in range(rng.integers(1, 3))],
    }
    if kind == "cap_and_floor":
        drawn = _levels(rng, plant, cost)
    terms = {key: value for key, value in drawn.items() if key in parameters(kind)}
    return terms | {"type": kind, "technology": name}


def _levels(rng, plant, cost):
    floor, cap = rng.uniform(0.3, 1.05), rng.uniform(1.05, 2)
    terms = {"floor_sharing": rng.choice([0, 0.1]), "cap_sharing": rng.choice([0, 0.3])}
    if rng.random() < 0.5:
        terms["max_payment_per_kw_year"] = cost * rng.uniform(0.05, 0.8)
    if "wacc" not in plant or free_sizes(plant) or rng.random() < 0.5:
        return terms | {"floor_per_kw_year": floor * cost, "cap_per_kw_year": cap * cost}
    terms["term_years"] = plant["lifetime_years"] * rng.uniform(0.5, 1)
    return terms | {"floor_rate": floor * plant["wacc"], "cap_rate": cap * plant["wacc"]}


def _leg(rng, cost, spread):
    """It mostly falls, as a hedge does, but need not be convex or even monotone."""
    widths = cost * rng.uniform(0.1, 1, rng.integers(1, 4))
    index = np.append(0, np.cumsum(widths))
    payout = cost * rng.uniform(0, 0.5) + np.append(
        0, np.cumsum(widths * rng.uniform(-0.8, 0.2, len(widths)))
    )
    points = {"points": np.column_stack([index, payout]).tolist()}
    return points | (
        {"index": "net_revenue"} if rng.random() < 0.6 else {"index": "daily_spread", **spread}
    )
