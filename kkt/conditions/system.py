"""The few words in which every condition is written.

A condition is stated once, on arrays. One System fills the arrays with Pyomo variables and builds
a model; another fills them with numbers and measures how far a point is from each condition.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

Terms = Any  # a number or a Pyomo expression, or an array of either

SMALL = 0.01  # of peak demand; an agent below this size counts in proportion to it


class Place(NamedTuple):
    """Where one variable or condition stands. Parts that do not apply are None."""

    agent: str | None = None
    contract: str | None = None
    scenario: str | None = None
    step: int | None = None


class Places(NamedTuple):
    """One place, a row of them along a scenario's steps, or a row along the scenarios."""

    agent: str | None = None
    contract: str | None = None
    scenario: str | None = None
    steps: int | None = None
    scenarios: tuple[str, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        if self.scenarios is not None:
            return (len(self.scenarios),)
        return () if self.steps is None else (self.steps,)

    def at(self, position: int) -> Place:
        scenario = self.scenario if self.scenarios is None else self.scenarios[position]
        return Place(self.agent, self.contract, scenario, None if self.steps is None else position)


class System(ABC):
    per_mw: bool  # dispatch variables are per MW of capacity, and not totals
    lowest_scarcity_price: bool  # where nothing is supplied, admit no price above the cap

    @abstractmethod
    def variable(self, name: str, places: Places) -> Terms: ...

    @abstractmethod
    def complements(
        self,
        name: str,
        places: Places,
        variable: Terms,
        function: Terms,
        *,
        lower: Terms = -math.inf,
        upper: Terms = math.inf,
        scale: Terms = 1.0,
        size: Terms = 1.0,
    ) -> None:
        """The function is zero, or positive with the variable at `lower`, or negative at `upper`.

        Two arguments serve only to judge a point: `scale` is the money that a forgone profit is
        compared with, and `size` is how much one unit of the variable counts.
        """

    def multiplier(self, name: str, places: Places, excess: Terms) -> Terms:
        """A variable that a point does not hold, and whose least value is max(excess, 0)."""
        return self.variable(name, places)

    def sorted_out(self, name: str, places: Places, find: Callable[[], Terms]) -> Terms:
        """A variable that a point does not hold, and that `find` gives by sorting its numbers."""
        return self.variable(name, places)

    def define(self, name: str, places: Places, value: Terms) -> Terms:
        """A variable equal to `value`. It keeps the conditions that use it short and quadratic."""
        variable = self.variable(name, places)
        self.complements(f"{name}_definition", places, variable, variable - value)
        return variable

    def expression(self, name: str, places: Places, value: Terms) -> Terms:
        """`value`, under a name by which a user can read or change it."""
        return value

    def positive_part(self, name: str, places: Places, value: Terms) -> Terms:
        """max(value, 0), as 0 <= part, complementary to part - value >= 0."""
        part = self.multiplier(name, places, value)
        self.complements(f"{name}_definition", places, part, part - value, lower=0.0)
        return part
