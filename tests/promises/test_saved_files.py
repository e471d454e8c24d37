"""What the release saved opens whole. It wrote every sample in `tests/formats`."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import equilibrium as eq

FORMATS = Path(__file__).parents[1] / "formats"
HALF_SWEEPS = {
    "sweep-1-half-traded": (
        FORMATS / "case-1-saved",
        {
            "contracts.future.strike_per_mwh": [40, 60],
            "contracts.support.floor_rate": [0.03, 0.04, 0.05],
        },
    ),
    "sweep-1-half-signed": (
        FORMATS / "results-1-unbounded" / "case",
        {
            "contracts.support.floor_sharing": [0.1, 0.3],
            "contracts.support.pricing": ["zero_premium", "negotiated"],
            "contracts.support.cap_rate": [0.12, None],
        },
    ),
}


def half_sweep(name):
    source, vary = HALF_SWEEPS[name]
    saved = json.loads((FORMATS / name / "sweep.json").read_text(encoding="utf-8"))
    return eq.load_case(source, {"contracts": saved["case"]["contracts"]}), vary


@pytest.mark.parametrize("name", ["results-1", "results-1-traded", "results-1-grid"])
def test_results_open_with_every_table_and_can_be_saved_over(name, tmp_path):
    sample = shutil.copytree(FORMATS / name, tmp_path / "copy")
    solution, summary = eq.load_solution(sample), json.loads((sample / "summary.json").read_text())
    assert solution.status == "solved"
    assert eq.validate(solution).valid
    assert solution.capacity_mw.to_dict() == summary["capacity_mw"]
    assert len(solution.equilibria) == len(summary.get("equilibria", []))
    assert len(solution.history) == len(summary["history"])
    for table in ("technologies", "scenarios", "contracts"):
        then = pd.read_csv(sample / f"{table}.csv", index_col=0)
        pd.testing.assert_frame_equal(getattr(solution, table)[then.columns], then, atol=1e-5)
    solution.save(sample)


def test_unbounded_results_open_with_their_cause():
    solution = eq.load_solution(FORMATS / "results-1-unbounded")
    assert solution.status == "unbounded"
    assert "contracts.support.floor_rate" in solution.message


def test_a_saved_case_gives_the_equilibrium_that_the_release_found():
    then = json.loads((FORMATS / "results-1-traded" / "summary.json").read_text())
    solution = eq.solve(eq.load_case(FORMATS / "case-1-saved"))
    assert solution.capacity_mw.to_dict() == pytest.approx(then["capacity_mw"], abs=0.05)


@pytest.mark.parametrize("name", HALF_SWEEPS)
def test_a_half_finished_sweep_keeps_its_rows_and_solves_the_rest(name, tmp_path):
    out, done = shutil.copytree(FORMATS / name, tmp_path / "out"), []
    then = pd.read_csv(out / "sweep.csv").select_dtypes("number")
    table = eq.sweep(*half_sweep(name), out, progress=lambda count, _: done.append(count))
    assert done == list(range(len(then) + 1, len(table) + 1))
    assert set(table["status"]) == {"solved"}
    kept = then.columns.difference(HALF_SWEEPS[name][1].keys()).drop("message")
    pd.testing.assert_frame_equal(table[kept].head(len(then)), then[kept], rtol=1e-14, atol=0)


def test_a_study_opens_with_every_point_and_figure(tmp_path):
    study = eq.load_study(FORMATS / "study-1")
    for name, table in (("points", study.points.reset_index()), ("returns", study.returns)):
        then = pd.read_csv(FORMATS / "study-1" / f"{name}.csv").dropna(axis=1, how="all")
        numbers = then.select_dtypes("number").columns
        pd.testing.assert_frame_equal(table[numbers], then[numbers], check_dtype=False)
    assert study.figure(3).axes
