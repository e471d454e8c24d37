from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.reports.figures.operation import exceeded
from equilibrium.reports.figures.solution import KINDS, plot
from equilibrium.reports.figures.tails import tail_shares
from tests.command_line import run_command
from tests.small_study import STORE, renamed_toy


@pytest.fixture(scope="module")
def solution():
    return eq.solve(renamed_toy().without_contracts())


def test_a_duration_curve_weighs_steps_by_their_hours():
    curve = exceeded(
        np.array([10, 300, 50]), np.array([6, 1, 3]), np.array([0.5, 1.5, 3.9, 4.1, 10])
    )
    assert list(curve) == [300, 50, 50, 10, 10]


def test_a_tail_holds_the_worst_scenarios_and_the_edge_in_part():
    # Storage earns least when steady (0.3), then when changeable (0.45).
    case = eq.load_case("toy", {"storage.ldes.risk.tail_probability": 0.5, "contracts": None})
    shares = tail_shares(eq.solve(case))
    assert list(shares) == ["ldes", "the consumer"]
    assert list(shares["ldes"]) == pytest.approx([0.6, 0.4, 0])
    assert shares["the consumer"].sum() == pytest.approx(1)


def test_the_week_shows_the_scenarios_own_prices_and_a_cyclic_state_of_charge(solution):
    _, energy, price = plot(solution, "week", scenario="fading").axes
    dispatch = solution.dispatch.loc["fading"]
    levels = dispatch[f"state_of_charge_mwh[{STORE}]"].to_numpy()
    unit = 1000 if "GWh" in energy.get_ylabel() else 1
    assert unit * energy.lines[0].get_ydata() == pytest.approx([levels[-1], *levels], abs=0.01)
    drawn = price.patches[0].get_data()
    assert list(drawn.values) == list(dispatch["price_per_mwh"])
    assert list(drawn.edges) == [0, 8, 18, 24]


def test_the_default_week_is_the_dearest():
    demand = np.full((2, 30), 50.0)
    demand[1, 10:17] = 150
    series = pd.DataFrame({"scenario": np.repeat(["a", "b"], 30), "hours": 24, "mw": demand.flat})
    case = eq.Case(
        series=series,
        demand={"fixed_mw": "mw", "price_cap_per_mwh": 1000},
        generators={"gas": {"capacity_mw": 100, "variable_cost_per_mwh": 50}},
    )
    power, price = plot(eq.solve(case), "week").axes
    assert power.get_title("left").endswith("scenario b")
    assert price.get_xlim() == (240, 408)


def test_convergence_shows_each_round(solution):
    drawn = plot(solution, "convergence").axes[0].lines[0].get_ydata()
    assert list(drawn) == [step.residual for step in solution.history]


@pytest.mark.parametrize("kind", KINDS)
def test_a_neutral_market_with_no_storage_and_no_rounds_draws_and_a_failure_is_labelled(kind):
    planned = eq.solve(eq.load_case("peak-load"), "planner")
    figure = plot(replace(planned, status=eq.Status.NOT_CONVERGED, history=()), kind)
    figure.draw_without_rendering()
    assert figure.get_suptitle().startswith("Not an equilibrium")


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("prices", {}, "choose one of price_duration"),
        ("week", {"scenario": "fadin"}, "did you mean 'fading'"),
        ("week", {"start_hour": 24}, "from 0 to below 24"),
        ("tails", {"scenario": "fading"}, "leave them out"),
    ],
)
def test_a_plot_that_does_not_exist_is_refused(solution, kind, options, message):
    with pytest.raises(eq.InputError, match=message):
        plot(solution, kind, **options)


def test_an_unbounded_solution_has_no_plots():
    unbounded = eq.solve(eq.load_case("toy", {"contracts.support.floor_rate": 0.09}))
    with pytest.raises(eq.InputError, match="nothing to plot"):
        plot(unbounded, "week")


def test_the_command_draws_saved_results(solution, capsys, tmp_path):
    solution.save(tmp_path / "results")
    assert run_command(capsys, "plot", tmp_path / "results", "--out", tmp_path / "plots")[0] == 0
    drawn = {path.name for path in tmp_path.glob("plots/*.p*")}
    assert drawn == {f"{kind}.{ending}" for kind in KINDS for ending in ("png", "pdf")}
