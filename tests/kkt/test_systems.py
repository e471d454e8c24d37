"""Real stores, interconnectors, carbon, periods and designs in the model and in validation."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity

import equilibrium as eq
import kkt
from equilibrium.economics.certificate import certify
from kkt.conditions.dispatch import Spot
from kkt.conditions.spreads import daily_spread
from kkt.conditions.system import Places
from kkt.evaluation import Evaluation
from kkt.market import Design, Interconnector, Market, Period, Risk
from kkt.payout import DailySpread
from kkt.residuals import residuals
from kkt.size import count_variables
from kkt.solvers.compiling import compile_model
from kkt.values import write_point
from tests.kkt.test_model import solved
from tests.one_hour import existing, hour
from tests.random_systems import random_system_case
from tests.two_prices import cheap_then_dear, on_a_tie, store, with_gas
from tests.variants import variant

SYSTEM_ROWS = {
    "self_discharge": {"wind": 2592.09, "ldes": 667.58, "flow": 55.49},
    "charge_ratio": {"wind": 2510.01, "ldes": 499.82, "flow": 464.35},
    "carbon_price": {"wind": 2598.13, "ldes": 593.72, "flow": 184.53},
    "carbon_cap": {"wind": 2786.83, "ldes": 568.40, "flow": 249.43},
    "interconnector": {"wind": 2442.13, "ldes": 266.95, "flow": 305.79, "link": 234.65},
    "periods": {"wind": 2568.33, "ldes": 0, "flow": 884.20},
}


def failed(market, point):
    return {found.condition for found in residuals(market, point) if found.residual > 1e-6}


def with_operation(point, **changes):
    return replace(point, operations=tuple(replace(o, **changes) for o in point.operations))


def margin(market, name):
    """$/MWh all year, in the first scenario."""
    model = kkt.build_model(market)
    assert kkt.solve(model, "embedded", tolerance=1e-10).status == "solved"
    return model.margin[name, market.scenarios[0].name].value * model.units.price


@pytest.mark.parametrize("name", SYSTEM_ROWS)
@pytest.mark.parametrize("method", ["mcp", "gauss-seidel"])
def test_each_method_gives_the_outside_answers(shared, method, name):
    solution = eq.solve(variant(shared, name), method)
    assert solution.status == "solved"
    assert solution.capacity_mw.to_dict() == pytest.approx(
        SYSTEM_ROWS[name] | {"gas": 200}, abs=0.01
    )
    assert eq.validate(solution)


def test_the_two_methods_agree_on_the_outside_free_design(shared):
    one, other = (eq.solve(variant(shared, "free_design"), m) for m in ("mcp", "gauss-seidel"))
    assert eq.validate(one)
    assert eq.validate(other)
    assert one.point.capacity == pytest.approx(other.point.capacity, abs=0.01)
    assert one.point.design == pytest.approx(other.point.design, rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 3, 8])
def test_the_model_is_square_and_quadratic_and_holds_a_certified_point_in_both_forms(seed):
    case = random_system_case(seed)
    solution, market = eq.solve(case, "mcp", solver="embedded"), case.to_market()
    assert certify(market, solution.point).residual <= 1e-6
    assert not failed(market, solution.point)
    for per_mw in (True, False):
        model = kkt.build_model(market, per_mw=per_mw)
        write_point(model, market, solution.point)
        problem = compile_model(model).problem
        assert problem.residual(problem.start) <= 1e-6
        assert len(list(model.component_data_objects(Complementarity))) == count_variables(market)
        pyo.TransformationFactory("mpec.standard_form").apply_to(model)
        blocks = pyo.Block, Complementarity
        rows = model.component_data_objects(pyo.Constraint, descend_into=blocks)
        assert {row.body.polynomial_degree() for row in rows} <= {0, 1, 2}


def test_a_leaking_store_that_charges_slowly_earns_the_margin_worked_out_on_paper():
    """It buys 0.5 MW for 2 hours at 10. Of that 0.9 x 0.9 is left to sell at 60, less 5."""
    slow = store(charge_ratio=0.5, self_discharge=0.1, variable_cost=5.0)
    market = with_gas([cheap_then_dear("year", 1.0, (2, 10), (2, 60))], slow)
    assert margin(market, "store") == pytest.approx((0.81 * 55 - 10) / 4)
    assert not failed(market, solved(market))


def test_a_store_carries_nothing_between_periods_and_each_counts_as_often_as_it_repeats():
    year = cheap_then_dear("year", 1.0, (1, 10), (1, 30), (1, 80), (1, 90))
    year = replace(year, periods=(Period("mild", 2, 3.0), Period("cold", 2, 1.0)))
    assert margin(with_gas([year], store()), "store") == pytest.approx((3 * 20 + 10) / 8)


def test_days_are_cut_from_the_start_of_each_period_and_weighted_by_its_repeats():
    """The first period's last 6 hours make no day."""
    year = cheap_then_dear("year", 1.0, (12, 10), (12, 30), (6, 99), (12, 0), (12, 60))
    year = replace(year, periods=(Period("mild", 3, 3.0), Period("cold", 2, 1.0)))
    spot = Spot(year, year.variable_cost[0], 1.0)
    found = daily_spread(Evaluation({}), Places(), DailySpread(2), spot)
    assert 24 * found == pytest.approx(2 * (3 * 20 + 60) / 4)


def linked(abroad, gas):
    link = Interconnector(name="link", min_capacity=30, max_capacity=30, efficiency=0.8)
    year = hour("year", 1.0, 50, [20, abroad / 0.8])
    return Market(scenarios=(year,), generators=(existing("gas", gas), link))


@pytest.mark.parametrize(
    ("abroad", "gas", "price", "imported", "exported", "served"),
    [
        (8, 100, 20, 30, 0, 50),
        (20, 100, 20, 0, 0, 50),  # too little to pay for the losses
        (50, 100, 20, 0, 30, 50),
        (50, 60, 40, 0, 10, 50),
        (200, 10, 160, 0, 10, 0),  # the neighbour outbids the price cap
    ],
)
def test_an_interconnector_trades_whichever_way_pays(
    abroad, gas, price, imported, exported, served
):
    market = linked(abroad, gas)
    point = solved(market)
    (found,) = point.operations
    flows = [found.price[0], found.output[1, 0], found.export[0, 0], found.fixed_served[0]]
    assert flows == pytest.approx([price, imported, exported, served], abs=1e-6)
    assert not failed(market, point)


def test_an_export_that_is_forgone_or_missing_is_rejected():
    market = linked(50, 100)
    idle = with_operation(solved(market), export=np.zeros((1, 1)), output=np.array([[50.0], [0]]))
    assert failed(market, idle) == {"export_limit"}
    assert failed(market, with_operation(idle, export=np.zeros((0, 1)))) == {"export_is_given"}


def capped(tonnes_per_hour):
    plants = existing("coal", 100, emissions=0.9), existing("gas", 100, emissions=0.4)
    year = hour("year", 1.0, 50, [20, 30])
    return Market(scenarios=(year,), generators=plants, carbon_cap=tonnes_per_hour * 8760)


def test_a_carbon_cap_costs_what_makes_the_cleaner_plant_as_cheap():
    point = solved(capped(30))
    assert point.operations[0].allowance_price == pytest.approx(10 / 0.5)
    assert point.operations[0].output[:, 0] == pytest.approx([20, 30])
    assert not failed(capped(30), point)
    for cap in (29.9, 30.1, np.inf):
        assert "carbon_cap" in failed(capped(cap), point)


def test_the_pooled_outcome_counts_the_worth_of_allowances():
    """Dispatch costs 1,300 $/h in the capped year and 1,350 in the dear one, which is the worse.

    Without the allowances, worth 600 $/h, the capped year would seem so.
    """
    years = hour("capped", 0.5, 50, [20, 30]), hour("dear", 0.5, 50, [40, 27])
    market = replace(capped(30), scenarios=years, consumer_risk=Risk(0.5, 0.5))
    point = solved(replace(market, complete_risk_trading=True))
    assert point.common_weights == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("capacity", [0, 10])
@pytest.mark.parametrize(("hedge", "best"), [(0, 3), (0.2, 4.8)])
def test_a_design_on_a_tie_in_the_tail_is_found_and_no_other_is_valid(capacity, hedge, best):
    market = on_a_tie(capacity, hedge)
    point = solved(market)
    assert point.design == pytest.approx(np.array([[best, 1]]))
    assert not failed(market, point)
    for duration in (0.99 * best, 1.01 * best):
        other = replace(market.stores[0].designed(Design(duration, 1.0)), choice=None)
        fixed = solved(replace(market, stores=(other,)))
        wrong = replace(fixed, design=np.array([[duration, 1.0]]))
        assert not failed(replace(market, stores=(other,)), fixed)
        assert failed(market, wrong)


@pytest.mark.parametrize("design", [np.zeros((0, 2)), np.array([[0.0, 1.0]])])
def test_a_point_without_its_design_is_rejected(design):
    market = on_a_tie(0)
    assert failed(market, replace(solved(market), design=design)) == {"design_is_given"}
