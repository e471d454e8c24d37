from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity

import equilibrium as eq
import kkt
from equilibrium.economics.certificate import certify
from kkt.market import DemandAdjustment, Market, Pricing, Risk
from kkt.residuals import residuals
from kkt.size import count_variables
from kkt.values import read_point, write_point
from tests.contracts import strike_contract
from tests.one_hour import existing, hour, negotiated_floor
from tests.random_markets import random_market

REGIMES = [None, *Pricing]


def solved(market):
    model = kkt.build_model(market)
    assert kkt.solve(model, "embedded", tolerance=1e-10).status == "solved"
    return read_point(model, market)


@pytest.mark.parametrize("pricing", REGIMES)
@pytest.mark.parametrize("seed", [4, 9, 18])
def test_the_model_is_square_at_most_quadratic_and_of_the_size_foretold(seed, pricing):
    market = random_market(seed, pricing)
    model = kkt.build_model(market)
    conditions = list(model.component_data_objects(Complementarity))
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    assert len(conditions) == len(free) == count_variables(market)
    pyo.TransformationFactory("mpec.standard_form").apply_to(model)
    rows = model.component_data_objects(pyo.Constraint, descend_into=(pyo.Block, Complementarity))
    assert {row.body.polynomial_degree() for row in rows} <= {0, 1, 2}


@pytest.mark.parametrize("pricing", REGIMES)
def test_a_solution_per_mw_also_solves_the_model_in_totals(pricing):
    market = random_market(4, pricing)
    point = solved(market)
    assert certify(market, point).residual < 1e-8
    totals = kkt.build_model(market, per_mw=False)
    write_point(totals, market, point)
    written = read_point(totals, market)
    assert certify(market, written).residual < 1e-8
    assert kkt.solve(totals, "embedded", tolerance=1e-8).status == "solved"
    assert read_point(totals, market).capacity == pytest.approx(point.capacity, abs=1e-6)


def test_a_store_that_is_not_built_has_the_margin_of_a_price_taker():
    case = eq.load_case("toy").without_contracts()
    market = case.with_values({"storage.ldes.capex_per_kw": 1e5}).to_market()
    model = kkt.build_model(market)
    assert kkt.solve(model, "embedded", tolerance=1e-10).status == "solved"
    point = read_point(model, market)
    margins = [model.margin["ldes", s.name].value * model.units.money for s in market.scenarios]
    assert point.capacity[1] == pytest.approx(0, abs=1e-6)
    assert min(margins) > 0
    assert margins == pytest.approx(certify(market, point).margins[1])


def test_the_price_is_the_cap_where_nothing_can_be_supplied():
    dark = replace(hour("dark", 1.0, 10, [0]), availability=np.zeros((1, 1)))
    point = solved(Market(scenarios=(dark,), generators=(existing("solar", 5),)))
    assert point.operations[0].price == pytest.approx([100])


def bargain(capacity, investor_risk, power, limit):
    """A market whose floor pays 50 $/MWh in one year and 0 in the other.

    Gas sets a price of 20 or 30. The plant is a tenth available and bids -500 in the dear year, so
    its margin is 2 or 53, and the floor is 52. The consumer buys 100 MW and looks only at its worse
    year. That is the dear one until 20 MW are signed; each further MW costs it 50.
    """
    years = [
        replace(hour(name, 0.5, 100, costs), availability=np.array([[0.1], [1.0]]))
        for name, costs in (("cheap", [0, 20]), ("dear", [-500, 30]))
    ]
    return Market(
        scenarios=tuple(years),
        generators=(existing("plant", capacity, risk=investor_risk), existing("gas", 200)),
        contracts=(negotiated_floor(52, max_volume=limit, investor_bargaining_power=power),),
        consumer_risk=Risk(0.0, 0.5),
        demand_adjustment=DemandAdjustment.RECENTRE,
    )


@pytest.mark.parametrize(
    ("capacity", "investor_risk", "power", "limit", "lowest", "highest", "volume"),
    [
        (0, Risk(), 0.5, np.inf, 0, 25, 0),  # the limit at zero volume
        (10, Risk(), 0.5, np.inf, 0, 25, 10),
        (25, Risk(), 0.5, np.inf, 10, 25, 25),  # the consumer's worse year changes on the way
        (25, Risk(), 0.0, np.inf, 10, 25, 25),
        (25, Risk(), 1.0, np.inf, 10, 25, 25),
        (40, Risk(), 0.5, np.inf, 25, 25, 40),  # nothing to share, and still a deal
        (100, Risk(), 0.5, np.inf, 40, 25, 0),  # no deal
        (100, Risk(), 0.5, 25, 10, 25, 25),
        (100, Risk(0.0, 0.5), 0.5, np.inf, 40, 50, 100),
    ],
)
def test_the_bargain_is_that_worked_out_on_paper(
    capacity, investor_risk, power, limit, lowest, highest, volume
):
    market = bargain(capacity, investor_risk, power, limit)
    point = solved(market)
    assert point.premium / 8760 == pytest.approx([highest - power * (highest - lowest)])
    assert point.volume[0, 0] == pytest.approx(volume, abs=1e-6)
    assert max(found.residual for found in residuals(market, point)) < 1e-6


def test_a_neutral_consumer_prices_each_traded_contract_at_its_mean_payout():
    years = [
        replace(hour(name, probability, 100, [0, cost]), availability=np.array([[wind], [1.0]]))
        for name, probability, cost, wind in (("cheap", 0.75, 20, 0.5), ("dear", 0.25, 60, 0.1))
    ]
    kinds = "future", "call_option", "unit_contingent"
    terms = {"technology": 0, "holders": (0,), "strike": 25.0}
    market = Market(
        scenarios=tuple(years),
        generators=(existing("wind", 10, risk=Risk(0.5, 0.25)), existing("gas", 200)),
        contracts=tuple(strike_contract(kind, **terms) for kind in kinds),
    )
    means = [0.75 * -5 + 0.25 * 35, 0.25 * 35, 0.75 * -5 * 0.5 + 0.25 * 35 * 0.1]
    assert solved(market).premium / 8760 == pytest.approx(means)


def test_a_case_in_place_of_a_market_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"case\.to_market\(\)"):
        kkt.build_model(eq.load_case("toy"))
