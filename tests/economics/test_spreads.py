"""The daily spread, in both packages, against a count by the quarter hour."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.dispatch.dispatcher import Dispatcher
from equilibrium.economics.earnings import index_value
from kkt.conditions.dispatch import Spot
from kkt.conditions.spreads import daily_spread
from kkt.conditions.system import Places
from kkt.evaluation import Evaluation
from kkt.payout import DailySpread
from tests.economics.two_years import two_years


@pytest.mark.parametrize("seed", range(40))
def test_steps_of_any_length_count_for_each_hour_that_they_last(seed):
    rng = np.random.default_rng(seed)
    quarters = np.append(
        rng.choice([1, 4, 13, 48, 96, 400], rng.integers(1, 20)), rng.integers(96, 200)
    )
    price = rng.choice([-20.0, 0.0, 35.0, *rng.uniform(0, 300, 5)], len(quarters))
    count, efficiency = rng.integers(1, 49), rng.choice([1, 0.7])
    each = price.repeat(quarters)
    days = np.sort(each[: len(each) // 96 * 96].reshape(-1, 96))
    worth = (days[:, -count:].sum(axis=1) - days[:, :count].sum(axis=1) / efficiency) / 4
    expected = pytest.approx(365 * np.maximum(worth, 0).mean(), abs=1e-6)

    index, scenario = (
        DailySpread(count / 4, efficiency),
        replace(two_years().scenarios[0], hours=quarters / 4),
    )
    assert index_value(index, scenario, price) == expected
    system = Evaluation({})
    assert 8760 * daily_spread(system, Places(), index, Spot(scenario, price, 1.0)) == expected
    assert system.residual < 1e-9


def test_rounded_step_lengths_still_make_a_whole_day():
    scenario = replace(two_years().scenarios[0], hours=np.full(72, 0.333333))
    found = index_value(DailySpread(1), scenario, np.arange(72.0))
    assert found == pytest.approx(365 * 69, rel=1e-5)


def daily_case(contract, **keys):
    rng, hour = np.random.default_rng(0), np.arange(4 * 72)
    series = {
        "scenario": (hour // 72).astype(str),
        "demand": 900 + 300 * np.sin(hour * np.pi / 12) + rng.normal(0, 40, len(hour)),
        "wind": np.clip(0.4 + 0.3 * np.sin(hour / 9) + rng.normal(0, 0.05, len(hour)), 0, 1),
    }
    store = {"duration_hours": 6, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    risk = {"expectation_weight": 0.5, "tail_probability": 0.3}
    return eq.Case(
        series=pd.DataFrame(series),
        demand={"fixed_mw": "demand", "flexible_mw": 300, "price_cap_per_mwh": 600},
        generators={
            "gas": {"capacity_mw": 500, "variable_cost_per_mwh": 90},
            "wind": {"availability": "wind", "annual_cost_per_kw_year": 300},
        },
        storage={"store": {"annual_cost_per_kw_year": 150, "risk": risk, **store}},
        contracts={"c": {"technology": "store", "pricing": "zero_premium"} | contract},
        **keys,
    )


SPREAD = {"spread_hours": 2, "round_trip_efficiency": 0.8}
CFD = {"type": "spread_cfd", "strike_per_mwh": 150, **SPREAD}
COPIES = [
    (CFD, {"index": "daily_spread", "points": [[0, 109.5], [109.5, 0]], **SPREAD}),
    (
        {
            "type": "cap_and_floor",
            "floor_per_kw_year": 140,
            "cap_per_kw_year": 200,
            "cap_sharing": 0.3,
        },
        {"index": "net_revenue", "points": [[0, 140], [140, 0], [200, 0], [300, -70]]},
    ),
]


@pytest.mark.parametrize("pricing", ["zero_premium", "negotiated", "market"])
@pytest.mark.parametrize(("named", "leg"), COPIES)
def test_a_custom_copy_gives_the_equilibrium_of_the_named_type(named, leg, pricing):
    cases = [
        daily_case(keys | {"pricing": pricing})
        for keys in (named, {"type": "custom", "legs": [leg]})
    ]
    first, copy = map(eq.solve, cases)
    assert first.status == copy.status == "solved"
    assert first.contracts["volume_mw"].item() > 1
    assert list(copy.capacity_mw) == pytest.approx(list(first.capacity_mw), abs=0.01)
    assert copy.point.payout == pytest.approx(first.point.payout, abs=1)


@pytest.mark.parametrize("pricing", ["zero_premium", "negotiated"])
def test_the_grid_finds_what_newton_finds_under_an_index_contract(pricing):
    case = daily_case(CFD | {"pricing": pricing})
    grid = eq.solve(case, "grid")
    assert grid.status == "solved"
    assert list(grid.capacity_mw) == pytest.approx(list(eq.solve(case).capacity_mw), abs=0.05)


def test_the_slopes_of_a_spread_are_its_differences():
    market, capacity = daily_case(CFD).to_market(), np.array([500.0, 1800.0, 200.0])
    with Dispatcher(market) as dispatcher:
        here = dispatcher.run(capacity, 1e-8)
        (jet,) = dispatcher.earnings(here).indices.values()
        there = dispatcher.run(capacity + np.array([0, 0, 0.01]), 1e-8, here)
        (moved,) = dispatcher.earnings(there).indices.values()
    assert (moved - jet)[:, 0] / 0.01 == pytest.approx(jet[:, -1], rel=0.02, abs=0.5)


def test_clustering_is_said_to_understate_the_spread_and_by_how_much(caplog):
    solution = eq.solve(daily_case(CFD, steps=6))
    assert "understates the daily spread of contracts.c.spread_hours" in caplog.text
    held = {"min_capacity_mw", "max_capacity_mw"}
    values = {
        f"{place}.{key}": solution.capacity_mw[place.split(".")[1]]
        for place in ("generators.wind", "storage.store")
        for key in held
    }
    whole = eq.solve(daily_case(CFD).with_values(values))
    clustered, full = (
        109.5 - s.scenarios["payout_per_kw_year[c]"].iloc[[0, 2, 3]].mean()
        for s in (solution, whole)
    )
    assert f"{clustered:.1f} $/kW-year as solved, and {full:.1f} on every step" in solution.notes[0]
    assert not whole.notes
