"""Tidying up before a signal ends the process, as one from `kill` or a closed terminal does."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ENDINGS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGINT")]


@contextmanager
def unwinding_before_ending() -> Iterator[None]:
    """Such a signal is raised as SystemExit within the block, and ends the process after it.

    A signal that the program handles or ignores is left to the program.
    """
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second would cut the tidying short
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [each for each in _ENDINGS if is_main and signal.getsignal(each) is signal.SIG_DFL]
    try:
        for each in fatal:
            signal.signal(each, unwind)
        yield
    finally:
        for each in fatal:
            signal.signal(each, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
