from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from equilibrium.economics.certificate import certify
from equilibrium.economics.design import best_design, design_checks
from equilibrium.economics.first_stage import outlook_at
from equilibrium.economics.trading import best_responses, investors
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from kkt.market import Design, Risk
from tests.contracts import strike_contract
from tests.systems import CHOICE, system

STORE = 3


def planned(market):
    return planner.solve(market, Settings()).point


def residual(market, point, condition):
    return next(c.residual for c in certify(market, point).checks if c.condition == condition)


def with_values(point, values):
    pairs = zip(point.operations, values, strict=True)
    operations = tuple(replace(each, stored_energy_value=value[None]) for each, value in pairs)
    return replace(point, operations=operations)


@pytest.mark.parametrize("seed", range(3))
def test_the_price_takers_best_design_is_the_planners_and_breaks_even(seed):
    market = system(seed, store_cost=1e5)
    point = planned(market)
    best = best_design(outlook_at(market, point), STORE, point.operations)
    assert point.capacity[STORE] > 1
    assert best.profit == pytest.approx(0, abs=0.01)
    assert best.bound == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("weight", [0.0, 0.6])
@pytest.mark.parametrize("may_trade", [False, True])
def test_no_design_on_a_grid_beats_the_best_and_its_values_prove_it(weight, may_trade):
    point = planned(system(1, store_cost=9e5))
    market = system(1).with_technologies(lambda *_: {"risk": Risk(weight, 0.25)})
    future = strike_contract(
        "future",
        holders=(STORE,),
        min_volume_per_mw=-float(may_trade),
        max_volume_per_mw=float(may_trade),
    )
    market = replace(market, contracts=(future,))
    point = replace(point, premium=outlook_at(market, point).payout[..., 0] @ market.probabilities)

    def profit(design):
        outlook = outlook_at(market.designed(np.array([design])), point)
        return best_responses(investors(outlook), outlook.net_payout(point.premium))[STORE].value

    best = best_design(outlook_at(market, point), STORE, point.operations, point.premium)
    assert best.bound - best.profit <= 1e-3
    assert profit(best.design) == pytest.approx(best.profit, abs=1e-3)
    others = [*product([1, 4, 12, 30], [0.2, 1, 3])]
    others += [
        np.clip(np.multiply(best.design, by), CHOICE.least, CHOICE.most)
        for by in product([0.99, 1.01], repeat=2)
    ]
    assert max(map(profit, others)) <= best.bound + 1e-3

    proven = with_values(point, best.stored_energy_values)
    for design, is_best in ((best.design, True), (Design(2.0, 0.5), False)):
        (check,) = design_checks(outlook_at(market.designed(np.array([design])), proven), proven)
        assert (check.residual < 1e-7) == is_best


def test_the_search_stops_early_for_a_store_that_cannot_pay():
    market = system(1, store_cost=9e6)
    point = planned(market)
    full, early = (
        best_design(outlook_at(market, point), STORE, point.operations, stop_at_loss=stop)
        for stop in (False, True)
    )
    assert early.profit < full.profit < early.bound < 0


@pytest.mark.parametrize("cost", [1e5, 9e6])
def test_the_best_mix_for_another_design_is_no_equilibrium_built_or_not(cost):
    market, design = system(1, store_cost=cost), np.array([[3.0, 0.5]])
    fixed = replace(market.designed(design).stores[0], choice=None)
    point = replace(planned(replace(market, stores=(fixed,))), design=design)
    assert (point.capacity[STORE] > 1) == (cost == 1e5)
    assert residual(market, point, "free entry") < 1e-6
    assert residual(market, point, "design choice") > 1e-3
    assert certify(market, planned(market)).residual < 1e-6


def test_values_that_hide_the_rents_do_not_pass():
    market = system(1)
    point = planned(market)
    flat = with_values(point, [np.full(24, 80.0)] * 3)
    assert residual(market, flat, "design choice") > 1e-3


@pytest.mark.parametrize(
    "design", [np.zeros((0, 2)), [6, 1], [[6, 1, 1]], [[31, 1]], [[6, 0.1]], [[np.nan, 1]]]
)
def test_a_design_of_the_wrong_shape_or_out_of_range_is_refused(design):
    market = system(1)
    worst = certify(market, replace(planned(market), design=np.array(design, float))).worst
    assert (worst.residual, worst.where[:6]) == (np.inf, "design")


@pytest.mark.parametrize("limits", [(0, 0), (100, 100), (0, 50)])
@pytest.mark.parametrize("most", [CHOICE.most, Design(30.0, 0.2)])
def test_the_planner_chooses_a_design_at_a_limit_on_capacity_or_range(limits, most):
    market = system(2, choice=replace(CHOICE, most=most))
    least, highest = market.capacity_limits
    least[STORE], highest[STORE] = limits
    market = market.confined(least, highest)
    assert certify(market, planned(market)).residual < 1e-6


def test_values_follow_a_price_that_is_moved_into_its_range():
    # The last period has no supply, so any price from the cap up would clear it.
    market = system(1, link=False, cap=False)
    market = market.with_technologies(lambda i, _: {"max_capacity": 0.0} if i == 0 else {})
    dark = [
        replace(s, availability=s.availability * (np.arange(24) < 14)) for s in market.scenarios
    ]
    market = replace(market, scenarios=(dark[0], *market.scenarios[1:]))
    point = planned(market)
    assert point.operations[0].price[14:] == pytest.approx(1000)
    assert certify(market, point).residual < 1e-6
