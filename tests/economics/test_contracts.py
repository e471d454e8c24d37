from dataclasses import replace

import numpy as np
import pytest

from equilibrium.economics.bargaining import consumer_loss, investor_gain
from equilibrium.economics.earnings import Earnings, index_value
from equilibrium.economics.endless_entry import guaranteed_entry
from equilibrium.economics.outlook import Agents, Outlook, SharedPrices
from tests.contracts import strike_contract
from tests.economics.clearing import outlook_of, outlook_with, settle
from tests.economics.two_years import NEUTRAL, YEAR, collar, operations, two_years


def acceptable_range(margins, payout, outcomes, volume):
    market = two_years(collar("negotiated", 0))
    outlook = outlook_with(market, np.ones(1), margins[None], payout[None], outcomes)
    return consumer_loss(outlook, 0, np.array([volume]))[0], investor_gain(outlook, 0)[0]


def settled(market, capacity=800.0):
    return settle(market, np.array([capacity]), operations(capacity))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"cap": 50}, [25, 0, -15]),
        ({}, [25, 0, 0]),
        ({"cap": 50, "floor_sharing": 0.2, "cap_sharing": 0.4}, [20, 0, -9]),
    ],
)
def test_a_cap_and_floor_acts_on_margin_less_fixed_costs(terms, expected):
    market = two_years(collar("zero_premium", 30, **terms), fixed_om=5 * YEAR)
    earnings = Earnings(np.ones((1, 1)), YEAR * np.array([[[10.0], [40.0], [70.0]]]), {}, None)
    payout = Outlook(Agents(market), earnings, SharedPrices.slack(market)).payout[0, :, 0]
    assert payout / YEAR == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "per_mwh"), [("future", 12.5), ("call_option", 30 * 0.75), ("unit_contingent", -5.5)]
)
def test_strike_contracts_pay_by_the_hour_over_a_year(kind, per_mwh):
    scenario = replace(
        two_years().scenarios[0], hours=np.array([1.0, 3.0]), availability=np.array([[1.0, 0.2]])
    )
    (leg,) = strike_contract(kind, 50, technology=0).payout.legs
    assert index_value(leg.index, scenario, np.array([10.0, 80.0])) == pytest.approx(per_mwh * YEAR)


@pytest.mark.parametrize(
    ("contract", "volume"),
    [
        (collar("zero_premium", 25, 50), 800),
        (collar("zero_premium", 25, 50, max_volume=300), 300),
        (collar("zero_premium", 21, 40), 0),
        (collar("zero_premium", 10), 0),
    ],
)
def test_a_free_contract_is_signed_only_for_a_gain(contract, volume):
    point = settled(two_years(contract))
    assert (point.volume[0, 0], point.consumer_volume[0], point.premium[0]) == (volume, -volume, 0)


@pytest.mark.parametrize(
    ("volume", "lowest"), [(0, -10), (1e-12, -10), (400, -10), (800, 0), (1600, 5)]
)
def test_the_consumers_loss_rises_once_the_volume_reorders_its_years(volume, lowest):
    # Its surplus is 32,000 - 20 v and 16,000 + 20 v $/h, so the worse year changes at 400 MW.
    outcomes = outlook_of(two_years(), [800], operations(800)).consumer_outcomes[:, 0]
    margins, payout = YEAR * np.array([20, 60]), YEAR * np.array([20, -20])
    terms = acceptable_range(margins, payout, outcomes, volume)
    assert np.array(terms) / YEAR == pytest.approx([lowest, 10], abs=1e-9)


@pytest.mark.parametrize("noise", [0, 1e-6, -1e-6])
def test_the_first_mw_counts_most_in_the_dearer_of_two_tied_years(noise):
    outcomes, payout = np.array([7e9 + noise, 7e9]), YEAR * np.array([20, -20])
    terms = acceptable_range(np.zeros(2), payout, outcomes, 0.0)
    assert terms[0] / YEAR == pytest.approx(10)


@pytest.mark.parametrize(("power", "premium"), [(0, 5), (0.5, 0), (0.8, -3), (1, -5)])
def test_bargaining_power_moves_the_premium_across_the_range(power, premium):
    point = settled(two_years(collar("negotiated", 30, 50, investor_bargaining_power=power)))
    assert point.premium / YEAR == pytest.approx([premium])
    assert point.volume[0, 0] == 800


def test_there_is_no_deal_if_the_consumer_loses_more_than_the_investor_gains():
    # Prices are 0 and 50, so the payouts are 100 and 50: a gain of 75. The consumer's 50,000 and
    # 25,000 $/h become -50,000 and -25,000, so its value falls from 31,250 to -43,750: also 75.
    # At 1,200 MW they are 100 and 60, and it falls from 39,500 to -61,500: 84.17 against 80.
    market = two_years(collar("negotiated", 100), investor=NEUTRAL)
    assert settled(market, 990.0).volume[0, 0] == 990
    refused = settled(market, 1200.0)
    assert refused.volume[0, 0] == 0
    assert refused.premium / YEAR == pytest.approx([(101_000 / 1200 + 80) / 2])


@pytest.mark.parametrize(
    "contract", [collar("negotiated", 35), collar("market", 35)], ids=["negotiated", "market"]
)
def test_neutral_agents_trade_at_the_expected_payout(contract):
    point = settled(two_years(contract, investor=NEUTRAL, consumer=NEUTRAL))
    assert point.premium / YEAR == pytest.approx([7.5])


def test_a_free_floor_above_cost_is_unbounded_unless_something_limits_it():
    assert "floor_rate" in guaranteed_entry(two_years(collar("zero_premium", 31)))
    for market in (
        two_years(collar("zero_premium", 30)),
        two_years(collar("zero_premium", 31, floor_sharing=0.1)),
        two_years(collar("zero_premium", 31, max_volume=100)),
        two_years(collar("zero_premium", 31), max_capacity=5000),
        two_years(collar("negotiated", 31)),
    ):
        assert guaranteed_entry(market) is None
