"""Expected values are worked from the table in tests/two_demands.py."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import equilibrium as eq
from tests.two_demands import CASE, KW_YEAR, YEAR, contract, standard_appraisal

CAPACITY, STRIKE = "capacity_mw[entrant]", "contracts.support.strike_per_kw_year"
GRANT = {"set": contract(), "calibrate": STRIKE}


def appraised(case=CASE, **options):
    return eq.appraise(case, options=options, resamples=0)


def test_each_option_is_calibrated_to_the_benchmark():
    options = standard_appraisal().options
    assert list(options.index[:2]) == ["benchmark", "no_contract"]
    solved = options[options["status"] == "solved"]
    assert list(solved[CAPACITY]) == approx([700, 650, 700, 700, 700, 700], abs=0.01)
    calibrated = solved[2:]
    assert list(calibrated["calibrated_value"] / KW_YEAR) == approx([130 / 3, 130 / 3, 50, 10])
    per_mwh = calibrated.filter(like="transfer") / (700 * YEAR)
    assert list(per_mwh["transfer_per_year"]) == approx([20 / 3, 20 / 3, 0, 10], abs=1e-3)
    assert list(per_mwh["transfer_worst_tenth_per_year"]) == approx([40 / 3, 40 / 3, 20, 10], 1e-4)
    assert list(calibrated["incentive_strength"]) == [0.5, 0.5, 0, 1]
    assert list(calibrated["firm"]) == [True, True, False, True]


def test_an_option_that_does_not_apply_has_no_figures_and_says_why():
    row = standard_appraisal().options.loc[["spread_cfd", "index_storage_credit"]]
    assert set(row["status"]) == {"not_applicable"}
    assert row.select_dtypes("number").isna().all(axis=None)
    assert row["message"].str.contains("no store").all()


def test_the_gain_to_consumers_splits_into_what_society_gains_and_others_lose():
    row = standard_appraisal().options.loc["fixed_payment"].filter(like="_change_") / YEAR
    assert row["profit_change_per_year[gas]"] == approx(-10 * 500, abs=0.1)
    assert row["profit_change_per_year[entrant]"] == approx(10 * 700 - 10 * 650, abs=0.1)
    assert row["social_surplus_change_per_year"] == approx(10 * 50 / 2, abs=0.1)
    assert row["consumer_surplus_change_per_year"] == approx(4750, abs=0.1)


def test_the_split_is_exact_with_carbon_capacity_payments_and_a_new_technology():
    case = CASE.with_values({"generators.gas.emissions_t_per_mwh": 0.4})
    link = {"price_per_mwh": 70, "annual_cost_per_kw_year": 50, "max_capacity_mw": 40}
    options = appraised(
        case,
        carbon={"set": {"carbon": {"price_per_t": 30}}},
        capacity={"set": {"capacity_market.price_per_kw_year": 9, "generators.gas.derating": 1}},
        link={"set": {"interconnectors": {"link": link}}},
        deal={
            "set": contract(
                "revenue_cfd", strike_per_kw_year=9, pricing="negotiated", max_volume_mw=99
            )
        },
    ).options
    assert list(options["capacity_mw[link]"]) == [0, 0, 0, 0, 40, 0]
    assert options["carbon_revenue_change_per_year"]["carbon"] == approx(30 * 0.4 * 500 * YEAR)
    assert options["carbon_revenue_per_year"]["carbon"] == approx(30 * 0.4 * 500 * YEAR)
    assert list(options["carbon_price_per_t"]) == approx([0, 0, 30, 0, 0, 0])
    assert list(options["capacity_price_per_kw_year"]) == approx([0, 0, 0, 9, 0, 0])
    others = options.filter(regex="^profit_change|^carbon_revenue_change").sum(axis=1, skipna=False)
    split = options["social_surplus_change_per_year"] - others
    # To 10 pounds a year, in a market that turns over a billion.
    assert list(options["consumer_surplus_change_per_year"]) == approx(list(split), abs=10)


def test_a_resample_keeps_a_years_crossed_scenarios_together_and_the_terms_fixed():
    appraisal = standard_appraisal()
    lows = appraisal.draws["low"]
    assert set(lows) == {0, 1, 2}
    assert set(appraisal.draws.sum(axis=1)) == {2}
    found = appraisal.resamples[CAPACITY].unstack()
    for option, by_lows in {
        "benchmark": [800, 700, 600],
        "no_contract": [800, 650, 600],
        "fixed_payment": [850, 700, 650],
    }.items():
        assert list(found[option]) == approx([by_lows[count] for count in lows], abs=0.01)


def test_differences_are_paired():
    """Capacity swings by 200 MW between resamples, but the payment always adds 50."""
    gap = standard_appraisal().differences.loc["fixed_payment", "no_contract", CAPACITY]
    assert list(gap) == approx([50, 50, 50, 6, 0, 1], abs=0.01)
    own = standard_appraisal().intervals.loc["fixed_payment", CAPACITY]
    assert own["high"] - own["low"] > 100


def test_the_seed_decides_the_resamples_and_threads_do_not():
    again = eq.appraise(CASE, options={"fixed_payment": GRANT}, resamples=6, seed=1, threads=1)
    first = standard_appraisal().resamples.loc[again.resamples.index]
    pd.testing.assert_frame_equal(again.resamples, first, rtol=1e-6, atol=1)


@pytest.mark.parametrize(
    ("values", "status", "words"),
    [
        ({"generators.entrant.risk": None}, "solved", "No support is needed"),
        ({"generators.entrant.annual_cost_per_kw_year": 9000}, "solved", "No support is needed"),
        ({"generators.entrant.max_capacity_mw": 680}, "solved", "to get 680 MW"),
    ],
)
def test_a_target_that_needs_no_support_or_is_at_a_limit(values, status, words):
    appraisal = appraised(CASE.with_values(values), grant=GRANT)
    assert appraisal.options["status"]["grant"] == status
    assert words in appraisal.findings[0]


def test_an_option_that_cannot_reach_the_target_has_no_figures_and_is_not_ranked():
    limited = {"set": contract(max_volume_mw=670), "calibrate": "strike_per_kw_year"}
    endless = {"set": contract(strike_per_kw_year=500)}
    small = {"set": contract(strike_per_kw_year=2 * KW_YEAR)}
    appraisal = appraised(limited=limited, endless=endless, small=small, grant=GRANT)
    options = appraisal.options[2:]
    assert list(options["status"]) == ["not_reached", "unbounded", "solved", "solved"]
    assert options[:2].select_dtypes("number").isna().all(axis=None)
    assert "max_volume_mw is 670" in options["message"]["limited"]
    assert options[CAPACITY]["small"] == approx(660, abs=0.01)
    assert appraisal.findings[0].startswith("grant is the only firm option")
    assert "Not ranked, as the terms give another capacity: small." in appraisal.findings


def test_an_almost_flat_response_is_not_firm():
    """The investor keeps 0.1% of a change in price, and so 0.03% of its cost for 10% more MW."""
    floor = contract("cap_and_floor", floor_per_kw_year=0, cap_per_kw_year=50 * KW_YEAR + 0.1)
    floor["contracts"]["support"] |= {"floor_sharing": 0.001, "cap_sharing": 0.001}
    row = appraised(tight={"set": floor, "calibrate": "floor_per_kw_year"}).options.loc["tight"]
    assert row[CAPACITY] == approx(700, abs=0.01)
    assert not row["firm"]


def test_an_option_that_pays_for_a_glut_is_not_firm():
    """Profit falls through the target. But at twice that, a MW earns nothing and is paid 500."""
    in_a_glut, support = [[0, 500], [50, 0], [1000, 0]], [[0, 0], [1000, 0]]
    legs = [{"index": "net_revenue", "points": points} for points in (in_a_glut, support)]
    option = {
        "set": contract("custom", legs=legs),
        "calibrate": "contracts.support.legs.1.points.0.1",
    }
    row = appraised(glut=option).options.loc["glut"]
    assert row[CAPACITY] == approx(700, abs=0.01)
    assert not row["firm"]
    assert "at 1,400.0 MW" in row["message"]


def test_a_finding_that_turns_on_the_demand_adjustment_has_both_answers():
    """The investor keeps half of the gain from a hedge, which is 10 at even odds. The consumer's
    reweighted odds of 3 to 4 add 20 / 7 to it, and each 1 that is kept builds 5 MW."""
    deal = contract("revenue_cfd", strike_per_kw_year=400, pricing="negotiated")
    both = appraised(deal={"set": deal}).findings[-1]
    assert f'With "reweight", deal gives {675 + 50 / 7:.0f} MW.' in both
    assert 'With "recentre", deal gives 675 MW.' in both


def test_the_check_at_twice_the_steps_sees_what_clustering_hides():
    """As one step, the year has a mean price. In two, half of it is at the entrant's cost of 50."""
    series = pd.DataFrame({"scenario": "y", "hours": 1, "load": [200, 1200]})
    keys = {key: value for key, value in CASE.to_dict().items() if key != "scenarios"}
    keys["generators"]["gas"]["variable_cost_per_mwh"] = 10
    appraisal = appraised(eq.Case(series=series, steps=1, **keys), same={})
    assert appraisal.options[CAPACITY]["benchmark"] == approx(700, abs=0.01)
    assert appraisal.checks[CAPACITY]["series.steps", "benchmark"] == approx(950, abs=0.01)
    assert "Benchmark gives 950 MW in place of 700 MW" in appraisal.findings[-1]
