"""A Solution is `solved` only for the point, market and case that earned it."""

import json
import math
import pickle
from dataclasses import replace

import pytest

import equilibrium as eq
from equilibrium.economics import certificate


@pytest.fixture(scope="module")
def solved():
    solution = eq.solve(eq.load_case("toy"))
    assert solution.status == "solved"
    return solution


@pytest.fixture(scope="module")
def other(solved):
    cap = solved.case.to_dict()["demand"]["price_cap_per_mwh"]
    return eq.solve(solved.case.with_values({"demand.price_cap_per_mwh": 2 * cap}))


def saved_status(solution, folder):
    solution.save(folder)
    return json.loads((folder / "summary.json").read_text())["status"]


@pytest.mark.parametrize(
    "parts", ["point", "case", "market", "case market", "market point", "point certificate"]
)
def test_parts_of_two_solutions_are_neither_shown_nor_saved_as_solved(
    solved, other, parts, tmp_path
):
    mixed = replace(solved, **{name: getattr(other, name) for name in parts.split()})
    assert mixed.status == saved_status(mixed, tmp_path) == "not_converged"
    assert mixed.message
    assert mixed.residual == certificate.certify(mixed.market, mixed.point).residual


def test_a_point_that_is_put_back_is_solved_again_even_after_pickling(solved, other):
    wrong = pickle.loads(pickle.dumps(replace(solved, point=other.point)))
    assert wrong.status == "not_converged"
    right = replace(wrong, point=solved.point)
    assert (right.status, right.message, right.residual) == ("solved", "", solved.residual)


def test_a_case_brings_its_own_market(solved, other):
    moved = replace(solved, case=other.case, point=other.point)
    assert moved.market is other.market
    assert moved.status == "solved"


def test_no_point_is_not_solved(solved):
    empty = replace(solved, point=None)
    assert (empty.status, empty.residual) == ("not_converged", math.inf)


def test_the_status_cannot_be_set_above_what_the_certificate_earns(solved, other):
    wrong = replace(solved, point=other.point)
    assert replace(wrong, status=eq.Status.SOLVED).status == "not_converged"
    nearly = replace(solved.point, capacity=solved.point.capacity * (1 + 1e-8))
    assert replace(solved, point=nearly, tolerance=1e-6).status == "solved"
    assert replace(replace(solved, point=nearly), tolerance=1e-15).status == "not_converged"


def test_a_solve_a_load_and_a_change_of_notes_need_no_second_certificate(
    solved, tmp_path, monkeypatch
):
    monkeypatch.setattr("equilibrium.results.solution.certify", pytest.fail)
    eq.solve(solved.case).save(tmp_path)
    assert replace(eq.load_solution(tmp_path), notes=("read",)).status == "solved"
