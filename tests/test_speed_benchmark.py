"""The parts of benchmarks/speed.py run on a tiny case, in this process. No time is judged."""

import importlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.case.case_file import locate


@pytest.fixture(scope="module")
def modules():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        return importlib.import_module("speed"), importlib.import_module("speed_jobs")


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """gb2035 on two days, with one gas cost."""
    folder, hours = tmp_path_factory.mktemp("tiny"), np.arange(48)
    wind = 0.45 + 0.4 * np.sin(hours / 7)
    columns = {"scenario": "days", "demand": 5 + np.sin(hours / 3.8)}
    columns |= {"solar": np.sin(hours / 3.8).clip(0), "onshore_wind": 0.6 * wind}
    pd.DataFrame(columns | {"offshore_wind": wind}).to_csv(folder / "days.csv", index=False)
    text = locate("gb2035").read_text(encoding="utf-8").replace("[78, 150, 220]", "[150]")
    text = text.replace("synthetic_weather.csv.gz", "days.csv").replace("1440", "48")
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return str(folder)


@pytest.fixture
def bench(modules, tiny, monkeypatch):
    speed, jobs = modules

    def job(self, name, **arguments):
        run = getattr(jobs, name)
        if "repeats" in run.__code__.co_varnames:
            arguments["repeats"] = 1
        return json.loads(json.dumps(run(self.case, **arguments))) | {"megabytes": 1}

    monkeypatch.setattr(speed.Bench, "job", job)
    monkeypatch.setattr(speed, "COUNTS", (1, 2))
    monkeypatch.setattr(speed, "gas_costs", lambda _: {"scenarios.gas_cost": [78, 220]})
    return speed.Bench(tiny)


@pytest.mark.parametrize(
    "part",
    [
        *("planner", "unclustered", "inflexible", "threads", "validate", "huge"),
        *("regimes", "scenarios", "stores", "contracts", "kernel"),
    ],
)
def test_a_part_gives_its_rows_and_finds_no_fault(modules, bench, part):
    if part == "kernel":
        pytest.importorskip("clarabel", reason="the kernel's row needs Clarabel")
    rows = list(modules[0].PARTS[part](bench))
    assert {len(row) for row in rows} == {5}
    assert bench.faults == []


def test_the_small_case_of_the_warm_up_draws_no_notice(modules):
    assert not eq.load_case("gb2035", modules[0].SMALL).notices


def test_the_steps_written_out_are_the_same_market(bench, tiny, tmp_path):
    bench.run("write_steps", folder=tmp_path)
    ours, theirs = (eq.solve(eq.load_case(source)) for source in (tmp_path, tiny))
    assert ours.point.capacity == pytest.approx(theirs.point.capacity, abs=0.1)


def test_compilation_is_timed_on_a_case_with_every_part(modules, bench, tiny, monkeypatch):
    speed = modules[0]
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    found = bench.run("compilation", variants=[speed.SMALL | speed.EVERY_PART], max_rounds=1)
    market = eq.load_case(tiny, speed.EVERY_PART).to_market()
    assert len(found["seconds"]) == 1
    assert all([market.design_choices, market.interconnectors, market.price_indices])
