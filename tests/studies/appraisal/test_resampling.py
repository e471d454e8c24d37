import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.methods.base import Settings
from equilibrium.studies.appraisal import again, resampling
from tests.two_demands import CASE, contract


def long_case(weights):
    """Long enough, and with enough flexible demand, for profit to have only small kinks."""
    random = np.random.default_rng(0)
    years = [
        pd.DataFrame({"scenario": name, "hours": 1, "load": random.uniform(500, top, 700)})
        for name, top in (("a", 700), ("b", 900), ("c", 1100))
    ]
    total = sum(weights)
    drawn = [y.assign(probability=w / total) for y, w in zip(years, weights, strict=True) if w]
    keys = {key: value for key, value in CASE.to_dict().items() if key != "scenarios"}
    keys["generators"]["gas"]["variable_cost_per_mwh"] = 10
    return eq.Case(series=pd.concat(drawn), **keys)


def test_a_predicted_resample_is_a_cold_solve_of_the_years_drawn():
    odds, floor = np.array([1, 2, 3]), contract("cap_and_floor", floor_per_kw_year=380)
    case = long_case(odds)
    appraisal = eq.appraise(case, options={"floor": {"set": floor}}, resamples=6)
    last = appraisal.resamples.loc[6, "floor"]
    cold = eq.solve(long_case(odds * appraisal.draws.loc[6].to_numpy()).with_values(floor))
    assert last["capacity_mw[entrant]"] == pytest.approx(cold.capacity_mw["entrant"], abs=0.01)
    assert last["bill_per_mwh"] == pytest.approx(cold.expected["bill_per_mwh"], rel=1e-5)
    assert set(appraisal.resamples["status"]) == {"solved"}


@pytest.mark.parametrize(
    ("steps_searched", "reason"),
    [(10, "entry never stops"), (0, "no equilibrium was found nearby")],
)
def test_resamples_with_no_equilibrium_are_counted_and_give_no_range(
    monkeypatch, steps_searched, reason
):
    """Exporting the entrant's power costs 110 in all, so the dear year alone has no end of it."""
    monkeypatch.setattr(again, "MOST_STEPS_SEARCHED", steps_searched)
    series = pd.DataFrame({"scenario": ["cheap", "dear"], "hours": 1, "abroad": [90, 120]})
    keys = {key: value for key, value in CASE.to_dict().items() if key != "scenarios"}
    keys["generators"]["gas"]["variable_cost_per_mwh"] = 10
    keys["demand"]["fixed_mw"] = 700
    keys["interconnectors"] = {"link": {"price_per_mwh": "abroad", "capacity_mw": 1}}
    link = {"capacity_mw": "none", "annual_cost_per_kw_year": 10 * 8.76}
    appraisal = eq.appraise(
        eq.Case(series=series, **keys),
        options={
            "open": {"set": {"interconnectors": {"link": link}} | contract(strike_per_kw_year=1)}
        },
        resamples=4,
        seed=1,
    )
    statuses = appraisal.resamples["status"].xs("open", level="option")
    assert list(statuses == "solved") == list(appraisal.draws["cheap"] > 0)
    failed = (statuses != "solved").sum()
    assert f"open in {failed} ({reason})" in " ".join(appraisal.findings)
    interval = appraisal.intervals.loc["open", "bill_per_mwh"]
    assert interval["resamples_used"] == 4 - failed
    assert interval[["low", "high"]].isna().all()


def test_one_year_cannot_be_resampled():
    keys = CASE.to_dict()
    keys["demand"]["fixed_mw"] = 700
    appraisal = eq.appraise(eq.Case(**keys), options={"same": {}})
    assert appraisal.resamples.empty
    assert "not resampled, as the case has only one" in " ".join(appraisal.findings)


def test_a_draw_that_comes_again_is_not_solved_again(monkeypatch):
    solved = []

    def solve(_, draw, threads):
        solved.append(draw)
        return dict(draw)

    monkeypatch.setattr(resampling._Resampler, "solve", solve)
    drawn = resampling.draws(["wet", "dry"], 20, seed=0)
    assert list(resampling.resampled([], drawn, "store", Settings(threads=1))) == drawn
    assert len(solved) == 3
