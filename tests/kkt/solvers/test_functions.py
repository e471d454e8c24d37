import numpy as np
import pyomo.environ as pyo
import pytest

from kkt.solvers import solve
from kkt.solvers.compiling import compile_model
from kkt.solvers.gap_program import GapProgram
from kkt.solvers.smoothed_system import SmoothedSystem
from tests.kkt.solvers.models import model_of, values

UNARY = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh ceil floor"
EXPRESSIONS = {
    **{name: lambda x, y, name=name: getattr(pyo, name)(x * y) for name in UNARY.split()},
    "acosh": lambda x, y: pyo.acosh(1 + x * y),
    "abs": lambda x, y: -abs(x - y),
    "quadratic": lambda x, y: (2 * x - y + 1) ** 2 + x * y,
    "cubic": lambda x, y: x * x * y + 3 * x - y * y + 1,
    "quotient": lambda x, y: (x + 1) / y,
    "power": lambda x, y: x**y + 2**x + (x - y) ** 3,
    "branches": lambda x, y: pyo.Expr_if(x <= y, x * x, pyo.exp(y)) + y,
}


def differences(function, x):
    return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(len(x))]).T / 2e-6


def dense(entries, places, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, places, entries)
    return matrix


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_values_match_pyomos_and_slopes_match_differences(name):
    expression = EXPRESSIONS[name]
    model = model_of(lambda x, y: [(x, expression(x, y) == 0), (y, y == 1)], 2, {0: 0.3, 1: 0.8})
    problem = compile_model(model).problem
    functions, x = problem.functions, problem.start
    assert functions.values(x)[0] == pytest.approx(pyo.value(expression(*model.x.values())))
    slopes = dense(functions.slopes(x), (functions.rows, functions.columns), (2, 2))
    assert slopes == pytest.approx(differences(functions.values, x), abs=1e-7)
    assert functions.is_quadratic == (name == "quadratic")


@pytest.mark.parametrize("kind", [GapProgram, lambda problem: SmoothedSystem(problem, 0.3)])
def test_ipopts_derivatives_match_differences(kind):
    model = model_of(
        lambda x, y: [(pyo.inequality(1, x, 4), x * x - 3 * x * y), (y <= 2, x * y + y <= 1)], 2
    )
    program = kind(compile_model(model).problem)
    z, duals = np.linspace(0.5, 2, 5), np.linspace(0.7, -1.3, program.equations)

    def jacobian(z):
        return dense(program.jacobian(z), program.jacobianstructure(), (len(duals), 5))

    rows = program.as_model(z).row.values()
    assert [pyo.value(row.body) for row in rows] == pytest.approx(program.constraints(z))
    assert program.gradient(z) == pytest.approx(differences(program.objective, z))
    assert jacobian(z) == pytest.approx(differences(program.constraints, z))
    hessian = differences(lambda z: 2 * program.gradient(z) + duals @ jacobian(z), z)
    lower = dense(program.hessian(z, duals, 2.0), program.hessianstructure(), (5, 5))
    assert lower == pytest.approx(np.tril(hessian), abs=1e-7)


def test_an_expression_nested_three_thousand_deep_is_solved(solver):
    def conditions(x):
        nested = x
        for _ in range(3000):
            nested = abs(nested)
        return [(x >= 0, nested >= 5)]

    model = model_of(conditions, start=1.0)
    assert solve(model, solver).status == "solved"
    assert values(model) == pytest.approx([5])


def test_a_chain_of_three_thousand_named_expressions_is_solved():
    model = pyo.ConcreteModel()
    model.rate = pyo.Var()
    model.stock = pyo.Expression(range(3001))
    model.stock[0] = 1
    for t in range(3000):
        model.stock[t + 1] = model.stock[t] * (1 + model.rate / 3000)
    model.doubled = pyo.Constraint(expr=model.stock[3000] == 2)
    assert solve(model, "embedded").status == "solved"
    assert model.rate.value == pytest.approx(3000 * (2 ** (1 / 3000) - 1))
