"""Limits on time and rounds, and Ctrl-C."""

import math
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.methods import budget, runaway
from equilibrium.methods.base import Settings
from tests.command_line import run_command

TOY = eq.load_case("toy")


@pytest.fixture
def clock(monkeypatch):
    """It moves only when a test moves it."""
    now = SimpleNamespace(wall=0.0, duration=0.0, done=True)
    monkeypatch.setattr(budget, "perf_counter", lambda: now.wall)
    monkeypatch.setattr(budget, "_compiler", now)
    return now


@pytest.fixture
def ctrl_c(monkeypatch):
    """Press it as each of the given rounds ends, counted over all solves."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a terminal
    record, numbers = Settings.record, count(1)

    def press_at(*rounds):
        def pressing(*given):
            record(*given)
            if next(numbers) in rounds:
                for _ in range(len(rounds)):
                    signal.raise_signal(signal.SIGINT)

        monkeypatch.setattr(Settings, "record", pressing)

    yield press_at
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(
    ("method", "options"),
    [("newton", {}), ("gauss-seidel", {}), ("gauss-seidel", {"fixed_step": 0.01}), ("grid", {})],
)
@pytest.mark.parametrize("rounds", [1, 4])
def test_a_method_stops_at_the_limit_on_rounds_with_a_point(method, options, rounds):
    seen = []
    solution = eq.solve(TOY, method, max_rounds=rounds, progress=seen.append, **options)
    assert (solution.status, solution.iterations, len(seen)) == ("not_converged", rounds, rounds)
    assert solution.message.startswith(f"Stopped at the limit of {rounds} round")
    assert "Furthest off" in solution.message
    assert math.isfinite(solution.residual)


@pytest.mark.parametrize("method", ["newton", "grid"])
def test_the_point_kept_is_the_best_and_not_the_last(method):
    residuals = [step.residual for step in eq.solve(TOY, method).history]
    worse = next(n for n in range(1, len(residuals)) if residuals[n] > min(residuals[:n]))
    solution = eq.solve(TOY, method, max_rounds=worse + 1)
    best = solution.history[int(np.argmin(residuals[:worse]))]
    np.testing.assert_allclose(solution.capacity_mw, best.capacity)


def test_mcp_stops_between_runs_of_its_solver():
    case = eq.load_case("peak-load")
    solution = eq.solve(case, "mcp", solver="embedded", tolerance=1e-300, max_rounds=1)
    assert len(solution.history) == 1
    assert "limit of 1 round." in solution.message


def test_a_limit_that_is_just_enough_changes_nothing():
    free = eq.solve(TOY)
    limited = eq.solve(TOY, max_rounds=free.iterations, time_limit=math.inf)
    assert (limited.status, limited.message) == ("solved", "")
    assert limited.capacity_mw.equals(free.capacity_mw)


def test_a_stopped_point_that_passes_is_solved_and_names_the_limit():
    rounds = eq.solve(TOY, tolerance=1e-2).iterations - 1
    solution = eq.solve(TOY, tolerance=1e-2, max_rounds=rounds)
    assert solution.status == "solved"
    assert solution.message == f"Stopped at the limit of {rounds} rounds."


@pytest.mark.parametrize("method", ["newton", "gauss-seidel", "grid"])
def test_the_time_limit_leaves_out_compiling(clock, method):
    def take_a_second(step):
        clock.duration = 60.0  # of compiling
        clock.wall = clock.duration + step.number

    solution = eq.solve(TOY, method, time_limit=2.5, progress=take_a_second)
    assert (solution.status, solution.iterations, solution.seconds) == ("not_converged", 3, 3)
    assert solution.message.startswith("Stopped at the time limit of 2.5 s.")


def test_the_search_for_endless_entry_spends_the_same_limit(monkeypatch):
    """The method gives up after three rounds, and the search follows."""
    options, seen = {"fixed_step": 0.01}, []
    monkeypatch.setattr("equilibrium.methods.gauss_seidel.MOST_FIXED_STEPS", 3)
    assert runaway.may_never_stop(TOY.to_market())
    solution = eq.solve(TOY, "gauss-seidel", max_rounds=5, progress=seen.append, **options)
    assert (solution.status, solution.iterations, len(seen)) == ("not_converged", 3, 5)
    assert "limit of 5 rounds" in solution.message


def test_the_command_saves_a_stopped_point_and_its_message(capsys, tmp_path):
    status, out, _ = run_command(capsys, "solve", "toy", "--max-rounds", 2, "--out", tmp_path)
    loaded = eq.load_solution(tmp_path)
    assert (status, loaded.status) == (1, "not_converged")
    assert "limit of 2 rounds" in loaded.message
    assert loaded.message in out


@pytest.mark.parametrize(
    ("options", "named"),
    [
        *(({"time_limit": bad}, "time limit: found") for bad in (0, -1, math.nan, "5", True)),
        *(({"max_rounds": bad}, "max rounds: found") for bad in (0, 2.5, "5", True)),
        ({"method": "planner", "time_limit": 5}, "time limit: .*`planner`"),
        ({"method": "planner", "max_rounds": 5}, "max rounds: .*`planner`"),
    ],
)
def test_a_bad_limit_is_refused(options, named):
    with pytest.raises(eq.InputError, match=named):
        eq.solve(TOY, **options)


@pytest.mark.parametrize("method", ["newton", "gauss-seidel"])
def test_ctrl_c_raises_with_the_best_point(ctrl_c, method):
    ctrl_c(3)
    with pytest.raises(KeyboardInterrupt) as stopped:
        eq.solve(TOY, method)
    solution = stopped.value.solution
    assert solution.message.startswith("Stopped by Ctrl-C.")
    assert solution.capacity_mw.equals(eq.solve(TOY, method, max_rounds=3).capacity_mw)


def test_an_interrupt_from_progress_keeps_the_best_point_in_any_thread():
    def interrupt(_):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool:
        stopped = pool.submit(eq.solve, TOY, progress=interrupt).exception()
    assert stopped.solution.iterations == 1


def test_the_command_prints_and_saves_the_best_point_on_ctrl_c(ctrl_c, capsys, tmp_path):
    ctrl_c(3)
    status, out, _ = run_command(capsys, "solve", "toy", "--out", tmp_path)
    loaded = eq.load_solution(tmp_path)
    assert (status, loaded.status, loaded.iterations) == (130, "not_converged", 3)
    assert "Stopped by Ctrl-C." in out
    assert f"{loaded.capacity_mw['wind']:,.1f}" in out


def test_a_second_ctrl_c_stops_at_once(ctrl_c, capsys, tmp_path):
    ctrl_c(3, 3)
    assert run_command(capsys, "solve", "toy", "--out", tmp_path)[:2] == (130, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("many", [eq.calibrate, eq.compare, eq.study])
def test_ctrl_c_stops_work_of_many_solves(ctrl_c, many):
    ctrl_c(3)
    with pytest.raises(KeyboardInterrupt):
        many(TOY)
