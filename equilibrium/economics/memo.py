"""Working a thing out once, where many markets share their scenarios or a dispatch.

Scenarios and operations never change, so their identity stands for their values. What is known of
one is forgotten with it.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary, ref

from kkt.market import Market, Scenario
from kkt.point import Operation

Result = TypeVar("Result")
Others = ParamSpec("Others")


def once_per_scenario(work: Callable[[Scenario], Result]) -> Callable[[Scenario], Result]:
    """Callers share the result, and must not change it."""
    known: WeakKeyDictionary[Scenario, Result] = WeakKeyDictionary()

    @wraps(work)
    def recall(scenario: Scenario) -> Result:
        if (result := known.get(scenario)) is None:
            result = known[scenario] = work(scenario)
        return result

    return recall


def once_per_dispatch(
    work: Callable[Concatenate[Market, Sequence[Operation], Others], Result],
) -> Callable[Concatenate[Market, Sequence[Operation], Others], Result]:
    """`work` sees the market without its contracts, so no contract can change its result.

    Any other difference in the arguments has it worked out afresh, except in `threads`, if that is
    given by name. Each caller gets a copy.
    """
    known: WeakKeyDictionary[Operation, tuple[Any, Result]] = WeakKeyDictionary()

    @wraps(work)
    def recall(
        market: Market,
        operations: Sequence[Operation],
        /,
        *others: Others.args,
        **named: Others.kwargs,
    ) -> Result:
        market = replace(market, contracts=(), schemes=())
        if not operations:
            return work(market, operations, *others, **named)
        arguments = vars(market).copy(), [*map(ref, operations)], others, named | {"threads": None}
        last = known.get(operations[0])
        if last is None or last[0] != arguments:
            last = known[operations[0]] = arguments, work(market, operations, *others, **named)
        return copy(last[1])

    return recall
