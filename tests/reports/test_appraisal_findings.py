"""No sentence may say more than the numbers do. They are worked in tests/two_demands.py."""

import equilibrium as eq
from tests.two_demands import CASE, KW_YEAR, contract, standard_appraisal

GRANT = {"set": contract(), "calibrate": "strike_per_kw_year"}
CFD = {"set": contract("revenue_cfd"), "calibrate": "strike_per_kw_year"}


def findings(resamples=0, **options):
    return eq.appraise(CASE, options=options, resamples=resamples, seed=1).findings


def test_options_that_tie_are_not_ranked_against_each_other():
    cheapest, _, _, sure, *_ = findings(2, a=GRANT, b=GRANT)
    assert cheapest.startswith("a and b tie as the cheapest firm way")
    assert sure.startswith("They also tie in 2 of 2 resamples")


def test_a_floor_does_not_win_a_resample_in_which_it_pays_nothing():
    """It pays only where both years are drawn: with one, there is no risk."""
    appraisal = standard_appraisal()
    mixed = (appraisal.draws["low"] == 1).sum()
    assert f"Cap and floor or Revenue put is cheapest in {mixed} of 6" in appraisal.findings[3]
    assert f"Fixed payment is cheapest in {6 - mixed}." in appraisal.findings[3]
    assert f"In {6 - mixed}, nothing is paid" in appraisal.findings[3]


def test_a_cap_that_was_assumed_for_the_cheapest_option_is_among_the_findings():
    assert any("so one is assumed" in finding for finding in standard_appraisal().findings)


def test_a_cheapest_option_that_is_not_firm_says_so_and_its_rounding_is_no_payment():
    cheapest, _, who_pays, *_ = findings(cfd=CFD)
    assert "with support of £0 in an average year" in cheapest
    assert "cannot be relied on" in cheapest
    assert "consumers pay no support on average" in who_pays


def test_an_option_that_does_nothing_is_not_ranked():
    refused = {"set": contract("revenue_cfd", strike_per_kw_year=1)}
    idle = {"set": contract("cap_and_floor", floor_per_kw_year=0)}
    found = findings(refused=refused, idle=idle, same={})
    assert found[0].startswith("No option")
    assert "Not ranked, as nothing is paid or changed: refused, idle and same." in found


def test_support_that_is_paid_outside_a_contract_is_not_called_free():
    market = {"capacity_market.price_per_kw_year": 10 * KW_YEAR, "generators.entrant.derating": 1}
    cheapest = findings(market={"set": market})[0]
    assert cheapest.startswith("market is the only option to get 700 MW")
    assert "with a bill of" in cheapest


def test_one_resample_gives_no_range_and_is_not_said_to_have_failed():
    sure = findings(1, grant=GRANT)[3]
    assert "too few resamples" in sure
    assert "Too few of its resamples are solved" not in sure


def test_a_cost_that_turns_on_the_demand_adjustment_has_both_answers():
    """A limit holds capacity, so only the premium moves."""
    deal = contract("revenue_cfd", strike_per_kw_year=400, pricing="negotiated")
    limited = CASE.with_values({"generators.entrant.max_capacity_mw": 660})
    found = eq.appraise(limited, options={"deal": {"set": deal}}, resamples=0).findings
    assert found[-1].startswith("Some findings turn on")


def test_an_option_that_is_not_firm_has_no_range_of_capacity():
    """Any capacity suits a revenue CfD's holders, so resamples would only echo their start."""
    ranges = standard_appraisal().intervals[["low", "high"]]
    assert ranges.loc["revenue_cfd", "capacity_mw[entrant]"].isna().all()
    assert ranges.loc["revenue_cfd", "bill_per_mwh"].notna().all()
    assert ranges.loc["fixed_payment", "capacity_mw[entrant]"].notna().all()
