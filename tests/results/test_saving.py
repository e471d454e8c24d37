import errno
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import equilibrium
from equilibrium import InputError, load_solution
from equilibrium.results import dispatch_table
from tests.same_solution import assert_same_solution
from tests.worked_example import FLOOR, example_case, example_solution, traded_example


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def negotiated(names=("low", "high", "entrant"), contract="support"):
    terms = FLOOR | {"pricing": "negotiated", "technology": names[2]}
    return example_solution(example_case({contract: terms}, names=names), [20 / 3], [0, 700, 0])


@pytest.fixture
def saved(tmp_path):
    example_solution().save(tmp_path / "results")
    return tmp_path / "results"


def edit_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("make", [example_solution, negotiated, traded_example])
def test_results_load_as_they_were_saved_wherever_they_move(tmp_path, make):
    solution = make()
    solution.save(tmp_path / "first")
    assert_same_solution(load_solution((tmp_path / "first").rename(tmp_path / "moved")), solution)


def test_the_summary_has_the_keys_that_scripts_rely_on(tmp_path):
    traded_example().save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {"version", "method", "solver", "residual", "iterations", "seconds"} <= summary.keys()
    assert (summary["format"], summary["status"]) == (1, "not_converged")
    assert summary["capacity_mw"] == {"existing": 500, "entrant": 700, "spare": 0}
    assert summary["contracts"]["future"] == {
        "premium_per_kw_year": pytest.approx(43.8),
        "volume_mw": {"existing": 100, "entrant": -350, "spare": 0},
        "consumer_volume_mw": 250,
    }


@pytest.mark.parametrize(
    "names", [("=1+1", "'=1+1", "=A1"), ("NA", "01", "nan"), ("-5", '+a, "b"', "@Møre [1].x")]
)
def test_awkward_names_stay_text_and_load_unchanged(tmp_path, names):
    solution = negotiated(names, contract="=SUM(1)")
    solution.save(tmp_path)
    for path in tmp_path.glob("*.csv"):
        labels = pd.read_csv(path, dtype=str, keep_default_na=False).iloc[:, 0]
        assert not labels.str.startswith(("=", "+", "-", "@")).any()
    assert_same_solution(load_solution(tmp_path), solution)


@pytest.mark.parametrize("rows", [1, 2, 3, 100])
def test_scenarios_of_different_lengths_cross_batches_intact(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(dispatch_table, "_ROWS_AT_A_TIME", rows)
    series = pd.DataFrame({"scenario": list("abbbbcc"), "demand": np.arange(7.0)})
    case = equilibrium.Case(
        series=series,
        demand={"fixed_mw": "demand", "flexible_mw": 2, "price_cap_per_mwh": 100},
        generators={"gas": {"capacity_mw": 5, "variable_cost_per_mwh": 10}},
    )
    solution = equilibrium.solve(case, "planner")
    solution.save(tmp_path)
    assert_same_solution(load_solution(tmp_path), solution)
    on_disk = pd.read_parquet(tmp_path / "dispatch.parquet")
    assert on_disk["fixed_demand_mw"].tolist() == series["demand"].tolist()
    assert on_disk["price_per_mwh"].tolist() == solution.prices.tolist()


def test_loaded_results_can_be_saved_over_themselves(saved):
    load_solution(saved).save(saved)
    assert_same_solution(load_solution(saved), example_solution())


def test_an_unbounded_result_replaces_every_earlier_table(saved):
    case = equilibrium.load_case("toy", {"contracts.support.floor_rate": 0.09})
    equilibrium.solve(case).save(saved)
    assert {path.name for path in saved.iterdir()} == {"case", "manifest.json", "summary.json"}
    loaded = load_solution(saved)
    assert loaded.status == "unbounded"
    with pytest.raises(InputError, match=r"Lower contracts\.support\.floor_rate"):
        _ = loaded.capacity_mw


@pytest.mark.parametrize("make", [example_solution, negotiated, traded_example])
def test_a_point_that_is_not_finite_saves_as_strict_json_and_loads_unsolved(tmp_path, make):
    solution = make()
    unknown = {name: getattr(solution.point, name) * np.nan for name in ("capacity", "payout")}
    replace(solution, point=replace(solution.point, **unknown)).save(tmp_path)
    json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert load_solution(tmp_path).status == "not_converged"


def test_an_edited_capacity_no_longer_counts_as_solved(saved):
    edit_summary(saved, capacity_mw={"existing": 500, "entrant": 710, "spare": 0})
    assert load_solution(saved).status == "not_converged"


def test_keys_that_a_later_version_adds_are_passed_over(saved):
    edit_summary(saved, weather="fine")
    assert load_solution(saved).status == "solved"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format 2.*Upgrade"),
        ({"capacity_mw": {"existing": 500}}, "lacks 'entrant'"),
        ({"status": "unbounded"}, "the saved case is not"),
        ({"iterations": "many"}, "iterations"),
    ],
)
def test_a_summary_that_does_not_fit_is_refused(saved, changes, message):
    edit_summary(saved, **changes)
    with pytest.raises(InputError, match=message):
        load_solution(saved)


@pytest.mark.parametrize(
    "name",
    ["summary.json", "scenarios.csv", "dispatch.parquet", "case/case.toml", "case/series.parquet"],
)
def test_a_missing_or_damaged_file_is_named(saved, name):
    path = saved / name
    whole = path.read_bytes()
    for content in (whole[:60], b"\xff\x00" * 9, b"[" * 100_000, None):
        path.unlink()
        if content:
            path.write_bytes(content)
        with pytest.raises(InputError, match=path.name):
            load_solution(saved)


def test_dispatch_rows_out_of_order_are_refused(saved):
    pd.read_parquet(saved / "dispatch.parquet")[::-1].to_parquet(saved / "dispatch.parquet")
    with pytest.raises(InputError, match="row 1 should be step 0 of scenario 'low'"):
        load_solution(saved)


def test_running_out_of_room_in_any_file_loses_nothing(saved, tmp_path_factory):
    resource = pytest.importorskip("resource")
    solution, trial = traded_example(), tmp_path_factory.mktemp("trial")
    solution.save(trial)
    before, limits = files(saved.parent), resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (0, *(len(content) - 20 for content in files(trial).values())):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OSError, match="nothing was saved") as raised:
                solution.save(saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert raised.value.errno == errno.EFBIG
        assert files(saved.parent) == before


def test_loading_restores_results_whose_replacement_was_cut_short(saved, monkeypatch):
    monkeypatch.chdir(saved)
    rename, allowed = os.rename, iter(range(3))

    def failing(source, target):
        if next(allowed, None) is None:
            raise OSError(errno.EIO, "the disk has gone")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", failing)
        with pytest.raises(OSError, match="nothing was saved"):
            traded_example().save(saved)
    assert not (saved / "summary.json").exists()
    assert_same_solution(load_solution(saved), example_solution())


def test_results_of_format_1_still_load_and_can_be_replaced(request, tmp_path):
    sample = shutil.copytree(request.config.rootpath / "tests/formats/results-1", tmp_path / "copy")
    solution = load_solution(sample)
    assert solution.status == "solved"
    known = {"wind": 2354.777, "ldes": 730.614}  # from reference/toy/expected.toml
    assert solution.capacity_mw.to_dict() == pytest.approx(known, abs=0.01)
    for name in ("technologies", "scenarios", "contracts"):
        then = pd.read_csv(sample / f"{name}.csv", index_col=0)
        pd.testing.assert_frame_equal(getattr(solution, name)[then.columns], then, atol=1e-5)
    solution.save(sample)
