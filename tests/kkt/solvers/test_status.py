"""The status follows from the residual, and the residual from the point."""

import dataclasses
import json

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import inequality

from kkt.solvers import solve, solving
from kkt.solvers.problem import Outcome
from tests.kkt.solvers.models import model_of, values

NO_SOLUTION = {
    "always negative": (lambda x: [(x >= 0, -x - 1 >= 0)], 1),
    "unbounded entry": (lambda x, y: [(x >= 0, 2 * y - 4 >= 0), 3 * y == 3], 2),
    "contradiction": (lambda x, y: [x + y == 1, x + y == 2], 2),
    "no real root": (lambda x: [x**2 + 1 == 0], 1),
    "near miss": (lambda x: [x**2 + 1e-10 == 0], 1),
    "faintly negative": (lambda x: [(x >= 0, -1e-10 * (x + 1) >= 0)], 1),
    "fading exponential": (lambda x: [pyo.exp(-x) == 0], 1),
    "fading fraction": (lambda x: [(x >= 0, -1 / (1 + x) >= 0)], 1),
    "root at infinity": (lambda x, y: [x * y == 1, 2 * y == 0], 2),
    "nowhere defined": (lambda x: [(inequality(-2, x, -1), pyo.log(x))], 1),
}


@pytest.mark.parametrize("name", NO_SOLUTION)
def test_a_problem_with_no_solution_is_not_solved(name, solver):
    model = model_of(*NO_SOLUTION[name], start=0.5)
    result = solve(model, solver)
    assert result.status == "not_converged", values(model)
    assert result.residual > 1e-8
    assert np.isfinite(values(model)).all()


@pytest.mark.parametrize(("x", "residual"), [(2.5, 1.0), (0.0, 4.0), (1e30, 1e30), (np.nan, 4.0)])
def test_a_solvers_own_claim_counts_for_nothing(monkeypatch, x, residual):
    claim = Outcome(np.array([x]), 1, "Solution found.")
    monkeypatch.setitem(solving._SOLVERS, "embedded", lambda *_: claim)
    result = solve(model_of(lambda x: [(x >= 0, 2 * x - 4 >= 0)]), "embedded")
    assert (result.status, result.residual) == ("not_converged", residual)
    assert "pairs[1]" in result.message


def test_a_function_that_is_merely_small_is_still_solved_for():
    model = model_of(lambda x: [(x >= 0, 1e-10 * (x - 5) >= 0)])
    assert solve(model, "embedded").status == "solved"
    assert values(model) == pytest.approx([5])


def test_the_result_is_frozen_and_its_status_a_string():
    result = solve(model_of(lambda x: [x == 1]))
    assert json.dumps(result.status) == '"solved"'
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.residual = 0.0
