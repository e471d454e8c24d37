"""Real stores, interconnectors, carbon and periods: in the QP, the margins and the certificate."""

from dataclasses import replace

import numpy as np
import pytest

from equilibrium.economics.certificate import certify
from equilibrium.economics.earnings import index_value
from equilibrium.economics.endless_entry import guaranteed_entry
from equilibrium.economics.jumps import energy_prices_may_jump
from equilibrium.economics.margins import margins_by_scenario, price_range
from equilibrium.economics.welfare import settle_accounts
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from kkt.market import CapacityMarket, Period
from kkt.payout import DailySpread
from tests.confirmation import dispatch_with_piqp
from tests.economics.test_margins import steps_of
from tests.linear_programs import margins_by_linprog
from tests.systems import system

LINK = 2


def planned(market):
    return planner.solve(market, Settings()).point


def failed(market, point):
    return {check.condition for check in certify(market, point).checks if check.residual > 1e-6}


def with_scenarios(market, changes):
    return replace(market, scenarios=tuple(replace(s, **changes(s)) for s in market.scenarios))


def abroad(market, price):
    """The neighbour's price, in every step."""
    return with_scenarios(
        market,
        lambda s: {
            "variable_cost": np.vstack([s.variable_cost[:LINK], np.full(s.steps, price / 0.9)])
        },
    )


@pytest.fixture(scope="module")
def solved():
    market = system(11, choice=None)
    return market, planned(market)


@pytest.mark.parametrize("seed", range(8))
def test_the_planners_mix_is_certified_with_any_parts(seed):
    market = system(seed, link=seed & 1, cap=seed & 2, periods=bool(seed & 4))
    assert not failed(market, planned(market))


def test_margins_equal_the_linear_programs(solved):
    market, point = solved
    pairs = zip(market.scenarios, point.operations, strict=True)
    expected = [margins_by_linprog(market, s, o.price, o.allowance_price) for s, o in pairs]
    assert (
        pytest.approx(np.array(expected), rel=1e-9)
        == margins_by_scenario(market, point.operations).T
    )


@pytest.mark.parametrize(
    ("index", "change", "condition"),
    [
        (3, {"self_discharge": 0.0}, "storage balance"),
        (3, {"charge_ratio": 0.7}, "storage limits"),
        (3, {"variable_cost": 200.0}, "duality gap"),
        (LINK, {"efficiency": 0.5}, "best dispatch"),
        (0, {"emissions": 0.41}, "carbon cap"),
        (0, {"emissions": 0.39}, "carbon cap"),
    ],
)
def test_a_point_does_not_pass_for_other_plant(solved, index, change, condition):
    market, point = solved
    assert condition in failed(
        market.with_technologies(lambda i, _: change if i == index else {}), point
    )


def test_a_point_does_not_pass_without_its_periods_cap_or_exports(solved):
    market, point = solved
    assert "storage balance" in failed(with_scenarios(market, lambda _: {"periods": ()}), point)
    assert failed(replace(market, carbon_cap=np.inf), point) == {"carbon cap"}
    for change, condition in [
        (lambda o: {"export": 0 * o.export}, "power balance"),
        (lambda o: {"export": o.export[:0]}, "well-formed values"),
        (lambda o: {"allowance_price": o.allowance_price - 0.01}, "carbon cap"),
    ]:
        operations = tuple(replace(each, **change(each)) for each in point.operations)
        assert condition in failed(market, replace(point, operations=operations))


def test_a_cap_of_zero_leaves_no_emissions():
    market = replace(system(3), carbon_cap=0.0)
    point = planned(market)
    assert not failed(market, point)
    assert point.capacity[0] == pytest.approx(0, abs=1e-3)


def test_an_export_may_set_a_price_above_the_cap():
    market = abroad(system(0, cap=False, choice=None), 2000.0)
    operation = dispatch_with_piqp(market, market.scenarios[0], np.array([100.0, 0, 500, 0]))
    assert operation.price == pytest.approx(1800)
    assert operation.export == pytest.approx(100)
    assert price_range(market, market.scenarios[0]) == pytest.approx((0, 1800))
    assert energy_prices_may_jump(market)
    assert energy_prices_may_jump(system(0))
    assert not energy_prices_may_jump(system(0, cap=False))


def test_the_daily_spread_cuts_each_period_from_its_start_and_counts_its_repeats():
    # The first period's day is worth 30 for an hour, and its odd half is left out. Then 10 and 0.
    periods = Period("first", 3, 6.0), Period("second", 4, 1.0)
    scenario = replace(steps_of(np.full(7, 12.0)), periods=periods)
    price = np.array([10.0, 40, 900, 20, 30, 50, 50])
    assert index_value(DailySpread(1, 1), scenario, price) == pytest.approx(365 * (6 * 30 + 10) / 8)


def test_social_surplus_is_the_consumers_the_investors_and_carbon_revenue():
    tax = np.linspace(0, 30, 24)
    market = with_scenarios(
        system(7, store_cost=2e5),
        lambda s: {
            "carbon_price": tax,
            "variable_cost": s.variable_cost + np.outer([0.4, 0, 0], tax),
        },
    )
    market = replace(market, carbon_cap=2e5)
    point = planned(market)
    accounts = settle_accounts(market, point, certify(market, point).margins)
    assert min(each.allowance_price for each in point.operations) > 0
    for scenario, operation, revenue in zip(
        market.scenarios, point.operations, accounts.carbon_revenue, strict=True
    ):
        taxed = 0.4 * scenario.annual_hours @ (tax * operation.output[0])
        assert revenue == pytest.approx(taxed + 2e5 * operation.allowance_price)
    parts = accounts.consumer_surplus + accounts.investor_surplus + accounts.carbon_revenue
    assert accounts.social_surplus == pytest.approx(parts, abs=10)


@pytest.mark.parametrize(("price", "is_endless"), [(-108.0, False), (-108.2, True)])
def test_a_link_that_is_paid_for_its_losses_enters_for_ever(price, is_endless):
    # 108.15 $/MWh x (1 / 0.9 - 0.9) x 8,760 hours is its annual cost.
    market = abroad(system(0), price)
    assert guaranteed_entry(market) is None
    cause = guaranteed_entry(market.with_technologies(lambda *_: {"max_capacity": np.inf}))
    assert ("interconnectors.link.max_capacity_mw" in (cause or "")) == is_endless


def test_a_guarantee_is_set_against_the_cheapest_design():
    # That costs 100 - 5 x 4 - 0.6 x 20 = 68 $/kW-year.
    market = system(0).with_technologies(lambda i, _: {"derating": float(i == 3)})
    for price, is_endless in ((67e3, False), (69e3, True)):
        paid = replace(market, capacity_market=CapacityMarket(0, price, price))
        assert bool(guaranteed_entry(paid)) == is_endless


@pytest.mark.parametrize(
    "change", [{"self_discharge": 0.2}, {"charge_ratio": 0.3}, {"charge_ratio": 4}]
)
def test_no_store_needs_a_price_below_the_least_cost(change):
    market = system(0, link=False, cap=False, choice=None)
    market = with_scenarios(
        market,
        lambda s: {
            "variable_cost": s.variable_cost - [[0], [10]],
            "availability": s.availability.round(),
        },
    )
    sizes = np.array([1000.0, 1e5, 2e4])
    market = market.with_technologies(lambda i, _: change if i == 2 else {}).confined(sizes, sizes)
    point = planned(market)
    assert min(operation.price.min() for operation in point.operations) == pytest.approx(-10)
    assert not failed(market, point)
