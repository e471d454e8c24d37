"""Seeded small markets, varied over everything that a case can vary."""

import math
from dataclasses import replace

import numpy as np

from equilibrium.case import Contract
from equilibrium.case.build import build_contract
from equilibrium.case.finance import capital_recovery_factor
from equilibrium.economics.outlook import Agents
from kkt.market import (
    DemandAdjustment,
    Financing,
    Market,
    Pricing,
    Risk,
    Scenario,
    Store,
    Technology,
)


def random_market(seed, pricing="any"):
    market, contracts = random_system_and_contracts(seed, pricing)
    built = (
        build_contract(name, Contract(**keys), market.technologies)
        for name, keys in contracts.items()
    )
    return replace(market, contracts=tuple(built))


def random_system_and_contracts(seed, pricing):
    """`pricing` is a Pricing, None for no contract, or "any" for none or zero premium.

    A seed gives the same physical system under every pricing.
    """
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(0, 5)  # MW, about the peak of demand
    kinds = rng.choice(["thermal", "variable"], rng.choice(5, p=[0.03, 0.17, 0.3, 0.3, 0.2]))
    generators = [_generator(rng, f"{kind}{i}", kind, size) for i, kind in enumerate(kinds)]
    stores = [_store(rng, f"store{i}", size) for i in range(rng.choice(4, p=[0.2, 0.4, 0.3, 0.1]))]
    scenarios = _scenarios(rng, kinds, size)
    if len(generators) > 1 and rng.random() < 0.1:
        generators[1] = replace(generators[0], name="twin_generator")
        rows = [0, 0, *range(2, len(generators))]
        scenarios = [
            replace(s, availability=s.availability[rows], variable_cost=s.variable_cost[rows])
            for s in scenarios
        ]
    if len(stores) > 1 and rng.random() < 0.1:
        stores[1] = replace(stores[0], name="twin_store")
    market = Market(
        scenarios=tuple(scenarios),
        generators=tuple(generators),
        stores=tuple(stores),
        consumer_risk=_risk(rng),
        demand_adjustment=list(DemandAdjustment)[rng.integers(3)],
    )
    if pricing == "any":
        pricing = Pricing.ZERO_PREMIUM if rng.random() < 0.6 else None
    if pricing is None:
        return market, {}
    return market, dict(_contracts(rng, market, Pricing(pricing), size))


def _sometimes(rng, chance, value, otherwise):
    return value if rng.random() < chance else otherwise


def _risk(rng):
    if rng.random() < 0.35:
        return Risk()
    return Risk(_sometimes(rng, 0.1, 0.0, rng.random()), rng.uniform(0.05, 0.9))


def _investment(rng, capex_per_kw, size):
    if rng.random() < 0.15:
        capacity = size * rng.uniform(0.05, 0.7)
        return {"min_capacity": capacity, "max_capacity": capacity}
    financing = Financing(1e3 * capex_per_kw, float(rng.integers(15, 51)), rng.uniform(0.03, 0.1))
    fixed_om = _sometimes(rng, 0.2, 0.0, financing.capex * rng.uniform(0.005, 0.03))
    lowest = _sometimes(rng, 0.15, size * rng.uniform(0, 0.3), 0.0)
    return {
        "annual_cost": _level(financing, financing.wacc) + fixed_om,
        "fixed_om": fixed_om,
        "financing": financing,
        "min_capacity": lowest,
        "max_capacity": _sometimes(rng, 0.25, lowest + size * rng.uniform(0.05, 1), math.inf),
        "risk": _risk(rng),
    }


def _level(financing, rate):
    return financing.capex * capital_recovery_factor(rate, financing.lifetime_years)


def _generator(rng, name, kind, size):
    capex_per_kw = rng.uniform(500, 5000) if kind == "thermal" else rng.uniform(600, 3500)
    return Technology(name=name, **_investment(rng, capex_per_kw, size))


def _store(rng, name, size):
    duration = 10 ** rng.uniform(0, 1.7)
    lossless = rng.random() < 0.15
    return Store(
        name=name,
        duration_hours=duration,
        charge_efficiency=1.0 if lossless else rng.uniform(0.6, 0.98),
        discharge_efficiency=1.0 if lossless else rng.uniform(0.6, 0.98),
        **_investment(rng, rng.uniform(50, 500) + duration * rng.uniform(5, 60), size),
    )


def _scenarios(rng, kinds, size):
    count = rng.integers(1, 7)
    probabilities = _sometimes(rng, 0.3, np.ones(count), rng.uniform(0.05, 1, count))
    flexible = _sometimes(rng, 0.25, 0.0, size * 10 ** rng.uniform(-1.7, -0.3))
    fixed = _sometimes(rng, 0.1 if flexible else 0.0, 0.0, size)
    price_cap = 300 * (20_000 / 300) ** rng.random()
    thermal = (kinds == "thermal")[:, None]
    cost = thermal * _sometimes(rng, 0.1, 0.0, rng.uniform(5, 200, thermal.shape))
    derating = _sometimes(rng, 0.5, 1.0, rng.uniform(0.8, 1, thermal.shape))
    scenarios = []
    for index, probability in enumerate(probabilities / probabilities.sum()):
        steps = rng.integers(1, 13)
        shape = (len(kinds), steps)
        weather = rng.random(shape) * (rng.random(shape) > 0.2)
        fuel = rng.uniform(0.6, 1.4) * _sometimes(rng, 0.3, rng.uniform(0.8, 1.2, shape), 1.0)
        scenarios.append(
            Scenario(
                name=f"scenario{index}",
                probability=float(probability),
                hours=_sometimes(rng, 0.25, np.ones(steps), 10 ** rng.uniform(-0.3, 1.1, steps)),
                fixed_demand=fixed * rng.uniform(0.3, 1, steps),
                flexible_demand=flexible * _wobble(rng, steps),
                price_cap=price_cap * _wobble(rng, steps),
                availability=np.where(thermal, derating, weather),
                variable_cost=cost * fuel * np.ones(shape),
            )
        )
    return scenarios


def _wobble(rng, steps):
    return _sometimes(rng, 0.15, rng.uniform(1, 1.3, steps), np.ones(steps))


def _contracts(rng, market, pricing, size):
    financed = [i for i, t in enumerate(market.technologies) if t.financing]
    if not financed:
        return ()
    if pricing is Pricing.MARKET:
        traded = tuple(_traded(rng, market, i, financed, size) for i in range(rng.integers(1, 4)))
        return (
            traded if _share_a_belief(market) else [(n, _limited(c, 10 * size)) for n, c in traded]
        )
    count = 1 if pricing is Pricing.NEGOTIATED else rng.choice([1, 1, 2, 3])
    chosen = sorted(rng.permutation(financed)[:count].tolist())
    return tuple(_cap_and_floor(rng, market, index, pricing, size) for index in chosen)


def _share_a_belief(market):
    """If not, each MW is a licence to bet with the consumer, and entry may never stop."""
    least, most = Agents(market).consumer.limits
    return np.all((least - 1e-12 <= market.probabilities) & (market.probabilities <= most + 1e-12))


def _limited(keys, volume):
    return keys | {"max_volume_mw": min(keys["max_volume_mw"] or math.inf, volume)}


def _cap_and_floor(rng, market, index, pricing, size):
    technology = market.technologies[index]
    financing = technology.financing
    max_volume = _sometimes(rng, 0.35, size * rng.uniform(0.02, 0.8), None)
    # Only a limit keeps a floor above the cost of capital from drawing endless entry.
    limited = max_volume or math.isfinite(technology.max_capacity)
    floor_rate = financing.wacc * rng.uniform(0.2, 1.3 if limited else 0.98)
    cap_rate = max(floor_rate, financing.wacc) + rng.uniform(0.002, 0.08)
    soft = rng.random() < 0.35
    keys = {
        "type": "cap_and_floor",
        "pricing": pricing.value,
        "technology": technology.name,
        "max_volume_mw": max_volume,
        "floor_rate": floor_rate,
        "cap_rate": (cap_rate := _sometimes(rng, 0.25, None, cap_rate)),
        "floor_sharing": soft * rng.uniform(0, 0.5),
        "cap_sharing": soft * rng.uniform(0, 0.5) * bool(cap_rate),
    }
    power = float(rng.choice([0, 0.5, 1, rng.random(), rng.random()]))
    if pricing is Pricing.NEGOTIATED:
        keys["investor_bargaining_power"] = power
    return f"support_{technology.name}", keys


def _traded(rng, market, number, financed, size):
    kind = ["cap_and_floor", "future", "call_option", "unit_contingent"][rng.integers(4)]
    if kind == "unit_contingent" and not market.generators:
        kind = "future"
    names = [technology.name for technology in market.technologies]
    holders = set(rng.permutation(len(names))[: rng.integers(1, len(names) + 1)].tolist())
    lowest, highest = [(0.0, 1.0), (-1.0, 0.0), (-2.0, 0.0), (-1.0, 1.0)][rng.integers(4)]
    keys = {
        "type": kind,
        "pricing": "market",
        "min_volume_per_mw": lowest,
        "max_volume_per_mw": highest,
    }
    if kind == "cap_and_floor":
        holders.add(index := int(rng.choice(financed)))
        keys |= _cap_and_floor(rng, market, index, Pricing.MARKET, size)[1]
    else:
        if kind == "unit_contingent":
            keys["technology"] = names[rng.integers(len(market.generators))]
        keys["strike_per_mwh"] = rng.uniform(20, 280 if kind == "call_option" else 120)
        keys["max_volume_mw"] = _sometimes(rng, 0.25, size * rng.uniform(0.05, 0.8), None)
    return f"{kind}{number}", keys | {"holders": [names[index] for index in sorted(holders)]}


def with_neutral_investors(market):
    return market.with_technologies(lambda *_: {"risk": Risk()})


def random_capacity(market, seed):
    """(technologies,) MW within their limits; some are zero and some are small."""
    rng = np.random.default_rng(seed)
    peak = max((s.fixed_demand + s.flexible_demand).max() for s in market.scenarios)
    return np.array(
        [
            np.clip(peak * rng.random() * rng.choice([0, 1e-3, 1, 1, 2]), *limits)
            for limits in ((t.min_capacity, t.max_capacity) for t in market.technologies)
        ]
    )
