"""Every way of writing a condition, on problems that can be solved on paper."""

import io
import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.environ import inequality
from pyomo.mpec import Complementarity, complements

from kkt.solvers import solve
from tests.kkt.solvers.models import model_of, values

FORMS = {
    "inside": (lambda x: [(x >= 0, x - 2 >= 0)], [2]),
    "at the bound": (lambda x: [(x >= 0, x + 2 >= 0)], [0]),
    "both sides zero": (lambda x, y: [(x >= 0, 2 * x + y - 1 >= 0), 3 * y == 3], [0, 1]),
    "function first": (lambda x: [(2 * x >= 3, x >= 1)], [1.5]),
    "upper bound": (lambda x: [(x <= 1, 2 * x <= 6)], [1]),
    "mixed senses": (lambda x: [(x <= 5, 6 - 2 * x >= 0)], [3]),
    "bound as an expression": (lambda x: [(4 - x >= 0, 2 * x <= 10)], [4]),
    "variables on both sides": (lambda x, y: [(x >= y, 2 * x >= 2), y == 3], [3, 3]),
    "box, at the lower end": (lambda x: [(inequality(1, x, 2), x + 1)], [1]),
    "box, at the upper end": (lambda x: [(inequality(1, x, 2), x - 7)], [2]),
    "box, inside": (lambda x: [(2 * x - 3, inequality(1, x, 2))], [1.5]),
    "box of one point": (lambda x: [(inequality(2, x, 2), x - 7)], [2]),
    "box with an open end": (lambda x: [(inequality(1, x, math.inf), x + 1)], [1]),
    "box on minus x": (lambda x: [(inequality(1, 5 - x, 2), x)], [4]),
    "box on an expression": (
        lambda x, y: [(inequality(0, x + y, 4), x + y - 9), x == 3 * y],
        [3, 1],
    ),
    "no bare variable": (lambda x, y: [(x + y >= 4, x + 2 * y >= 3), x == y], [2, 2]),
    "one variable named twice": (
        lambda x, y: [(x >= 0, 2 * y + 2 * x >= 0), (x >= 1, 3 * x + y >= 0)],
        [1, -1],
    ),
    "equality with its variable": (lambda x, y: [(x + y == 1, x), (y, x - y == 5)], [3, -2]),
    "equality with a multiplier": (
        lambda a, b, price: [
            (a >= 0, a + 1 - price >= 0),
            (b >= 0, b + 9 - price >= 0),
            a + b == 4,
        ],
        [4, 0, 5],
    ),
    "equations alone": (lambda x, y: [x * y == 6, y == 2], [3, 2]),
    "variable in no function": (lambda x, y: [(x >= 1, 2 * y >= 0), 2 * y == 4], [1, 2]),
    "boxed variable in no function": (
        lambda x, y: [(inequality(0, x, 3), -2 * y), 2 * y == 4],
        [3, 2],
    ),
    "constant function": (lambda x: [(inequality(0, x, 3), -1.0)], [3]),
    "function that cancels": (lambda x: [(x >= 2, x - x + 1 >= 0)], [2]),
    "cubic": (lambda x: [(x >= 0, x**3 + x - 10 >= 0)], [2]),
    "logarithm from its pole": (lambda x: [(x >= 0, pyo.log(x) - 1 >= 0)], [math.e]),
    "square root from zero": (lambda x: [(x >= 0, pyo.sqrt(x) >= 3)], [9]),
    "constant elasticity": (lambda x: [(x >= 0, 2 - 8 / x**0.5 >= 0)], [16]),
    "hyperbolic": (lambda x: [pyo.tanh(x) == 0.5], [math.atanh(0.5)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_has_its_solution(form, solver):
    conditions, expected = FORMS[form]
    model = model_of(conditions, len(expected))
    result = solve(model, solver)
    assert (result.status, result.solver) == ("solved", solver), result.message
    assert values(model) == pytest.approx(expected, abs=1e-6)


def test_a_free_variable_in_no_function_takes_any_value(solver):
    model = model_of(lambda x, y: [(2 * y == 4, x), (y >= 0, 3 * y - 6 >= 0)], 2, start=1.0)
    assert solve(model, solver).status == "solved"
    assert model.x[1].value == pytest.approx(2)


def test_a_bare_variable_is_paired_on_its_own_bounds(solver):
    model = model_of(lambda x: [(x, 2 * x - 14)], bounds=(0, 3))
    assert solve(model, solver).status == "solved"
    assert values(model) == pytest.approx([3])


def test_a_variables_own_bounds_choose_between_roots(solver):
    model = model_of(lambda x: [(x - 3) * (x + 1) == 0], start=0.5, within=pyo.NonNegativeReals)
    if solver == "embedded":
        assert solve(model, solver).status == "solved"
        assert values(model) == pytest.approx([3])
    else:  # may miss the root, but must not offer the other one
        assert (solve(model, solver).status == "solved") == (values(model) == pytest.approx([3]))


def test_meeting_a_variables_own_bound_does_not_excuse_its_condition(solver):
    model = model_of(lambda x: [(x >= 0, 2 * x - 14 >= 0)], bounds=(0, 3))
    result = solve(model, solver)
    assert result.status == "not_converged"
    assert "x[0] is at a bound of its own" in result.message


@pytest.fixture
def market():
    """Supply of price - cost meets a demand of 4."""
    model = pyo.ConcreteModel()
    model.cost = pyo.Param(initialize=1.0, mutable=True)
    model.limit = pyo.Param(initialize=10.0, mutable=True)
    model.price, model.unused = pyo.Var(), pyo.Var(initialize=7.0)
    model.demand = pyo.Var(initialize=4.0)
    model.demand.fix()
    model.firm = firm = pyo.Block()
    firm.output = pyo.Var(within=pyo.NonNegativeReals)
    firm.loss = pyo.Expression(expr=model.cost + firm.output - model.price)
    firm.supply = Complementarity(
        expr=complements(inequality(0, firm.output, model.limit), firm.loss)
    )
    model.balance = pyo.Constraint(expr=firm.output == model.demand)
    model.nothing = pyo.Objective(expr=0)
    model.off = pyo.Block()
    model.off.pin = pyo.Constraint(expr=model.unused == model.price)
    model.off.deactivate()
    model.spare = Complementarity([1], rule=lambda m, _: complements(m.price >= 9, m.unused >= 0))
    model.spare[1].deactivate()
    return model


def test_blocks_parameters_and_inactive_parts_are_read_at_each_solve(market, solver):
    assert solve(market, solver).status == "solved"
    assert market.price.value == pytest.approx(5)
    market.cost, market.demand = 2.0, 6.0
    assert solve(market, solver).status == "solved"
    assert (market.price.value, market.unused.value) == (pytest.approx(8), 7.0)
    market.limit = 5.0
    assert solve(market, solver).status == "not_converged"


def test_nothing_but_the_values_changes(market, solver):
    def printed():
        text = io.StringIO()
        market.pprint(text)
        return text.getvalue(), sorted(vars(market))

    market.price = market.firm.output = 1.0
    before = printed()
    solve(market, solver)
    market.price = market.firm.output = 1.0
    assert printed() == before


def two_firms(x, y):
    return [(x >= 0, 2 * x + y - 6 >= 0), (y >= 0, x + 2 * y - 6 >= 0)]


def test_fixing_a_variable_leaves_out_its_condition():
    model = model_of(two_firms, 2)
    model.x[0].fix(4.0)
    result = solve(model, "embedded")
    assert values(model) == pytest.approx([4, 1])
    assert "Left out 1 condition" in result.message


def test_a_fixed_variables_condition_stays_if_another_variable_needs_it():
    model = model_of(lambda x, cost: [(x >= 0, 2 * x + cost - 6 >= 0)], 2)
    model.x[0].fix(1.0)
    assert solve(model, "embedded").status == "solved"
    assert values(model) == pytest.approx([1, 4])


def test_the_multiplier_of_a_fixed_variables_limit_keeps_its_condition():
    model = model_of(lambda x, rent: [(x >= 0, x + rent - 9 >= 0), (rent >= 0, x <= 5)], 2, 1.0)
    model.x[0].fix(2.0)
    assert solve(model, "embedded").status == "solved"
    assert values(model) == pytest.approx([2, 0])


def test_a_model_with_everything_fixed_is_solved_as_it_stands():
    model = model_of(two_firms, 2, start=1.0)
    model.x.fix()
    assert (solve(model).status, values(model)) == ("solved", [1, 1])


@pytest.mark.parametrize(("start", "root"), [(0.9, 1), (2.2, 2), (3.1, 3)])
def test_the_start_selects_the_solution(start, root):
    model = model_of(lambda x: [(x >= 0, (x - 1) * (x - 2) * (x - 3) >= 0)], start=start)
    solve(model, "embedded")
    assert values(model) == pytest.approx([root])


def test_the_manuals_example_prints_what_it_says(capsys):
    page = (Path(__file__).parents[3] / "docs" / "solvers.md").read_text(encoding="utf-8")
    example = page.split("```python\n")[1].split("```")[0]
    exec(example, {})
    assert example.endswith(f"# {capsys.readouterr().out}")
