"""Mixes whose verdict is known: an equilibrium as it would be printed, and one with too much."""

import math

import equilibrium as eq
from equilibrium.economics.scales import peak_demand
from tests.random_cases import random_case_keys
from tests.random_mechanisms import random_mechanism_case


def seeded_case(seed):
    """Odd seeds have any contract type or first-stage market, and even ones the older kinds."""
    return random_mechanism_case(seed // 2) if seed % 2 else eq.Case(**random_case_keys(seed // 2))


def with_more(capacity_mw, name, margin):
    return {**capacity_mw, name: capacity_mw[name] + max(0.05 * capacity_mw[name], 3 * margin)}


def seeded_mixes(solution, seed):
    """The true mix to 3, 4 or 5 digits of peak demand, then a false one if anything is built."""
    decimals = 2 + seed // 2 % 3 - math.floor(math.log10(peak_demand(solution.market)))
    margin = 0.5 * 10.0**-decimals
    candidates = [plant.name for plant in solution.market.technologies if not plant.is_fixed]
    rounded = {name: round(solution.capacity_mw[name], decimals) for name in candidates}
    yield "true", rounded, margin
    if built := [name for name in candidates if rounded[name] > 0]:
        yield "false", with_more(rounded, built[seed // 6 % len(built)], margin), margin


def outcome(truth, assessment):
    """A false mix may by chance be another equilibrium, which `validate` must then confirm."""
    if assessment.verdict == "undecided":
        return "undecided"
    if assessment.verdict == "not_equilibrium":
        return "right" if truth == "false" else "wrong"
    given, margin = assessment.capacity_mw, assessment.margin_mw
    is_within = assessment.nearest_capacity_mw.between(given - margin, given + margin).all()
    if not (is_within and eq.validate(assessment.solution)):
        return "wrong"
    return "right" if truth == "true" else "another equilibrium"
