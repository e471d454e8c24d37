"""Scenarios that differ only in a running cost are predicted from one of them."""

from dataclasses import replace

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.dispatch.dispatcher import Dispatcher
from equilibrium.dispatch.request import Leeway
from equilibrium.dispatch.siblings import Siblings
from equilibrium.methods import newton
from equilibrium.methods.base import Settings
from equilibrium.methods.budget import Budget

ROUGH = Leeway(roughness=1.0)
MIX = np.array([35.0, 5, 100, 30, 40, 24, 9]) * 1000
SPREAD = {"type": "spread_cfd", "technology": "ldes", "pricing": "zero_premium"}
PARTS = {
    "plain": {},
    "an idle store": {"storage.battery.max_capacity_mw": 0},
    "a carbon cap": {"generators.gas.emissions_t_per_mwh": 0.4, "carbon.cap_t_per_year": 4e6},
    "a design": {"storage.ldes.duration_hours": [4, 40], "storage.ldes.energy_capex_per_kwh": 9},
    "a spread": {"contracts": {"index": SPREAD | {"strike_per_mwh": 50, "spread_hours": 8}}},
}


def weather(gas_costs=(78, 150, 220), values=None):
    cut = {"series.years": [2101, 2102], "series.steps": 730, "scenarios.gas_cost": list(gas_costs)}
    return eq.load_case("gb2035", cut).without_contracts().with_values(values or {})


def test_each_year_is_led_by_its_middle_gas_cost():
    market = weather().to_market()
    siblings = Siblings.of(market)
    assert siblings.leaders == tuple(market.scenarios[place] for place in (1, 1, 1, 4, 4, 4))
    assert siblings.varied.tolist() == [0]
    assert siblings.drift == pytest.approx(72 * 2000 / 20_000)


def test_a_cost_that_differs_in_time_makes_no_sibling():
    market = weather().to_market()
    first, *others = market.scenarios
    cost = first.variable_cost.copy()
    cost[0, 7] += 1
    first = replace(first, variable_cost=cost)
    assert Siblings.of(replace(market, scenarios=(first, *others))).leaders[0] is first


@pytest.mark.parametrize("part", PARTS)
def test_predicted_accounts_are_those_dispatched_to_first_order(part):
    market = weather((149.5, 150, 150.5), PARTS[part]).to_market()
    mix = np.minimum(MIX, market.capacity_limits[1])
    with Dispatcher(market) as dispatcher:
        real = dispatcher.run(mix, 1e-4)
        predicted = dispatcher.run(mix, 1e-4, leeway=ROUGH)
    assert predicted.is_predicted
    assert predicted.iterations < 0.4 * real.iterations
    assert predicted.changes.shape == real.changes.shape
    on_path = real.accounts + real.changes[..., 0]
    rise, expected = (a[:, 2::3] - a[:, ::3] for a in (predicted.accounts, on_path))
    assert rise == pytest.approx(expected, rel=0.01, abs=1e-5 * np.abs(real.margins).max())


def test_a_predicted_scenario_starts_warm_and_is_never_predicted_again():
    with Dispatcher(weather().to_market()) as dispatcher:
        cold = dispatcher.run(MIX, 1e-5)
        rough = dispatcher.run(1.001 * MIX, 1e-3, leeway=ROUGH)
        warm = dispatcher.run(MIX, 1e-5, rough, leeway=Leeway(roughness=1e-5))
        again = dispatcher.run(MIX, 1e-3, warm, leeway=ROUGH)
    assert (rough.is_predicted, warm.is_predicted, again.is_predicted) == (True, False, False)
    assert warm.iterations < 0.4 * cold.iterations
    assert warm.margins == pytest.approx(cold.margins, rel=1e-3)


def test_costs_that_change_places_still_give_an_equilibrium():
    """Gas at 5 runs before nuclear at 10, and at 900 it is hardly worth running."""
    case = weather((5, 150, 900), {"series.steps": 500}).risk_neutral()
    assert len(Siblings.of(case.to_market()).varied)
    found = eq.solve(case)
    assert found.status == "solved"
    assert eq.validate(found).valid


def test_a_search_that_is_stopped_early_gives_each_scenario_its_own_prices():
    settings = Settings(budget=Budget(rounds=5))
    probe, attempt = newton.find(weather().to_market(), settings)
    assert probe.dispatch.is_predicted
    cheap, middle, dear = (np.median(each.price) for each in attempt.point.operations[:3])
    assert cheap < middle < dear
