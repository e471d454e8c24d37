"""Restating a case must not change its equilibria.

A case may have several, so a solve of the restated case may find another. What must always hold
is that it finds one, and that the original's is still one. Most of the time they are the same.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.economics.certificate import certify
from equilibrium.economics.consumer import full_service_utility
from kkt.point import Operation, Point
from tests.random_cases import random_case_keys
from tests.same_solution import assert_same_solution

PRICINGS = (None, "zero_premium", "negotiated", "market")
SEEDS = range(12)
TWIN = " again"


@cache
def original(seed):
    keys = random_case_keys(seed, PRICINGS[seed % len(PRICINGS)])
    solution = eq.solve(eq.Case(**keys))
    assert solution.status == "solved", f"seed {seed}: {solution.message}"
    return keys, solution


@dataclass
class Restated:
    keys: dict
    power: float = 1.0  # the factor on every MW
    money: float = 1.0  # the factor on every dollar


def reorder_scenarios(keys, rng):
    days = [rows for _, rows in keys["series"].groupby("scenario", sort=False)]
    return Restated(keys | {"series": pd.concat(days[1:][::-1] + days[:1])})


def reorder_technologies(keys, rng):
    tables = ("generators", "storage", "contracts")
    return Restated(keys | {table: dict(reversed(keys[table].items())) for table in tables})


def split_a_scenario(keys, rng):
    series = keys["series"].copy()
    chosen = series["scenario"] == rng.choice(series["scenario"].unique())
    series.loc[chosen, "probability"] /= 2
    twin = series[chosen].assign(scenario=series["scenario"] + TWIN)
    return Restated(keys | {"series": pd.concat([series, twin])})


def scale_power(keys, rng):
    factor = 10 ** rng.uniform(-2, 2)
    return Restated(scaled(keys, factor, is_power), power=factor)


def scale_money(keys, rng):
    factor = 10 ** rng.uniform(-2, 2)
    return Restated(scaled(keys, factor, is_money), money=factor)


def is_power(key):
    return key.endswith("_mw") and not key.endswith("_per_mw")


def is_money(key):
    return key.endswith(("_per_mwh", "_per_kw", "_per_kw_year"))


def scaled(value, factor, has_unit, key=""):
    """Every key and column names its unit, which is how they are found."""
    if isinstance(value, dict | pd.DataFrame):
        return type(value)({k: scaled(item, factor, has_unit, k) for k, item in value.items()})
    return value * factor if has_unit(key) and isinstance(value, float | pd.Series) else value


def carried_over(solution, market, restated):
    """The solution's point, in the order and units of the restated market."""

    def places(kind):
        names = [thing.name for thing in getattr(solution.market, kind)]
        found = [names.index(thing.name.removesuffix(TWIN)) for thing in getattr(market, kind)]
        return np.array(found, dtype=int)

    def operation(old):
        values = {name: power * value for name, value in vars(old).items()}
        del values["export"], values["allowance_price"]  # these cases have neither
        values |= {name: money * getattr(old, name) for name in ("price", "stored_energy_value")}
        for name in (name for name, value in values.items() if value.ndim == 2):
            values[name] = values[name][places("generators" if name == "output" else "stores")]
        return Operation(**values)

    point, power, money = solution.point, restated.power, restated.money
    plants, contracts, scenarios = map(places, ("technologies", "contracts", "scenarios"))
    return Point(
        capacity=power * point.capacity[plants],
        operations=tuple(operation(point.operations[index]) for index in scenarios),
        payout=money * point.payout[contracts][:, scenarios],
        premium=money * point.premium[contracts],
        volume=power * point.volume[contracts][:, plants],
        consumer_volume=power * point.consumer_volume[contracts],
    )


def has_same_mix(seed, restate):
    keys, before = original(seed)
    restated = restate(keys, np.random.default_rng(seed))
    after = eq.solve(eq.Case(**restated.keys))
    assert after.status == "solved", f"seed {seed}: {after.message}"
    point = carried_over(before, after.market, restated)
    assert certify(after.market, point).residual <= after.tolerance, f"seed {seed}"
    peak = after.dispatch[["fixed_demand_mw", "flexible_demand_mw"]].sum(axis=1).max()
    return np.allclose(after.capacity_mw, point.capacity, rtol=1e-4, atol=1e-4 * peak)


RESTATEMENTS = [reorder_scenarios, reorder_technologies, split_a_scenario, scale_power, scale_money]


@pytest.mark.parametrize("restate", RESTATEMENTS)
def test_a_restated_case_has_the_same_equilibria(restate):
    moved = [seed for seed in SEEDS if not has_same_mix(seed, restate)]
    assert len(moved) <= len(SEEDS) // 6, f"another equilibrium at seeds {moved}"


@pytest.mark.parametrize("seed", SEEDS)
def test_saving_and_loading_changes_nothing(seed, tmp_path):
    _, solution = original(seed)
    solution.save(tmp_path)
    loaded = eq.load_solution(tmp_path)
    assert_same_solution(loaded, solution)
    assert_same_solution(replace(eq.solve(loaded.case), seconds=solution.seconds), solution)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_accounts_add_up(seed):
    _, solution = original(seed)
    table = solution.scenarios
    parts = table["consumer_surplus_per_year"] + table["investor_surplus_per_year"]
    utility = [full_service_utility(scenario) for scenario in solution.market.scenarios]
    assert ((parts - table["social_surplus_per_year"]).abs() / utility < 1e-6).all()
    assert table.filter(like="risk_weight").sum().to_numpy() == pytest.approx(1)
