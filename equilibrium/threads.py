"""Sharing scenarios among threads, for work that mostly releases the interpreter's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Self, TypeVar

from kkt.market import Market

Result = TypeVar("Result")

FEWEST_THREADED_STEPS = 100  # below this, a scenario's time goes to the interpreter


class Team:
    """The calling thread and its helpers. Use it in a `with` block."""

    def __init__(self, market: Market, threads: int | None) -> None:
        threads = min(threads or available_cores(), len(market.scenarios))
        long = max(scenario.steps for scenario in market.scenarios) >= FEWEST_THREADED_STEPS
        self._helpers = threads - 1 if long else 0
        self._pool = ThreadPoolExecutor(max(self._helpers, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def map(self, task: Callable[..., Result], *columns: Sequence[Any]) -> list[Result]:
        """Each thread takes the next row when it is free. A future for each row would wake one
        more thread each time, to compete for the cores and the lock."""
        waiting = list(enumerate(zip(*columns, strict=True)))[::-1]
        results: list[Any] = [None] * len(waiting)

        def work() -> None:
            try:
                while True:
                    try:
                        index, row = waiting.pop()
                    except IndexError:
                        return
                    results[index] = task(*row)
            finally:
                waiting.clear()  # after an error or an interrupt, the others stop too

        count = min(self._helpers, len(results) - 1)
        # The context holds the caller's `np.errstate`.
        helpers = [self._pool.submit(copy_context().run, work) for _ in range(count)]
        work()
        for helper in helpers:
            helper.result()
        return results


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
