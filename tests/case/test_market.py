import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

from equilibrium import Case, InputError, load_case, solve
from equilibrium.case import Contract, Demand, Generator, Risk, Storage
from tests.case.samples import SERIES, assert_same, by_time, market_of, write_case


def python_case(series, **others):
    return Case(
        name="Sample",
        series=series,
        demand=Demand(fixed_mw="demand", flexible_mw=np.int64(100), price_cap_per_mwh=900),
        generators={
            "gas": {"capacity_mw": 300, "variable_cost_per_mwh": 80},
            "wind": Generator(
                availability="wind",
                capex_per_kw=2000,
                fixed_om_per_kw_year=30,
                lifetime_years=25,
                wacc=0.06,
            ),
        },
        storage={
            "ldes": Storage(
                duration_hours=12,
                charge_efficiency=0.8,
                discharge_efficiency=0.8,
                capex_per_kw=4500,
                fixed_om_per_kw_year=20.2,
                lifetime_years=50,
                wacc=0.071,
                risk=Risk(expectation_weight=0.6, tail_probability=0.4),
            )
        },
        contracts={
            "support": Contract(
                type="cap_and_floor",
                technology="ldes",
                pricing="zero_premium",
                floor_rate=0.04,
                cap_rate=0.13,
            )
        },
        **others,
    )


def test_annual_cost_is_the_papers_figure_for_ldes(tmp_path):
    assert market_of(tmp_path).stores[0].annual_cost == pytest.approx(350_400, abs=50)


def test_a_level_repays_the_capex_at_its_rate(tmp_path):
    contract = market_of(tmp_path).contracts[0]
    for kink, rate in [("below_floor", 0.04), ("above_cap", 0.13)]:
        level = contract.payout.level(kink)
        assert sum(level / (1 + rate) ** year for year in range(1, 51)) == pytest.approx(4.5e6)
    assert (contract.technology, contract.holders) == (2, (2,))


def test_a_floor_alone_has_no_cap(tmp_path):
    market = market_of(tmp_path, values={"contracts.support.cap_rate": None})
    assert market.contracts[0].payout.level("above_cap") is None


def test_existing_plant_is_fixed_and_free(tmp_path):
    gas = market_of(tmp_path).generators[0]
    assert (gas.min_capacity, gas.max_capacity, gas.annual_cost) == (300, 300, 0)


def test_named_scenarios_keep_their_rows_in_order(tmp_path):
    breezy, still = market_of(tmp_path).scenarios
    assert (breezy.name, still.name, breezy.probability) == ("breezy", "still", 0.5)
    np.testing.assert_equal(still.hours, [8, 4, 12])
    np.testing.assert_equal(still.fixed_demand, [950, 1300, 1100])
    np.testing.assert_equal(still.availability, [[1, 1, 1], [0.5, 0.05, 0.25]])
    np.testing.assert_equal(still.variable_cost, [[80, 80, 80], [0, 0, 0]])


def test_scenarios_may_interleave_and_differ_in_length_and_probability(tmp_path):
    series = "scenario,probability,demand,wind\nNA,.75,1,1\n007,.25,2,1\nNA,.75,3,1\n"
    found = [
        (s.name, s.probability, s.hours.tolist(), s.fixed_demand.tolist())
        for s in market_of(tmp_path, series).scenarios
    ]
    assert found == [("NA", 0.75, [1, 1], [1, 3]), ("007", 0.25, [1], [2])]


def test_a_scenario_with_no_probability_is_left_out_with_a_notice(tmp_path, caplog):
    series = "scenario,probability,demand,wind\noff,0,9,1\na,.75,1,1\noff,0,9,1\nb,.25,2,1\n"
    scenarios = market_of(tmp_path, series).scenarios
    found = [(s.name, s.probability, s.fixed_demand.tolist()) for s in scenarios]
    assert found == [("a", 0.75, [1]), ("b", 0.25, [2])]
    assert "left out 'off'" in caplog.text


def test_each_calendar_year_is_an_equally_likely_scenario(tmp_path):
    scenarios = market_of(tmp_path, by_time(end="2021-01-01")).scenarios
    found = [(s.name, s.probability, s.hours.sum()) for s in scenarios]
    assert found == [("2019", 0.5, 8760), ("2020", 0.5, 8784)]


def test_years_leaves_out_a_short_year_and_its_faults(tmp_path):
    frame = by_time(end="2020-02-01")
    frame.loc[len(frame) - 1, "wind"] = math.nan
    market = market_of(tmp_path, frame, {"series.years": [2019]})
    assert_same(market, market_of(tmp_path, by_time()))


def test_entries_of_scenarios_cross_with_the_series_and_each_other(tmp_path):
    values = {
        "scenarios": {"fuel": [50, 90.5], "cap": [900, 900, 2000]},
        "generators.gas.variable_cost_per_mwh": "fuel",
        "demand.price_cap_per_mwh": "cap",
    }
    scenarios = market_of(tmp_path, values=values).scenarios
    found = [(s.fixed_demand[0], s.variable_cost[0, 0], s.price_cap[0]) for s in scenarios]
    assert found == [(d, f, c) for d in (900, 950) for f in (50, 90.5) for c in (900, 900, 2000)]
    assert {s.probability for s in scenarios} == {1 / 12}
    assert len({s.name for s in scenarios}) == 12
    assert scenarios[-1].name == "still, fuel=90.5, cap=2000"


def test_demand_is_scaled_to_each_scenarios_peak_before_clustering(tmp_path):
    values = {"demand.scale_to_peak_mw": 2600}
    assert [s.fixed_demand.max() for s in market_of(tmp_path, values=values).scenarios] == [
        2600
    ] * 2
    still = market_of(tmp_path, values=values | {"series.steps": 1}).scenarios[1]
    assert still.fixed_demand == pytest.approx([2 * (8 * 950 + 4 * 1300 + 12 * 1100) / 24])


def test_only_columns_in_use_steer_the_clustering(tmp_path):
    frame, values = by_time(), {"series.steps": 20}
    noisy = frame.assign(other=np.random.default_rng(0).random(len(frame)))
    assert_same(market_of(tmp_path, noisy, values), market_of(tmp_path, frame, values))


def test_a_case_needs_no_series():
    case = Case(demand={"fixed_mw": 5, "price_cap_per_mwh": 10})
    (scenario,) = case.to_market().scenarios
    assert (scenario.probability, scenario.fixed_demand.tolist()) == (1, [5])


@pytest.mark.parametrize("index", [None, "scenario"])
def test_python_objects_give_the_files_market(tmp_path, index):
    expected = market_of(tmp_path)
    frame = pd.read_csv(tmp_path / "series.csv", index_col=index)
    assert_same(python_case(frame).to_market(), expected)
    assert_same(python_case(tmp_path / "series.csv").to_market(), expected)


def test_a_frame_may_hold_its_times_in_an_index_of_any_zone(tmp_path):
    frame = by_time(end="2020-03-01").set_index("time").rename_axis(None)
    local = frame.tz_localize("UTC").tz_convert("Asia/Tokyo")
    expected = market_of(tmp_path, by_time(), {"series.steps": 9})
    assert_same(python_case(local, steps=9, years=iter([2019])).to_market(), expected)


def test_a_case_is_not_changed_by_later_edits_to_its_frame(tmp_path):
    frame = by_time()
    case = python_case(frame)
    frame.loc[:, "wind"] = 0.0
    assert_same(case.to_market(), market_of(tmp_path, by_time()))


def test_a_case_is_frozen_and_survives_pickling(tmp_path):
    case = load_case(write_case(tmp_path))
    with pytest.raises(FrozenInstanceError):
        case.name = "other"
    assert_same(pickle.loads(pickle.dumps(case)).to_market(), case.to_market())


def test_a_python_object_is_checked_as_it_is_made():
    with pytest.raises(InputError, match=r"Generator: wacc is 7\.1: .*0\.071"):
        Generator(wacc=7.1)


@pytest.mark.parametrize(
    ("series", "values"),
    [
        (SERIES, {}),
        ("scenario,probability,demand,wind\n=a,.3,1,1\n007,.7,2,1\n", {}),
        (by_time(end="2020-03-01"), {"series.years": [2019], "series.steps": 7}),
    ],
    ids=["names", "probabilities", "years"],
)
def test_a_saved_case_gives_the_same_market(tmp_path, series, values):
    case = load_case(write_case(tmp_path, series), values | {"demand.scale_to_peak_mw": 2000})
    case.save(tmp_path / "saved")
    (tmp_path / "series.csv").unlink()
    assert_same(load_case(tmp_path / "saved").to_market(), case.to_market())


def test_saving_a_case_replaces_an_earlier_save_and_nothing_else(tmp_path):
    case = load_case(write_case(tmp_path))
    written = (tmp_path / "case.toml").read_bytes()
    with pytest.raises(InputError, match="cannot save here"):
        case.risk_neutral().save(tmp_path)
    assert (tmp_path / "case.toml").read_bytes() == written

    case.save(tmp_path / "saved")
    case.without_contracts().save(tmp_path / "saved")
    assert load_case(tmp_path / "saved").to_market().contracts == ()


def test_an_argument_of_the_wrong_kind_is_refused_by_name():
    case = load_case("toy")
    with pytest.raises(InputError, match="values: found"):
        case.with_values(["storage.ldes.wacc=0.08"])
    with pytest.raises(InputError, match="folder: found None"):
        case.save(None)
    with pytest.raises(InputError, match="progress: found True"):
        solve(case, progress=True)


def test_risk_neutral_and_without_contracts_leave_the_original_alone(tmp_path):
    case = load_case(write_case(tmp_path))
    market = case.risk_neutral().without_contracts().to_market()
    assert market.stores[0].risk.is_neutral
    assert market.contracts == ()
    assert_same(case.to_market(), market_of(tmp_path))


@pytest.mark.parametrize(
    ("name", "scenarios", "steps", "technologies"),
    [("toy", 3, 4, 2), ("gb-real", 60, 1440, 7), ("pjm-contracts", 400, 89, 3)],
)
def test_the_outside_cases_load(shared, name, scenarios, steps, technologies):
    market = load_case(shared / "cases" / name).to_market()
    assert [scenario.steps for scenario in market.scenarios] == [steps] * scenarios
    assert len(market.technologies) == technologies
    assert market.probabilities.sum() == pytest.approx(1)
