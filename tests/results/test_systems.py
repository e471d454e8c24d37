"""Results of a case with a free design, an interconnector, carbon and periods."""

import json

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from tests.command_line import run_command
from tests.same_solution import assert_same_solution


def system_case():
    rng, rows = np.random.default_rng(0), 32
    series = {
        "scenario": np.repeat(["calm", "windy"], 16),
        "period": np.tile(np.repeat(["winter", "summer"], 8), 2),
        "repeats": np.tile(np.repeat([120, 245], 8), 2),
        "hours": 3.0,
        "demand": rng.uniform(500, 1000, rows),
        "wind": rng.random(rows) ** np.repeat([3, 1], 16),
        "abroad": rng.uniform(0, 200, rows),
    }
    return eq.Case(
        name="System",
        series=pd.DataFrame(series),
        demand={"fixed_mw": "demand", "flexible_mw": 50, "price_cap_per_mwh": 1000},
        carbon={"price_per_t": 20, "cap_t_per_year": 2e5},
        generators={
            "gas": {
                "annual_cost_per_kw_year": 60,
                "variable_cost_per_mwh": 70,
                "emissions_t_per_mwh": 0.4,
            },
            "wind": {"annual_cost_per_kw_year": 200, "availability": "wind"},
        },
        interconnectors={
            "link": {
                "annual_cost_per_kw_year": 100,
                "max_capacity_mw": 150,
                "price_per_mwh": "abroad",
                "efficiency": 0.95,
            }
        },
        storage={
            "free": {
                "duration_hours": [1, 20],
                "charge_ratio": [0.2, 1.1],
                "round_trip_efficiency": 0.8,
                "self_discharge_per_hour": 0.002,
                "annual_cost_per_kw_year": 40,
                "annual_energy_cost_per_kwh_year": 8,
                "annual_charge_cost_per_kw_year": 5,
            },
            "old": {"capacity_mw": 50, "duration_hours": 2, "round_trip_efficiency": 0.9},
        },
    )


@pytest.fixture(scope="module")
def solution():
    solution = eq.solve(system_case(), "planner")
    assert solution.status == "solved"
    return solution


@pytest.fixture
def saved(solution, tmp_path):
    solution.save(tmp_path / "results")
    return tmp_path / "results"


def test_results_load_with_their_design_exports_and_allowance_prices(solution, saved):
    assert solution.point.operations[0].allowance_price > 0
    assert solution.dispatch["export_mw[link]"].max() > 1
    assert_same_solution(eq.load_solution(saved), solution)
    table = pd.read_parquet(saved / "dispatch.parquet")
    assert list(table["period"][7:9]) == ["winter", "summer"]
    assert list(table["repeats"][7:9]) == [120, 245]


def test_tables_are_for_the_chosen_design(solution, saved):
    designs = json.loads((saved / "summary.json").read_text())["storage_design"]
    assert designs["old"] == {"duration_hours": 2, "charge_ratio": 1}
    (hours, ratio), table = designs["free"].values(), solution.technologies
    assert [[hours, ratio]] == solution.point.design.tolist()
    assert list(table["kind"]) == [*2 * ["generator"], "interconnector", *2 * ["storage"]]
    free = table.loc["free"]
    assert free["energy_capacity_mwh"] == pytest.approx(hours * free["capacity_mw"])
    assert free["annual_cost_per_kw_year"] == pytest.approx(40 + 8 * hours + 5 * ratio)
    assert free["risk_adjusted_profit_per_kw_year"] == pytest.approx(0, abs=1e-4)
    assert solution.binding_limits["prices_are_unique"].to_dict() == {"link": False}


def test_carbon_is_counted_in_each_scenario_and_in_social_surplus(solution):
    years, dispatch = solution.scenarios, solution.dispatch
    burnt = dispatch["output_mw[gas]"] * dispatch["hours"] * dispatch["repeats"]
    emitted = 0.4 * burnt.groupby("scenario").sum()
    assert list(years["emissions_t_per_year"]) == pytest.approx(list(emitted), abs=1e-3)
    prices = [20 + operation.allowance_price for operation in solution.point.operations]
    assert list(years["carbon_price_per_t"]) == pytest.approx(prices)
    assert list(years["carbon_revenue_per_year"]) == pytest.approx(list(emitted * prices), abs=1)
    for social, consumer, investor in solution.welfare.to_numpy().T:
        assert social - consumer - investor == pytest.approx(
            solution.expected["carbon_revenue_per_year"]
        )


@pytest.mark.parametrize(
    ("key", "altered"),
    [
        ("storage_design", {"free": {"duration_hours": 19.0, "charge_ratio": 1.0}}),
        ("storage_design", {"free": {"duration_hours": None, "charge_ratio": 1.0}}),
        ("allowance_price_per_t", {"calm": 0.0, "windy": 0.0}),
    ],
)
def test_an_altered_design_or_price_is_not_solved_and_a_missing_one_is_named(saved, key, altered):
    path = saved / "summary.json"
    summary = json.loads(path.read_text())
    path.write_text(json.dumps(summary | {key: altered}))
    assert eq.load_solution(saved).status == "not_converged"
    path.write_text(json.dumps(summary | {key: {}}))
    with pytest.raises(eq.InputError, match=f"summary.json.*{key} lacks"):
        eq.load_solution(saved)


def test_the_terminal_shows_designs_and_carbon(saved, solution, capsys):
    _, out, _ = run_command(capsys, "solve", saved / "case", "--method", "planner")
    assert f"{solution.point.design[0, 0]:.2f}" in out
    assert "free has the most charge_ratio that its range allows." in out
    assert "under a cap of 200,000" in out
    assert f"Mean carbon price: {solution.expected['carbon_price_per_t']:,.2f} $/t" in out


def test_a_week_shows_exports_and_closes_each_period(solution):
    power, stored, price = eq.plot(solution, "week").axes
    assert "exports below 0" in power.get_ylabel()
    assert [text.get_text() for text in price.texts] == ["winter", "summer"]
    cycles = [line.get_ydata() for line in stored.lines if len(line.get_ydata()) == 9]
    assert len(cycles) == 4
    assert all(level[0] == level[-1] for level in cycles)


def test_the_grid_refuses_a_free_design_by_name():
    with pytest.raises(eq.InputError, match=r"free design, which .*free"):
        eq.solve(system_case(), "grid")
