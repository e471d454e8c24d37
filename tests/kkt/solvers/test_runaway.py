"""Conditions that are met only at infinity are not solved; those met far away or flatly are."""

import numpy as np
import pytest
from pyomo.environ import Expr_if, atan, cos, exp, inequality, log, sqrt, tanh

from kkt.solvers import embedded, solve
from kkt.solvers.compiling import compile_model
from kkt.solvers.verdict import judge
from tests.kkt.solvers.models import model_of, values


def problem(conditions, start=None):
    return model_of(conditions, conditions.__code__.co_argcount, start)


RUNAWAYS = {
    "exponential": lambda x, y: [exp(-x) == y, y == 0],
    "logistic": lambda x, y: [1 / (1 + exp(-x)) == y, y == 1],
    "price": lambda p, k: [(p >= 0, k - p**-3 >= 0), k == 0],
}
MORE_RUNAWAYS = {
    "logit": lambda x, y: [exp(x) / (1 + exp(x)) == y, y == 1],
    "tanh": lambda x, y: [tanh(x) == y, y == 1],
    "tanh alone": lambda x: [1e6 * tanh(x) == 1e6],
    "atan": lambda x, y: [atan(x) == y, y == np.pi / 2],
    "gaussian": lambda x, y: [exp(-((x - 3) ** 2)) == y, y == 0],
    "narrow bell": lambda x, y: [2 + exp(-100 * x * x) == y, y == 2],
    "geometric": lambda x, y: [0.5**x == y, y == 0],
    "softplus": lambda x, y: [log(1 + exp(x)) == y, y == x],
    "hyperbola": lambda x, y: [sqrt(x * x + 1) == y, y == x],
    "product": lambda x, y: [x * y == 1e-6, 2 * y == 0],
    "steep": lambda x, y: [exp(-1000 * x) == y, y == 0],
    "slow": lambda x, y: [exp(-x / 1000) == y, y == 0],
    "faint": lambda x, y: [1 + 1e-9 * exp(-x) == y, y == 1],
    "leftwards": lambda x, y: [exp(x - 100) + 2 == y, y == 2],
    "at a bound": lambda x, y: [tanh(x) == y, (inequality(0, y, 1), y - 5)],
    "coupled": lambda x, y, z: [exp(-x - z) == y, y == 0, x == 2 * z],
    "curved": lambda x, y, z: [tanh(x) == y, y == 1, z == x * x],
    "beside a ray": lambda x, y, a, b: [exp(-x) == y, y == 0, a == b, 2 * a == 2 * b],
}


@pytest.fixture
def newton_only(monkeypatch):
    """The other routes take seconds to give up where there is no solution."""
    monkeypatch.setattr(embedded, "_routes", lambda _: ())


@pytest.mark.parametrize("name", RUNAWAYS)
def test_no_solver_calls_a_runaway_solved(name, solver):
    model = problem(RUNAWAYS[name])
    result = solve(model, solver)
    assert result.status == "not_converged", values(model)
    assert result.residual > 1e-8


@pytest.mark.parametrize("name", RUNAWAYS | MORE_RUNAWAYS)
def test_no_kind_of_runaway_is_solved_however_far_out_it_starts(name, newton_only):
    for start in (1.0, 15.0, 30.0, 50.0, 1000.0, 1e7):
        model = problem((RUNAWAYS | MORE_RUNAWAYS)[name], start)
        assert solve(model, "embedded").status == "not_converged", (start, values(model))


def test_the_message_names_the_variable_that_runs_away(newton_only):
    assert "x[0] runs away" in solve(problem(RUNAWAYS["logistic"], 30.0), "embedded").message


# The conditions, and the first variable's value where it has only one.
SOLVABLE = {
    "price of a million": (lambda p, k: [(p >= 0, k - p**-3 >= 0), k == 1e-18], 1e6),
    "inverse": (lambda p, k: [(p >= 0, k - 1 / p >= 0), k == 1e-6], 1e6),
    "root": (lambda x, y: [sqrt(x) == y, y == 1000], 1e6),
    "slow": (lambda x, y: [exp(-x / 1e6) == y, y == np.exp(-1)], 1e6),
    "product": (lambda x, y: [x * y == 1, y == 1e-6], 1e6),
    "far down a tail": (lambda x, y: [exp(-x) == y, y == 1e-12], 12 * np.log(10)),
    "a tail that binds nothing": (lambda x, y: [tanh(x) == y, x == 500], 500),
    "double root": (lambda x, y: [(x - 2) ** 2 == y, y == 0], 2),
    "fifth power": (lambda x, y: [(x - 2) ** 5 == y, y == 0], 2),
    "tangent": (lambda x, y: [cos(x) == y, y == 1], None),
    "degenerate": (lambda x, y: [(x >= 0, exp(x) - 1 - y >= 0), (y >= 0, y + y * x >= 0)], 0),
    "ray": (lambda p, q: [(p >= 0, q * p >= 0), q == 0], None),
    "ray of prices": (lambda p, q: [p / q == 1, log(p) == log(q)], None),
    "expanded double root": (lambda x, y: [x * x - 4 * x + 4 == y, y == 0], 2),
    "curve": (lambda x, y: [exp(-x) == y, x == -log(y)], None),
    "plateau": (lambda x, y: [Expr_if(x <= 0.5, x, 0.5) == y, y == 0.5], None),
    "smooth plateau": (lambda x, y: [(abs(x) - x) ** 2 == y, y == 0], None),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_a_far_singular_or_unbounded_solution_is_solved(name):
    conditions, expected = SOLVABLE[name]
    model = problem(conditions, 1.0)
    assert solve(model, "embedded").status == "solved", values(model)
    if expected is not None:
        assert values(model)[0] == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_every_solver_finds_a_price_of_a_million(solver):
    model = problem(SOLVABLE["price of a million"][0], 1.0)
    assert solve(model, solver).status == "solved"
    assert values(model)[0] == pytest.approx(1e6)


def test_a_multiplier_of_zero_may_drift():
    """Any hedge suits a plant that is not built, and Newton's steps then move it for ever."""
    model = problem(lambda hedge, built, u: [hedge * built == u, built == 0, u * u == 0])
    model.x.set_values({0: 0.5, 1: 1e-12, 2: 1e-12})
    compiled = compile_model(model).problem
    assert judge(compiled, compiled.start, 1e-8).solved


def test_the_search_goes_on_from_a_runaway_to_a_true_solution():
    model = problem(lambda x, y: [(x >= 0, y >= 0), y == exp(-x)], 50.0)
    assert solve(model, "embedded").status == "solved"
    assert values(model) == pytest.approx([0, 1])
