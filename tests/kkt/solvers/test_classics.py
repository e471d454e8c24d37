"""Problems from MCPLIB and PATH's examples, from every start that is listed with them."""

import json

import numpy as np
import pytest

from kkt.solvers import solve
from tests.kkt.solvers.models import nonnegative, values


@pytest.fixture(scope="module")
def classics(shared):
    return json.loads((shared / "data" / "mcp_classics.json").read_text())


def polynomial(data):
    squares = np.array(data.get("A", np.zeros([len(data["c"])] * 3)))
    return lambda x: data["c"] + np.dot(data["B"], x) + np.dot(np.dot(squares, x), x)


def nash(data):
    def function(q):
        price = (5000 / q.sum()) ** (1 / data["gamma"])
        cost = data["c"] + (data["L"] * q) ** (1 / np.array(data["beta"]))
        return cost - price + q * price / (data["gamma"] * q.sum())

    return function


@pytest.mark.parametrize("name", ["kojshin", "josephy", "munson1", "lcp4", "billups", "nash"])
def test_the_embedded_solver_finds_a_published_solution(classics, name):
    data = classics[name]
    for start in [*data.get("starts", []), [0.0] * len(data["c"])]:
        model = nonnegative((nash if name == "nash" else polynomial)(data), start)
        assert solve(model, "embedded").status == "solved", start
        assert any(values(model) == pytest.approx(x, abs=1e-7) for x in data["solutions"]), start


def test_every_solver_finds_the_nash_equilibrium(classics, solver):
    model = nonnegative(nash(classics["nash"]), classics["nash"]["starts"][0])
    assert solve(model, solver).status == "solved"
    assert values(model) == pytest.approx(classics["nash"]["solutions"][0])


def test_every_solver_finds_the_transport_prices(classics, solver):
    data = classics["transmcp"]
    cost = data["cost_per_distance"] * np.array(data["distance"])

    def function(x):
        at_market, at_plant, flow = x[:3], x[3:5], x[5:].reshape(2, 3)
        losses = (cost + at_plant[:, None] - at_market).ravel()
        return [*(flow.sum(axis=0) - data["demand"]), *(data["supply"] - flow.sum(axis=1)), *losses]

    model = nonnegative(function, [0.0] * 11)
    assert solve(model, solver).status == "solved"
    assert values(model)[:3] == pytest.approx(data["demand_prices"])
