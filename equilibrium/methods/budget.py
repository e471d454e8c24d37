"""When a solve must stop: at a limit on time or rounds, or on request.

A method asks before each round. One that has a point then returns its best, and one that has none
lets `StoppedError` pass, for an earlier attempt has one: the first round of all is never refused.
"""

import math
from collections.abc import Iterable, Iterator
from time import perf_counter
from typing import TypeVar

from numba.core import event

Item = TypeVar("Item")

# Numba holds this lock to compile, and also to load compiled code, which can take a second.
_compiler = event.TimingListener()
event.register("numba:compiler_lock", _compiler)


class StoppedError(Exception):
    """No further round may begin."""


class Budget:
    """Shared by every attempt of one solve. Its time runs from when it is made."""

    def __init__(self, seconds: float | None = None, rounds: int | None = None) -> None:
        self._seconds, self._rounds = seconds or math.inf, rounds or math.inf
        self._started = clock()
        self.rounds_spent = 0
        self.is_interrupted = False
        self.stopped = ""  # why a round was refused, as a sentence

    def check(self) -> None:
        """Raises StoppedError if no further round may begin."""
        if self.rounds_spent:
            self.stopped = self.stopped or self._refusal()
        if self.stopped:
            raise StoppedError(self.stopped)

    def allowed(self, rounds: Iterable[Item]) -> Iterator[Item]:
        """As many of the rounds as may begin. Raises StoppedError if that is none."""
        self.check()
        has_yielded = False
        try:
            for each in rounds:
                yield each
                has_yielded = True
                self.check()
        except StoppedError:
            if not has_yielded:
                raise

    def _refusal(self) -> str:
        if self.is_interrupted:
            return "Stopped by Ctrl-C."
        if self.rounds_spent >= self._rounds:
            return f"Stopped at the limit of {self._rounds:,} round{'s' * (self._rounds != 1)}."
        if clock() - self._started >= self._seconds:
            return f"Stopped at the time limit of {self._seconds:g} s."
        return ""


def clock() -> float:
    """Seconds. It stands still while code is compiled or loaded."""
    return perf_counter() - (float(_compiler.duration) if _compiler.done else 0.0)
