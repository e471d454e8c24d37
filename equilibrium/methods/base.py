"""The signature that every method shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kkt.market import Array, Market
from kkt.point import Point


@dataclass(frozen=True, eq=False)
class Round:
    """One round of an iterative method."""

    number: int
    residual: float  # the method's own estimate; only the certificate decides the status
    capacity: Array  # (technologies,) MW


@dataclass(frozen=True, eq=False)
class Settings:
    tolerance: float = 1e-6
    threads: int | None = None  # None: every available core
    on_round: Callable[[Round], None] = lambda _: None
    solver: str = "auto"  # for `mcp`
    start: Array | None = None  # (technologies,) MW; None lets the method choose
    fixed_step: float | None = None  # for `gauss-seidel`; None lets it set its own steps
    client: Any = None  # of Dask, whose workers then do the dispatch


@dataclass(frozen=True, eq=False)
class Attempt:
    """A method's best point. It carries no status, because the certificate decides that."""

    point: Point
    iterations: int
    history: tuple[Round, ...] = ()
    solver: str | None = None


Method = Callable[[Market, Settings], Attempt]
