"""The signature that every method shares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from equilibrium.methods.budget import Budget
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
    starts: int = 0  # from which to look for other equilibria, after the method
    budget: Budget = field(default_factory=Budget)

    def record(self, history: list[Round], residual: float, capacity: Array) -> None:
        """A round has ended."""
        history.append(Round(len(history) + 1, residual, capacity))
        self.budget.rounds_spent += 1
        self.on_round(history[-1])


class Stability(StrEnum):
    STABLE = "stable"  # entry and exit lead back to it from both sides
    UNSTABLE = "unstable"
    NEUTRAL = "neutral"  # in a range in which every capacity is an equilibrium


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One of those that a search over capacities found."""

    capacity: Array  # (technologies,) MW
    stability: Stability
    residual: float  # the certificate's


@dataclass(frozen=True, eq=False)
class Attempt:
    """A method's best point. It carries no status, because the certificate decides that."""

    point: Point
    iterations: int
    history: tuple[Round, ...] = ()
    solver: str | None = None
    equilibria: tuple[Equilibrium, ...] = ()  # from a search for several; the point is one of them


Method = Callable[[Market, Settings], Attempt]
