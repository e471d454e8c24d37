import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.studies import sweep_record, sweep_rows
from equilibrium.studies.sweep import sweep
from tests.command_line import run_command

WEIGHT, FLOOR = "generators.entrant.risk.expectation_weight", "contracts.support.floor_rate"
WEIGHTS = {WEIGHT: [0, 0.5, 1]}
SAMPLE = Path(__file__).parents[1] / "formats/sweep-1"


@pytest.fixture
def case():
    return eq.load_case("risk-averse")


@pytest.fixture
def solves(monkeypatch):
    """The settings of each solve that a sweep makes."""
    made, solve = [], sweep_rows.solve_with
    monkeypatch.setattr(sweep_rows, "solve_with", lambda *a: made.append(a[2]) or solve(*a))
    return made


def entrant_mw(weight):
    """The margin is 170 - 0.2 K or 210 - 0.2 K, against a cost of 29.881188 $/MWh."""
    return (170 + 20 * weight - 29.881188) / 0.2


@pytest.mark.parametrize("method", ["newton", "grid"])
def test_each_combination_has_one_row_with_its_closed_form(case, tmp_path, method):
    vary = WEIGHTS | {"generators.existing.capacity_mw": [500, 400]}
    table = sweep(case, vary, tmp_path, method=method)
    expected = [entrant_mw(weight) + more for weight in WEIGHTS[WEIGHT] for more in (0, 100)]
    assert table["capacity_mw[entrant]"].tolist() == pytest.approx(expected, abs=0.01)
    assert (table["status"] == "solved").all()
    assert (table["residual"] <= 1e-6).all()
    saved = pd.read_csv(tmp_path / "sweep.csv")
    pd.testing.assert_frame_equal(*(t.drop(columns="message") for t in (saved, table)))


def test_a_point_starts_from_its_neighbours_capacities(case, solves):
    sweep(case, WEIGHTS)
    assert solves[0].start is None
    assert solves[1].start == pytest.approx([500, entrant_mw(0)], abs=0.01)


def test_points_that_fail_do_not_stop_the_others_and_only_a_crash_is_retried(monkeypatch, tmp_path):
    case, vary = eq.load_case("risk-averse-floor"), {FLOOR: [0.09, "=1+1", 0.04, 0.05]}
    solve = sweep_rows.solve_with

    def short_of_memory(case, *others):
        if case.to_dict()["contracts"]["support"]["floor_rate"] == 0.04:
            raise MemoryError("no room")
        return solve(case, *others)

    with monkeypatch.context() as patch:
        patch.setattr(sweep_rows, "solve_with", short_of_memory)
        table = sweep(case, vary, tmp_path)
    assert table["status"].tolist() == ["unbounded", "invalid", "failed", "solved"]
    assert table["message"].str.len().gt(0).tolist() == [True, True, True, False]
    assert "\n'=1+1,invalid" in (tmp_path / "sweep.csv").read_text()
    assert sweep(case, vary, tmp_path)["status"][2] == "solved"


def test_technologies_may_differ_between_points(case):
    existing = {"capacity_mw": 500, "variable_cost_per_mwh": 10}
    table = sweep(case, {"generators.existing": [None, existing]})
    assert (table["status"] == "solved").all()
    assert table["capacity_mw[existing]"].isna().tolist() == [True, False]


def test_a_misspelt_key_is_bad_input_and_writes_nothing(capsys, tmp_path):
    vary = "--vary=storage.ldes.wac=0.05,0.06"
    status, _, err = run_command(capsys, "sweep", "toy", vary, "--out", tmp_path / "out")
    assert status == 2
    assert "wacc" in err
    assert not (tmp_path / "out").exists()


def test_the_command_exits_with_1_unless_every_point_is_solved(capsys, tmp_path):
    line = "sweep", "risk-averse-floor", "--out", tmp_path
    status, out, err = run_command(capsys, *line, f"--vary={FLOOR}=0.04,0.05")
    assert (status, "820.8" in out, err.count("Solving with")) == (0, True, 1)
    status, out, err = run_command(capsys, *line, f"--vary={FLOOR}=0.04,0.05,0.09")
    assert (status, "2 solved, 1 unbounded" in out, "2 of 3 points" in err) == (1, True, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_sweep_resumes_to_the_very_table_of_an_uninterrupted_one(tmp_path, solves, how):
    vary = {FLOOR: [0.02, 0.04, 0.09, 0.06], "storage.ldes.risk.expectation_weight": [0.5, 0.7, 1]}
    options = [f"--vary={key}={','.join(map(str, values))}" for key, values in vary.items()]
    program = f"""
import os, signal, sys
from equilibrium.cli import main
from equilibrium.studies import sweep_record, sweep_rows
signal.signal(signal.SIGINT, signal.default_int_handler)
solve, left = sweep_rows.solve_with, iter(range(5))
def solve_or_die(*given):
    if next(left, None) is None:
        os.kill(os.getpid(), signal.{how})
    return solve(*given)
sweep_rows.solve_with, sweep_record.WORK_PER_SAVE = solve_or_die, 0
main(sys.argv[1:])
"""
    line = [sys.executable, "-c", program, "sweep", "toy", *options, "--out", tmp_path / "killed"]
    assert subprocess.run(line, capture_output=True).returncode == -getattr(signal, how)
    assert len(pd.read_csv(tmp_path / "killed/sweep.csv")) == 5
    sweep(eq.load_case("toy"), vary, tmp_path / "killed")
    assert len(solves) == 12 - 5
    sweep(eq.load_case("toy"), vary, tmp_path / "whole")
    resumed, whole = ((tmp_path / name / "sweep.csv").read_bytes() for name in ("killed", "whole"))
    assert resumed == whole


def test_an_interrupt_in_python_saves_every_finished_point(case, tmp_path, monkeypatch):
    def interrupt(done, _):
        if done == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweep_record, "WORK_PER_SAVE", 1e9)
    with pytest.raises(KeyboardInterrupt):
        sweep(case, WEIGHTS, tmp_path, progress=interrupt)
    assert len(pd.read_csv(tmp_path / "sweep.csv")) == 2


@pytest.mark.parametrize(
    ("values", "vary", "options", "difference"),
    [
        ({"demand.flexible_mw": 1001}, WEIGHTS, {}, "a different case"),
        ({}, {WEIGHT: [0, 1]}, {}, "weight=0.5, which this one lacks"),
        ({}, WEIGHTS, {"tolerance": 1e-8}, "the tolerance 1e-06, not 1e-08"),
        ({}, WEIGHTS, {"method": "grid"}, "the method newton, not grid"),
    ],
)
def test_another_sweep_is_neither_resumed_nor_lost(
    case, tmp_path, solves, values, vary, options, difference
):
    shutil.copytree(SAMPLE, out := tmp_path / "out")
    with pytest.raises(eq.InputError, match=f"{difference}.*--overwrite"):
        sweep(case.with_values(values), vary, out, **options)
    assert (out / "sweep.csv").read_bytes() == (SAMPLE / "sweep.csv").read_bytes()
    sweep(case.with_values(values), vary, out, overwrite=True, **options)
    assert len(solves) == len(vary[WEIGHT]) == len(pd.read_csv(out / "sweep.csv"))


def test_a_change_in_a_column_that_only_some_points_use_is_noticed(case, tmp_path):
    def run(other):
        (tmp_path / "s.csv").write_text(f"scenario,demand,other\nlow,600,{other}\nhigh,800,900\n")
        changed = case.with_values({"series.file": str(tmp_path / "s.csv")})
        return sweep(changed, {"demand.fixed_mw": ["demand", "other"]}, tmp_path / "out")

    run(700)
    with pytest.raises(eq.InputError, match="a different case"):
        run(701)


def test_an_edited_table_is_not_overwritten(case, tmp_path):
    sweep(case, WEIGHTS, tmp_path)
    (tmp_path / "sweep.csv").write_text("my notes")
    with pytest.raises(eq.InputError, match="has been edited"):
        sweep(case, WEIGHTS, tmp_path, overwrite=True)


def test_a_sweep_saved_in_format_1_resumes_and_takes_more_values(case, tmp_path, solves):
    shutil.copytree(SAMPLE, tmp_path / "out")
    table = sweep(case, {WEIGHT: [0, 0.25, 0.5, 1]}, tmp_path / "out")
    assert len(solves) == 1
    expected = [entrant_mw(weight) for weight in table[WEIGHT]]
    assert table["capacity_mw[entrant]"].tolist() == pytest.approx(expected, abs=0.01)
