"""Notices and progress, on standard error."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console

LOG_INTERVAL_SECONDS = 2.0


class Report(Protocol):
    def __call__(self, state: str, at_once: bool = False) -> None:
        """`at_once` is for a long stage that will say no more, which a log must not pass over."""


@contextmanager
def reporting(activity: str) -> Iterator[Report]:
    """Show the package's notices, and yield a function that says how far the work has come.

    A terminal gets one line that updates. A log gets a new line now and then.
    """
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with _notices(console):
        if not console.is_interactive:
            yield _occasional_lines(console)
            return
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        text = TextColumn("{task.description}", markup=False)
        columns = SpinnerColumn("line"), text, TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as line:
            console.show_cursor()  # it would stay hidden if the process were killed
            task = line.add_task(activity, total=None)
            yield lambda state, at_once=False: line.update(task, description=state)


@contextmanager
def stopping_at_once() -> Iterator[Callable[[], None]]:
    """Let Ctrl-C end the process on the spot, for work that leaves nothing to tidy.

    Python would wait for a compiled solver to return, and can swallow an interrupt that lands
    in an import or in the compiler. Yields a function that gives Ctrl-C back to Python sooner.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield lambda: None
        return

    def give_back() -> None:
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield give_back
    finally:
        give_back()


def _occasional_lines(console: Console) -> Report:
    last = time.monotonic()

    def report(state: str, at_once: bool = False) -> None:
        nonlocal last
        if at_once or time.monotonic() - last >= LOG_INTERVAL_SECONDS:
            last = time.monotonic()
            console.print(state)

    return report


class _ConsoleHandler(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console, self._said = console, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        """Each notice once, as every point of a sweep or an appraisal would repeat it."""
        if (notice := self.format(record)) not in self._said:
            self._said.add(notice)
            self.console.print(notice)


@contextmanager
def _notices(console: Console) -> Iterator[None]:
    logger, handler = logging.getLogger("equilibrium"), _ConsoleHandler(console)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
