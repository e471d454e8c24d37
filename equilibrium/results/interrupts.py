"""Ctrl-C as one more limit, so that an interrupted solve keeps its best point."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from equilibrium.methods.base import Round
from equilibrium.methods.budget import Budget
from equilibrium.results.solution import Solution

logger = logging.getLogger(__name__)


class Interrupted(KeyboardInterrupt):
    """It ends the caller's loop as any interrupt does, and `solution` has the best point."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution


@contextmanager
def deferring_interrupts(
    budget: Budget, progress: Callable[[Round], None] | None
) -> Iterator[Callable[[Round], None]]:
    """Yields `on_round`. Once a round has given a point, one Ctrl-C only ends the budget.

    A program's own handler is left alone.
    """

    def defer(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        budget.is_interrupted = True
        with suppress(RuntimeError):  # the signal may have come in the middle of a write
            logger.info("Stopping after this round. Ctrl-C again stops at once, with no results.")

    def on_round(step: Round) -> None:
        try:
            if progress:
                progress(step)
        except KeyboardInterrupt:
            if budget.is_interrupted:
                raise
            budget.is_interrupted = True
        is_main = threading.current_thread() is threading.main_thread()
        is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if is_main and is_default and not budget.is_interrupted:
            signal.signal(signal.SIGINT, defer)

    try:
        yield on_round
    finally:
        if signal.getsignal(signal.SIGINT) is defer:
            signal.signal(signal.SIGINT, signal.default_int_handler)
