"""Check that a model has as many conditions as variables, and name what is left over if not."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from kkt.solvers.reading import Condition, written_variables
from kkt.solvers.result import RefusalError

_NAMES_SHOWN = 12


def square_part(conditions: list[Condition]) -> tuple[list[Condition], list[Any]]:
    """The conditions to solve, and as many variables."""
    for kept in _readings(conditions):
        variables = _distinct(v for condition in kept for v in _variables(condition))
        if len(variables) < len(kept):  # a coefficient of zero hides a variable
            written = (v for c in kept for v in written_variables(c.source) if not v.fixed)
            variables = _distinct([*variables, *written])
        if len(variables) == len(kept):
            return kept, variables
    raise RefusalError(_describe_mismatch([c for c in kept if not _holds_trivially(c)]))


def _readings(conditions: list[Condition]) -> Iterator[list[Condition]]:
    """The model as written; then without the conditions that belong to fixed variables.

    In `complements(x >= 0, y >= 0)` with x fixed, the condition may belong to y, so such ones are
    the last to go.
    """
    yield conditions
    conditions = [c for c in conditions if c.fixed_side is not None or not _holds_trivially(c)]
    yield [c for c in conditions if c.fixed_side is None or _offers_variable(c)]
    yield [c for c in conditions if c.fixed_side is None or (c.fixed_side and _offers_variable(c))]
    yield [c for c in conditions if c.fixed_side is None]


def _offers_variable(condition: Condition) -> bool:
    sides = (condition.body, condition.function)
    return condition.symmetric and any(side.lone_variable is not None for side in sides)


def _holds_trivially(condition: Condition) -> bool:
    rounding = 1e-12
    small = abs(condition.function.constant) <= rounding
    return condition.is_equation and small and not _variables(condition)


def _variables(condition: Condition) -> list[Any]:
    return condition.body.variables + condition.function.variables


def _distinct(variables: Iterable[Any]) -> list[Any]:
    return list({id(variable): variable for variable in variables}.values())


def match(choices: Sequence[Sequence[int]], columns: int) -> list[int]:
    """A different column for as many rows as possible, among each row's choices; else -1."""
    starts = np.cumsum([0, *map(len, choices)], dtype=np.int32)
    indices = np.array([column for row in choices for column in row], dtype=np.int32)
    graph = csr_array((np.ones(len(indices)), indices, starts), shape=(len(choices), columns))
    return maximum_bipartite_matching(graph, perm_type="column").tolist()


def _describe_mismatch(conditions: list[Condition]) -> str:
    variables = _distinct(v for condition in conditions for v in _variables(condition))
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    # A condition that names its variable keeps it, so that the blame falls on the others.
    claimed: dict[int, Condition] = {}
    others = []
    for condition in conditions:
        named = condition.body.lone_variable
        if condition.symmetric and (named is None or id(named) in claimed):
            named = condition.function.lone_variable
        if named is None or claimed.setdefault(id(named), condition) is not condition:
            others.append(condition)
    choices = [[column_of[id(v)] for v in _variables(c) if id(v) not in claimed] for c in others]
    matched = match(choices, len(variables))
    taken = set(matched)
    spare_conditions = [c.source for c, at in zip(others, matched, strict=True) if at < 0]
    spare_variables = [
        v for at, v in enumerate(variables) if at not in taken and id(v) not in claimed
    ]
    return (
        f"The model is not square: it has {len(conditions):,} active condition(s) for "
        f"{len(variables):,} unfixed variable(s)."
        + _listed("Conditions with no variable of their own", spare_conditions)
        + _listed("Variables with no condition of their own", spare_variables)
        + (
            " Add a variable for each extra condition, or deactivate it."
            if len(conditions) > len(variables)
            else " Add a condition for each extra variable, or fix it."
        )
    )


def _listed(heading: str, components: list[Any]) -> str:
    if not components:
        return ""
    names = ", ".join(component.name for component in components[:_NAMES_SHOWN])
    more = len(components) - _NAMES_SHOWN
    return f" {heading}: {names}" + (f" and {more:,} more." if more > 0 else ".")
