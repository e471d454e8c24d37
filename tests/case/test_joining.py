import numpy as np
import pandas as pd
import pytest

from equilibrium import InputError, load_case
from tests.case.samples import assert_same, assert_says, by_time, market_of, write_case

HOURLY = by_time(step="1h")
TWO_YEARS = by_time(end="2021")


def joined(folder, frames, values=None):
    """The frames are written as 0.csv, 1.csv and so on."""
    for number, frame in enumerate(frames):
        write_case(folder, frame, name=f"{number}.csv")
    files = [f"{number}.csv" for number in range(len(frames))]
    return load_case(folder, {"series.file": files} | (values or {}))


def joining_faults(folder, frames, values=None):
    with pytest.raises(InputError) as raised:
        joined(folder, frames, values)
    return raised.value.faults


def demand(frame):
    return frame[["time", "demand"]]


def wind(frame):
    return frame[["time", "wind"]]


def test_files_join_on_time_and_not_on_row(tmp_path):
    case = joined(tmp_path, [demand(TWO_YEARS), wind(TWO_YEARS).sample(frac=1, random_state=0)])
    assert_same(case.to_market(), market_of(tmp_path, TWO_YEARS))


def test_files_of_one_column_follow_each_other(tmp_path):
    parts = [demand(TWO_YEARS)[900:], demand(TWO_YEARS)[:900], wind(TWO_YEARS)]
    case = joined(tmp_path, parts, {"series.file": "*.csv"})
    assert_same(case.to_market(), market_of(tmp_path, TWO_YEARS))


def test_half_hours_are_averaged_to_the_hours_of_another_file(tmp_path, caplog):
    halves = by_time(step="30min").eval("demand = demand + 8 * (index % 2) - 4")
    case = joined(tmp_path, [demand(halves), wind(HOURLY)])
    assert_same(case.to_market(), market_of(tmp_path, HOURLY))
    assert "0.csv: averaged to steps of 1 h" in caplog.text
    finer = case.with_values({"series.step_hours": 0.5}).to_market().scenarios[0]
    np.testing.assert_equal(finer.fixed_demand, halves["demand"].to_numpy())
    np.testing.assert_equal(finer.availability[1], halves["wind"].to_numpy())


def test_a_bad_cell_cannot_hide_in_an_average(tmp_path):
    halves = by_time(step="30min").assign(wind=0.0)
    halves.loc[5, "wind"] = 1.5
    assert_says(joining_faults(tmp_path, [demand(HOURLY), wind(halves)]), "1.csv, row 7", "1.5")


@pytest.mark.parametrize(("start", "step"), [("2019", "1D"), ("2018-12-31", "7D"), ("2019", "MS")])
def test_a_coarser_file_holds_through_the_steps_of_a_finer(tmp_path, start, step):
    coarse = demand(by_time(start, "2020-01-06", step))
    case = joined(tmp_path, [coarse, wind(SIX := by_time(step="6h"))], {"series.years": [2019]})
    expected = pd.merge_asof(wind(SIX), coarse, on="time")
    assert_same(case.to_market(), market_of(tmp_path, expected))


def test_steps_that_do_not_nest_are_cut_where_either_changes(tmp_path):
    eights, twelves = by_time(step="8h"), by_time()
    scenario = joined(tmp_path, [demand(eights), wind(twelves)]).to_market().scenarios[0]
    np.testing.assert_equal(scenario.hours, [8, 4, 4, 8] * 365)
    assert scenario.fixed_demand @ scenario.hours == 8 * eights["demand"].sum()
    assert scenario.availability[1] @ scenario.hours == 12 * twelves["wind"].sum()


def test_clashing_names_are_refused_until_renamed(tmp_path):
    frame = by_time()
    parts = [part(frame).set_axis(["time", "value"], axis=1) for part in (demand, wind)]
    values = {"demand.fixed_mw": "value", "generators.wind.availability": 1}
    assert_says(joining_faults(tmp_path, parts, values), "0.csv and", "1.csv both", "rename")
    files = [{"path": f"{n}.csv", "rename": {"value": c}} for n, c in enumerate(["demand", "wind"])]
    case = joined(tmp_path, parts, {"series.file": files})
    assert_same(case.to_market(), market_of(tmp_path, frame))


def test_a_clash_in_a_column_that_nothing_uses_is_no_fault(tmp_path):
    parts = [part(by_time()).assign(national=1) for part in (demand, wind)]
    assert_same(joined(tmp_path, parts).to_market(), market_of(tmp_path, by_time()))


def test_each_file_may_have_its_own_zone(tmp_path):
    shifted = wind(by_time()).assign(time=lambda frame: frame["time"] - pd.Timedelta("5h"))
    values = {"series.file": ["0.csv", {"path": "1.csv", "timezone": "-05:00"}]}
    case = joined(tmp_path, [demand(by_time()), shifted], values)
    assert_same(case.to_market(), market_of(tmp_path, by_time()))


def test_years_that_one_file_lacks_are_not_dropped_in_silence(tmp_path):
    parts = [demand(by_time()), wind(TWO_YEARS)]
    assert_says(joining_faults(tmp_path, parts), "0.csv has no rows in 2020", "years = [2019]")
    case = joined(tmp_path, parts, {"series.years": 2019})
    assert_same(case.to_market(), market_of(tmp_path, by_time()))


def test_hours_that_one_file_lacks_are_not_dropped_in_silence(tmp_path, caplog):
    parts = [demand(by_time()), wind(by_time())[1:]]
    assert_says(joining_faults(tmp_path, parts), "1.csv lacks 12 h", "2019-01-01 00:00", '"skip"')
    case = joined(tmp_path, parts, {"series.gaps": "skip"})
    assert "leaves out 12 h of 2019" in caplog.text
    assert_same(case.to_market(), market_of(tmp_path, by_time()[1:]))


def test_a_gap_between_two_files_is_refused(tmp_path):
    parts = [by_time()[:100], by_time()[102:]]
    assert_says(joining_faults(tmp_path, parts), "0.csv stops", "gap of 24 h")


def test_a_bad_cell_is_found_in_its_own_file(tmp_path):
    parts = [by_time()[:100], by_time()[100:].reset_index(drop=True)]
    parts[1].loc[3, "demand"] = np.nan
    assert_says(joining_faults(tmp_path, parts), "1.csv, row 5, column 'demand' is empty")


def test_an_unused_file_is_reported_once(tmp_path, caplog):
    case = joined(tmp_path, [by_time(), by_time()[["time"]].assign(price=1)])
    case.with_values({"demand.flexible_mw": 5})
    assert caplog.text.count("No key uses a column of") == 1


def test_named_scenarios_cannot_be_joined(tmp_path):
    parts = [demand(by_time()), wind(by_time()).assign(scenario="a")]
    assert_says(joining_faults(tmp_path, parts), "1.csv has a scenario column")
