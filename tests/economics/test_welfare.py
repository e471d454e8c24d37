"""Expected values are worked from the table in tests/worked_example.py."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from equilibrium.economics.consumer import purchases
from equilibrium.economics.risk import RiskMeasure
from kkt.market import Risk
from tests.worked_example import (
    ANNUAL_COST,
    FLOOR,
    FUTURE,
    KW_YEAR,
    PLANT,
    example_case,
    example_solution,
    traded_example,
)

YEAR = 8760
MARGIN = KW_YEAR * np.array([30, 70])
CASH = MARGIN - PLANT["fixed_om_per_kw_year"]
TOP_UP = 300 - CASH[0]  # what a floor of 0% pays at low demand
# In $/h. Utility is 200 a MWh for fixed demand, and the area under the curve for flexible demand.
UTILITY = 200 * np.array([600 + 600 - 600**2 / 2000, 800 + 400 - 400**2 / 2000])
CONSUMER = UTILITY - 1200 * np.array([80, 120])
SOCIAL = UTILITY - 500 * 10 - 700 * (50 + 40)


def column(solution, name):
    return solution.scenarios[name].to_numpy()


def with_floor(pricing, premium, volume, technology="entrant", **terms):
    contract = FLOOR | {"pricing": pricing, "technology": technology, **terms}
    return example_solution(example_case({"support": contract}), [premium], [0, volume, 0])


def test_the_worked_example_is_an_equilibrium():
    assert example_solution().status == "solved"


def test_surplus_is_the_area_under_demand_less_what_is_paid():
    solution = example_solution()
    assert column(solution, "consumer_surplus_per_year") == approx(YEAR * CONSUMER)
    assert column(solution, "social_surplus_per_year") == approx(YEAR * SOCIAL)
    investors = 500 * np.array([70, 110]) + 700 * np.array([-10, 30])
    assert column(solution, "investor_surplus_per_year") == approx(YEAR * investors)
    expected = [SOCIAL.mean(), CONSUMER.mean(), investors.mean()]
    assert solution.welfare["expected_per_year"].to_numpy() == approx(YEAR * np.array(expected))


@pytest.mark.parametrize(
    ("adjustment", "weights", "outcomes"),
    [
        ("none", [0.25, 0.75], CONSUMER),
        ("reweight", [0.5 * 6 / 14, 0.5 * 8 / 14 + 0.5], CONSUMER),
        ("recentre", [0.25, 0.75], CONSUMER - 200 * np.array([1100, 1300])),
    ],
)
def test_risk_adjusted_surplus_follows_the_demand_adjustment(adjustment, weights, outcomes):
    solution = example_solution(example_case(adjustment=adjustment))
    consumer, investors = YEAR * (outcomes @ weights), YEAR * 500 * 90
    assert column(solution, "consumer_risk_weight") == approx(weights)
    assert solution.welfare["risk_adjusted_per_year"].to_dict() == approx(
        {"social": consumer + investors, "consumer": consumer, "investor": investors}
    )


def test_returns_are_those_of_a_one_year_investment():
    solution = example_solution()
    entrant = solution.technologies.loc["entrant"]
    assert column(solution, "margin_per_kw_year[entrant]") == approx(MARGIN)
    assert column(solution, "irr[entrant]") == approx(CASH / 300 - 1)
    assert column(solution, "risk_weight[entrant]") == approx([0.75, 0.25])
    assert entrant["expected_profit_per_kw_year"] == approx(10 * KW_YEAR)
    assert entrant["risk_adjusted_profit_per_kw_year"] == approx(0, abs=1e-9)
    assert entrant["risk_premium"] == approx(10 * KW_YEAR / 300)
    assert math.isnan(solution.technologies.loc["existing", "irr_of_mean_cash_flow"])


def test_prices_and_unmet_demand_are_for_a_whole_year():
    solution = example_solution()
    assert solution.expected.to_dict() == approx(
        {
            "mean_price_per_mwh": 100,
            "unserved_mwh_per_year": 0,
            "flexible_curtailed_mwh_per_year": 500 * YEAR,
            "transfer_per_year": 0,
            "emissions_t_per_year": 0,
            "carbon_price_per_t": 0,
            "carbon_revenue_per_year": 0,
            "bill_per_mwh": 100,
            "loss_of_load_hours_per_year": 0,
            "curtailed_mwh_per_year": 0,
        }
    )
    short = replace(solution.point.operations[0], fixed_served=np.array([590.0]))
    operations = (short, *solution.point.operations[1:])
    assert purchases(solution.market, operations).unserved[0] == approx(10 * YEAR)


def test_an_asset_held_at_the_floor_earns_the_floor_rate():
    solution = with_floor("zero_premium", 0, 700, floor_rate=0.04, cap_rate=0.3)
    assert column(solution, "irr[entrant]") == approx([0.04, 0.3])


def test_a_contract_moves_surplus_and_makes_none():
    solution = with_floor("negotiated", 20, 700)
    transfer = 700e3 * (np.array([TOP_UP, 0]) - 20)
    assert column(solution, "payout_per_kw_year[support]") == approx([TOP_UP, 0])
    assert column(solution, "transfer_per_year") == approx(transfer)
    assert column(solution, "consumer_surplus_per_year") == approx(YEAR * CONSUMER - transfer)
    assert column(solution, "social_surplus_per_year") == approx(YEAR * SOCIAL)
    assert column(solution, "cash_flow_per_kw_year[entrant]") == approx([280, CASH[1] - 20])


def test_each_side_values_a_contract_by_its_own_weights():
    support = with_floor("negotiated", 20, 700).contracts.loc["support"]
    assert support["lowest_premium_per_kw_year"] == approx(0.25 * TOP_UP)
    assert support["highest_premium_per_kw_year"] == approx(0.75 * TOP_UP)


def test_a_partly_contracted_technology_is_reported_by_its_average_mw():
    solution = with_floor("zero_premium", 0, 175, max_volume_mw=175)
    entrant = solution.technologies.loc["entrant"]
    assert column(solution, "cash_flow_per_kw_year[entrant]") == approx(CASH + np.r_[TOP_UP / 4, 0])
    assert entrant["risk_adjusted_profit_per_kw_year"] == approx(0.75 * TOP_UP / 4)


@pytest.mark.parametrize(("premium", "signs"), [(50, True), (150, False)])
def test_a_first_mw_signs_only_if_it_gains(premium, signs):
    spare = with_floor("negotiated", premium, 0, "spare").technologies.loc["spare"]
    gain = 0.75 * (TOP_UP + 10 * KW_YEAR) - premium
    assert not spare["built"]
    assert spare["risk_adjusted_profit_per_kw_year"] == approx(-10 * KW_YEAR + signs * gain)


def test_several_contracts_and_holders_add_up_with_their_signs():
    solution = traded_example()
    future, option = np.array([-10, 30]) - 5, np.array([0, 20]) - 12  # $/MWh, net of premiums
    transfer = YEAR * (-250 * future - 700 * option)
    hedge = KW_YEAR * (-0.5 * future - option)
    assert column(solution, "transfer_per_year") == approx(transfer)
    assert column(solution, "cash_flow_per_kw_year[entrant]") == approx(CASH + hedge)
    assert column(solution, "investor_surplus_per_year") == approx(
        YEAR * (SOCIAL - CONSUMER) + transfer
    )
    contracts = solution.contracts
    assert contracts["volume_mw"].tolist() == [-250, -700]
    assert contracts["volume_mw[existing]"].tolist() == [100, 0]
    assert contracts["expected_transfer_per_year"].sum() == approx(transfer.mean())


def test_a_full_hedge_is_reported_with_the_weights_that_price_it():
    """At a premium of 5 $/MWh, the future is fair under weights of 0.625 and 0.375."""
    solution = example_solution(example_case({"future": FUTURE}), [5 * KW_YEAR], [0, -700, 0])
    assert column(solution, "risk_weight[entrant]") == approx([0.625, 0.375])
    profits = solution.technologies["risk_adjusted_profit_per_kw_year"]
    assert profits["entrant"] == approx(45 * KW_YEAR - ANNUAL_COST)
    assert profits["spare"] == approx(35 * KW_YEAR - ANNUAL_COST)  # its first MW hedges too


def test_the_consumers_weights_price_a_contract_that_levels_its_surplus():
    volume = (CONSUMER[0] - CONSUMER[1]) / 40
    case = example_case({"future": FUTURE})
    solution = example_solution(case, [14 * KW_YEAR], [0, -volume, 0])
    assert column(solution, "consumer_risk_weight") == approx([0.4, 0.6])


def test_scenarios_that_tie_in_the_tail_share_its_weight():
    probabilities = np.array([0.1, 0.3, 0.1, 0.5])
    weights = RiskMeasure(Risk(0.0, 0.2), probabilities).even_weights(
        np.array([3, 0.1 + 0.2 + 2.7, 1, 9])
    )
    assert weights == approx([0.125, 0.375, 0.5, 0])
