"""The studies, on markets with free designs, carbon, interconnectors and periods."""

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from tests.judged_mixes import with_more

AVERSE = {"expectation_weight": 0.5, "tail_probability": 0.3}
FINANCED = {"capex_per_kw": 3000, "lifetime_years": 40, "wacc": 0.07, "risk": AVERSE}
LINK = {"interconnectors.link": FINANCED | {"price_per_mwh": 60}}
GAS = FINANCED | {"variable_cost_per_mwh": 30}
FLOW = {
    "duration_hours": [1, 30],
    "charge_ratio": [0.1, 4],
    "round_trip_efficiency": 0.8,
    "annual_cost_per_kw_year": 60,
    "annual_energy_cost_per_kwh_year": 20,
    "annual_charge_cost_per_kw_year": 30,
    "risk": AVERSE,
}
HOURS = 4 + 8 * 600 / 700  # of the store in `day_and_night`
SMALL_GRID = {"floors": [0.05], "caps": [None], "sharing": [0.1], "weights": [1]}


def toy(changes):
    return eq.load_case("toy").with_values(changes)


def day_and_night():
    """Power is free for 12 hours, worth 200 - MW / 5 for 4, and 50 - MW / 20 for 8.

    A MWh of level costs 20 $ a day, so the long evening gets 600 MW at that price. A MW costs 40 $
    more for each hour of the peak, so 700 MW are built. Near that, one earns 1.46 x (140 - MW / 5).
    """
    series = {"scenario": "a", "hours": [12, 4, 8], "sun": [1, 0, 0], "worth": [50, 200, 50]}
    store = FLOW | {"round_trip_efficiency": 1, "charge_ratio": [1, 4]}
    store |= {"annual_cost_per_kw_year": 43.8, "annual_charge_cost_per_kw_year": 14.6}
    return eq.Case(
        series=pd.DataFrame(series),
        demand={"fixed_mw": 0, "flexible_mw": 1000, "price_cap_per_mwh": "worth"},
        generators={"solar": {"capacity_mw": 5000, "availability": "sun"}},
        storage={"flow": store | {"annual_energy_cost_per_kwh_year": 7.3}},
    )


def test_assess_finds_the_design_of_a_true_mix():
    found = eq.assess(day_and_night(), {"flow": 700})
    assert found.verdict == "equilibrium"
    np.testing.assert_allclose(found.solution.point.design, [[HOURS, 1]], rtol=1e-4)
    assert eq.validate(found.solution)


@pytest.mark.parametrize(("megawatts", "profit"), [(0, 248.2), (550, 14.6), (700, -29.2)])
def test_assess_gives_the_profit_of_a_false_mix_at_its_best_design(megawatts, profit):
    """Beside 100 MW of hydro, the first MW would earn 1.46 x 160 + 2.92 x 25 - 58.4 in 12 hours."""
    case = day_and_night().with_values({"generators.hydro.capacity_mw": 100})
    found = eq.assess(case, {"flow": megawatts}, 0)
    assert found.verdict == "not_equilibrium"
    assert found.profit_per_kw_year["flow"] == pytest.approx(profit, abs=0.01)
    assert f"flow still {'gains' if profit > 0 else 'loses'} {int(abs(profit))}" in found.message


def test_assess_tells_a_true_mix_with_a_link_from_a_false_one():
    case = toy(LINK)
    mix = eq.solve(case, "mcp").capacity_mw.round(1).to_dict()
    assert eq.assess(case, mix).verdict == "equilibrium"
    assert eq.assess(case, with_more(mix, "wind", 0.05)).verdict == "not_equilibrium"


def test_a_sweep_gives_each_chosen_design():
    table = eq.sweep(day_and_night(), {"storage.flow.duration_hours": [[1, 30], [1, 8]]})
    assert list(table["duration_hours[flow]"]) == pytest.approx([HOURS, 8], rel=1e-4)
    assert list(table["charge_ratio[flow]"]) == pytest.approx([1, 1], rel=1e-4)
    assert list(table["capacity_mw[flow]"]) == pytest.approx([700, 170 / 0.225], rel=1e-4)


def test_a_sweep_over_the_carbon_cap_gives_the_output_that_each_allows():
    gas = {"annual_cost_per_kw_year": 87.6, "emissions_t_per_mwh": 0.5}
    demand = {"fixed_mw": 0, "flexible_mw": 1000, "price_cap_per_mwh": 100}
    case = eq.Case(demand=demand, generators={"gas": gas})
    table = eq.sweep(case, {"carbon.cap_t_per_year": [4380 * 300, 4380 * 500, None]})
    assert list(table["capacity_mw[gas]"]) == pytest.approx([300, 500, 900], rel=1e-4)


def test_compare_gives_each_methods_design():
    table = eq.compare(day_and_night(), ["newton", "planner"])
    assert list(table["status"]) == ["solved"] * 2
    assert list(table["duration_hours[flow]"]) == pytest.approx([HOURS] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("case", "technology"),
    [
        (lambda: toy(LINK | {"contracts": None}), "link"),
        (lambda: day_and_night().with_values({"generators.gas": GAS}), "gas"),
    ],
    ids=["a link", "beside a free design"],
)
def test_a_calibrated_floor_gives_the_target_at_a_valid_equilibrium(case, technology):
    floor = {"type": "cap_and_floor", "technology": technology, "pricing": "zero_premium"}
    floored = case().with_values(
        {"contracts.floor": floor | {"floor_rate": 0.0, "floor_sharing": 0.5}}
    )
    target = eq.solve(case()).capacity_mw[technology] + 20
    found = eq.calibrate(floored, target)
    assert found.reached
    assert found.solution.capacity_mw[technology] == pytest.approx(target, abs=0.1)
    assert eq.validate(found.solution)


def test_a_study_of_a_link_under_a_carbon_cap_has_the_points_of_plain_solves():
    gas = {"capacity_mw": 300, "variable_cost_per_mwh": 60, "emissions_t_per_mwh": 0.4}
    case = toy(LINK | {"generators.gas": gas, "carbon.cap_t_per_year": 1e5, "contracts": None})
    points = eq.study(case, technology="link", pricing=["zero_premium"], **SMALL_GRID).points
    floor = {"type": "cap_and_floor", "technology": "link", "pricing": "zero_premium"}
    floor |= {"floor_rate": 0.05, "floor_sharing": 0.1}
    plain = eq.solve(case.with_values({"contracts.floor": floor})).capacity_mw["link"]
    assert set(points["status"]) == {"solved"}
    assert points.query("role == 'design'")["capacity_mw"].item() == pytest.approx(plain, abs=0.1)


def test_a_floor_for_a_free_design_is_refused_by_name():
    case = toy({"contracts": None, "storage.ldes.duration_hours": [4, 20]})
    for run in (eq.calibrate, eq.study):
        with pytest.raises(eq.InputError, match=r"storage\.ldes has a free design"):
            run(case)


def test_a_study_beside_a_free_design_is_refused_by_name():
    with pytest.raises(eq.InputError, match=r"storage\.flow is free"):
        eq.study(toy({"storage.flow": FLOW}))
