import math

import pyomo.environ as pyo
import pytest
from pyomo.environ import inequality

from kkt.solvers import RefusalError, size_refusal, solve
from tests.kkt.solvers.models import banded, model_of, values

REFUSED = {
    "extra variable": (lambda x, y: [(x >= 0, x + y >= 1)], r"not square.*own: x\[1\]\."),
    "extra equation": (
        lambda x, y: [(x >= 0, x + y >= 1), (y >= 0, y >= x), x + y == 3],
        r"not square.*own: equations\[1\]\.",
    ),
    "extra condition": (
        lambda x, y: [(x >= 0, 2 * x >= 1), (x >= 1, 2 * x >= 3)],
        r"not square.*own: pairs\[2\]\.",
    ),
    "bare inequality": (lambda x, y: [x == y, x + y <= 1], r"equations\[2\].*not square"),
    "three bounds": (lambda x, y: [(inequality(0, x, 1), 2 * x >= 1)], r"pairs\[1\].*two finite"),
    "no bounds": (lambda x, y: [(x + y, x - y)], r"pairs\[1\].*two finite"),
    "two equalities": (lambda x, y: [(x == 1, y == 1)], r"pairs\[1\].*other side"),
    "dropped side": (lambda x, y: [(x == 1, x + y >= 9), y == 1], r"pairs\[1\].*other side"),
    "moving bound": (lambda x, y: [(inequality(0, x, y), x - 1), y == 1], r"bound x\[1\]"),
    "not a number": (lambda x, y: [(x >= 0, x + math.nan >= 0)], r"pairs\[1\].*finite number"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_model_is_refused_by_name_and_left_alone(name):
    conditions, message = REFUSED[name]
    model = model_of(conditions, 2, start=0.5)
    with pytest.raises(RefusalError, match=message):
        solve(model)
    assert values(model) == [0.5, 0.5]


def test_what_is_no_complementarity_problem_is_refused():
    with pytest.raises(ValueError, match=r"x\[0\] is in Binary"):
        solve(model_of(lambda x: [x == 1], within=pyo.Binary))
    with pytest.raises(ValueError, match="create_instance"):
        solve(pyo.AbstractModel())
    model = model_of(lambda x: [x == 1])
    model.cost = pyo.Objective(expr=model.x[0])
    with pytest.raises(ValueError, match="objective, cost"):
        solve(model)


def test_no_condition_is_passed_over_in_silence():
    nested, transformed, inactive = (model_of(lambda x: [(x >= 0, 2 * x >= 4)]) for _ in range(3))
    nested.pairs[1].pin = pyo.Constraint(expr=nested.x[0] == 7)
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(transformed)
    inactive.deactivate()
    for model, message in ((nested, "pin"), (transformed, "untransformed"), (inactive, "activate")):
        with pytest.raises(RefusalError, match=message):
            solve(model)


def test_bounds_that_cross_are_refused():
    model = model_of(lambda x, y: [(inequality(2, x, y), x)], 2)
    model.x[1].fix(1.0)
    with pytest.raises(RefusalError, match=r"pairs\[1\].*2.0 and 1.0"):
        solve(model)


def test_a_fixed_variable_with_no_value_is_refused():
    model = model_of(lambda x, y: [x == y], 2)
    model.x[1].fix()
    with pytest.raises(RefusalError, match=r"equations\[1\].*x\[1\]"):
        solve(model)


def test_bad_arguments_are_refused():
    with pytest.raises(RefusalError, match=r"'gurobi'.*auto, path, ipopt, embedded"):
        solve(banded(2, 1), "gurobi")
    for tolerance in (0, -1, math.nan, math.inf, "1e-6"):
        with pytest.raises(RefusalError, match="positive number"):
            solve(banded(2, 1), tolerance=tolerance)


def test_sizes_are_judged_without_a_model(no_programs):
    assert size_refusal("path", 300, 2000) is None
    assert "PATH_LICENSE_STRING" in size_refusal("path", 301)
    assert "embedded" in size_refusal("path", 300, 2001)
    assert size_refusal("auto", 30_000) is None
    assert "embedded" in size_refusal("ipopt", 30_000)
    for solver in ("auto", "path", "ipopt", "embedded"):
        assert "takes this size" not in size_refusal(solver, 2_000_000)
