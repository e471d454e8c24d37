import math
from dataclasses import replace

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.reports.study import study
from equilibrium.results import solving
from equilibrium.studies.records import CHANGES
from tests.small_study import STORE, small_study

TINY = {"floors": 0.04, "caps": None, "sharing": 0, "weights": 1, "bargaining_powers": 1}
AVERSE = {"expectation_weight": 0.7, "tail_probability": 0.4}


def words_of(figure):
    """Those that stand in place of a drawing."""
    (panel,) = figure.axes
    return " ".join(panel.texts[0].get_text().split())


def case_of(row, case):
    """The case that a row describes, built as a user would."""
    if row["role"] == "benchmark":
        consumer = case.to_dict()["consumer"]
        return case.risk_neutral().with_values({"contracts": None, "consumer": consumer})
    case = case.with_values({"storage.ldes.risk.expectation_weight": row["expectation_weight"]})
    if math.isnan(row["floor_rate"]):
        return case.without_contracts()
    terms = {name: row[name] for name in ("pricing", "floor_rate")}
    terms["floor_sharing"] = row["sharing"]
    if not math.isnan(row["cap_rate"]):
        terms |= {"cap_rate": row["cap_rate"], "cap_sharing": row["sharing"]}
    if row["pricing"] == "negotiated":
        terms["investor_bargaining_power"] = row["investor_bargaining_power"]
    for key in ("max_volume_mw", "term_years", "max_payment_per_kw_year"):
        terms[key] = case.to_dict()["contracts"]["support"].get(key)
    return case.with_values(
        {"contracts.support": terms | {"type": "cap_and_floor", "technology": "ldes"}}
    )


def assert_rows_match_plain_solves(points, case):
    base = eq.solve(case_of(points.iloc[0], case)).welfare
    for _, row in points[points["firm"] != 0].iterrows():
        plain = eq.solve(case_of(row, case))
        assert row["status"] == plain.status
        if plain.status != "solved":
            continue
        change, ldes = plain.welfare - base, plain.technologies.loc["ldes"]
        money = [
            *change["expected_per_year"][["social", "consumer"]],
            change.loc["consumer", "risk_adjusted_per_year"],
            plain.expected["transfer_per_year"],
        ]
        assert row["capacity_mw"] == pytest.approx(ldes["capacity_mw"], abs=0.02)
        assert row["risk_premium"] == pytest.approx(ldes["risk_premium"], abs=1e-5)
        assert list(row[[*CHANGES, "expected_transfer_per_year"]]) == pytest.approx(money, abs=2e4)
        for _, contract in plain.contracts.iterrows():
            for name in (f"{end}premium_per_kw_year" for end in ("", "lowest_", "highest_")):
                assert row[name] == pytest.approx(contract[name], abs=0.02)


def test_every_point_is_what_a_plain_solve_gives():
    assert_rows_match_plain_solves(small_study().points, eq.load_case("toy"))


@pytest.mark.parametrize(
    "values",
    [
        {"generators.wind.risk": AVERSE},
        {"contracts.support.max_volume_mw": 700},
        {"contracts.support.term_years": 25, "contracts.support.max_payment_per_kw_year": 90},
    ],
    ids=["other investors are averse", "volume is limited", "there is a term and a payment limit"],
)
def test_so_it_is_where(values):
    case = eq.load_case("toy", values)
    points = study(case, **TINY).points
    assert points["capacity_mw"].iloc[0] == pytest.approx(826.4, abs=0.1)  # by the planner
    assert_rows_match_plain_solves(points, case)


def test_every_design_keeps_to_the_limit_of_its_scheme(caplog):
    values = {"schemes.window.max_volume_mw": 700, "contracts.support.scheme": "window"}
    points = study(eq.load_case("toy", values), **TINY).points
    assert_rows_match_plain_solves(
        points, eq.load_case("toy", {"contracts.support.max_volume_mw": 700})
    )
    assert caplog.messages == [
        "Negotiated designs take the limit of the scheme window as their own."
    ]


def test_levels_in_money_give_way_to_the_studys_rates_with_a_notice(caplog):
    keys = {"type": "cap_and_floor", "technology": "entrant", "pricing": "zero_premium"}
    keys |= {"floor_per_kw_year": 100, "cap_per_kw_year": 150}
    case = eq.load_case("risk-averse-floor", {"contracts.support": keys})
    design = study(case, **TINY | {"floors": 0.05}).points.query("role == 'design'").iloc[0]
    assert design["capacity_mw"] == pytest.approx(820.7911, abs=1e-3)  # closed form
    assert "replace the levels in money of support" in caplog.text


def test_returns_count_the_capacity_payment_with_or_without_a_contract():
    values = {"capacity_market.price_per_kw_year": 40, "generators.entrant.derating": 0.5}
    found = study(eq.load_case("risk-averse-floor", values), **TINY)
    assert found.points["capacity_mw"].iloc[0] == pytest.approx(
        (190 + 20 / 8.76 - 29.881188) / 0.2, abs=1e-3
    )
    benchmark = found.returns.query("point == 0")
    assert list(benchmark["irr_without_contract"]) == pytest.approx(list(benchmark["irr"]))


def test_with_complete_risk_trading_and_a_neutral_consumer_no_floor_is_needed():
    points = study(eq.load_case("risk-averse-floor", {"risk_trading": "complete"}), **TINY).points
    assert (points["status"] == "solved").all()
    assert points.query("role == 'restoring'")["floor_rate"].isna().tolist() == [True, True]


def test_points_are_certified_where_demand_is_not_flexible():
    points = study(eq.load_case("toy", {"demand.flexible_mw": 0}), **TINY).points
    assert (points["status"] == "solved").all()
    assert points["residual"].max() <= 1e-6


def test_the_default_designs_are_the_papers():
    plan = study.__kwdefaults__
    assert (plan["floors"][0], plan["floors"][-1]) == (0.02, 0.07)
    assert plan["caps"] == (0.10, 0.11, 0.12, 0.13, 0.14, 0.15, None)
    assert (plan["sharing"], plan["pricing"]) == ((0, 0.1), ("zero_premium", "negotiated"))


def test_only_a_hard_free_floor_above_the_wacc_is_unbounded_and_it_has_no_numbers():
    points = small_study().points
    designs = points[points["role"] == "design"]
    assert len(designs) == 3 * 2 * 2 * 2
    expected = designs.query("pricing == 'zero_premium' and floor_rate == 0.08 and sharing == 0")
    assert list(points.index[points["status"] != "solved"]) == list(expected.index)
    assert (expected["status"] == "unbounded").all()
    assert expected[["capacity_mw", *CHANGES]].isna().all(axis=None)
    assert small_study().is_complete
    assert "unbounded under 2 designs" in small_study().findings[-1]


def test_a_restoring_design_has_the_benchmarks_capacity_and_social_welfare():
    points = small_study().points
    restoring = points[points["role"] == "restoring"]
    assert (restoring["pricing"] == "zero_premium").sum() == 4
    assert np.allclose(restoring["capacity_mw"], points["capacity_mw"].iloc[0])
    assert np.allclose(restoring[CHANGES[0]], 0, atol=1e3)


def test_a_hard_collar_holds_each_scenarios_irr_between_floor_and_cap():
    found = small_study()
    hard = found.points.query("role == 'restoring' and pricing == 'zero_premium' and sharing == 0")
    for point, design in hard.iterrows():
        rows = found.returns[found.returns["point"] == point]
        cap = np.nan_to_num(design["cap_rate"], nan=np.inf)
        held = rows["irr_without_contract"].fillna(-1).clip(design["floor_rate"], cap)
        assert list(rows["irr"]) == pytest.approx(list(held))
    assert len(hard) == 2


def test_findings_follow_the_results():
    text = " ".join(small_study().findings)
    assert f"With neutral investors, {STORE} has 826 MW and an IRR of 7.00%." in text
    assert "has 634 MW and an IRR of 12.84%, 5.84 points above its cost of capital" in text
    free, negotiated = text.split("Under negotiation", 1)
    assert "A tighter cap lowers capacity" in free
    assert "A tighter cap raises capacity" in negotiated


def test_a_case_with_no_contract_is_studied_for_its_averse_investor():
    found = study(eq.load_case("risk-averse-floor").without_contracts(), **TINY | {"floors": 0.05})
    design = found.points.query("role == 'design' and pricing == 'zero_premium'").iloc[0]
    assert design["capacity_mw[entrant]"] == pytest.approx(820.7911, abs=1e-3)  # closed form


def test_other_contracts_are_left_out_with_a_notice(caplog):
    future = {"type": "future", "pricing": "market", "strike_per_mwh": 80, "holders": ["wind"]}
    found = study(eq.load_case("toy", {"contracts": {"hedge": future}}), **TINY)
    assert "leaves out hedge" in caplog.text
    assert found.points["capacity_mw"].iloc[2] == pytest.approx(633.67, abs=0.01)  # by mcp


def test_a_technology_that_never_enters_is_reported_as_such():
    found = study(eq.load_case("toy", {"storage.ldes.capex_per_kw": 90_000}), **TINY)
    assert "no ldes is built. So there is no capacity for a contract" in found.findings[0]
    assert "At zero premium, nothing is built under any design." in found.findings
    assert "is not built even if investors ignore risk" in found.headline[0]
    for number in (3, 4, 5, 6, 8):
        assert "It does not pay even for investors who ignore risk." in words_of(
            found.figure(number)
        )
    assert all(found.figure(number).axes[0].axison for number in (1, 2, 7))


def test_a_negotiation_that_builds_nothing_says_why_in_place_of_its_figures():
    values = {"storage.ldes.risk.expectation_weight": 0, "storage.ldes.label": "Hydro"}
    values["storage.ldes.capex_per_kw"] = 10_000  # a neutral investor still builds a little
    found = study(
        eq.load_case("toy", values), **TINY | {"floors": [0.02, 0.04], "bargaining_powers": 0}
    )
    talks = found.points.query("role == 'bargaining'")
    assert found.points["built"].iloc[0]
    assert not talks["built"].any()
    assert (talks["lowest_premium_per_kw_year"] <= talks["highest_premium_per_kw_year"]).all()
    assert "Hydro is not built under any of the 2 designs" in words_of(found.figure(8))
    assert "Under each, a deal is possible" in words_of(found.figure(8))
    assert "Even a floor of 4% leaves a first MW short" in words_of(found.figure(3))


@pytest.mark.parametrize("failing", ["negotiated", None])
def test_a_point_that_fails_its_certificate_is_never_quoted_or_drawn(monkeypatch, failing):
    def certify(market, point, threads, honest=solving.certify):
        if market.pricing == failing:
            point = replace(point, capacity=point.capacity * 1.1)
        return honest(market, point, threads)

    monkeypatch.setattr(solving, "certify", certify)
    found = study(eq.load_case("toy"), **TINY)
    points = found.points
    failed = points[points["status"] == "not_converged"]
    assert set(failed["pricing"]) == {failing or ""}
    assert failed[["capacity_mw", "risk_premium", *CHANGES]].isna().all(axis=None)
    assert not found.is_complete
    assert f"No equilibrium was found for {len(failed)} points" in found.findings[-1]
    assert "nan" not in " ".join(found.findings)
    assert "nan" not in " ".join(found.headline)
    assert "The study is incomplete" in found._repr_html_()
    reason = "None of these designs has a certified" if failing else "so nothing is compared"
    assert all(reason in words_of(found.figure(number)) for number in (5, 6, 8))
    assert all(found.figure(number).axes for number in (1, 2, 3, 4, 7))


def test_progress_counts_up_to_the_number_of_points():
    calls = []
    count = len(
        study(eq.load_case("toy"), progress=lambda *call: calls.append(call), **TINY).points
    )
    assert calls == [(done, count) for done in range(1, count + 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"floors": [4]}, r"floors: found 4; give a fraction .*7.1% is 0.071"),
        ({"floors": [None]}, "floors: found None"),
        ({"floors": []}, "floors: found an empty list"),
        ({"floors": [0.2], "caps": [0.1]}, "above every cap"),
        ({"caps": ["high"]}, "caps: found 'high'"),
        ({"sharing": [10]}, "sharing: found 10"),
        ({"weights": [float("nan")]}, "weights: found nan"),
        ({"pricing": "market"}, "choose from zero_premium, negotiated"),
        ({"floors": np.linspace(0, 0.07, 5000)}, "20,000 or fewer"),
        ({"technology": "wind"}, "generators.wind.risk has no tail_probability"),
        ({"tolerance": 0}, "tolerance: found 0"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(eq.InputError, match=message):
        study(eq.load_case("toy"), **options)
