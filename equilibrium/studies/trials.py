"""Full solves at values of one term, closing in on a target capacity."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from equilibrium.case import Case
from equilibrium.economics.certificate import Status
from equilibrium.economics.scales import peak_demand
from equilibrium.results.solution import Solution
from equilibrium.studies.contract_term import Term
from equilibrium.studies.supported_technology import SupportedTechnology

FINEST = 1e-8  # of the value, or of 1 if that is more
MOST_STEPS = 60


class Trials:
    def __init__(
        self, term: Term, target: float, solved: Callable[[Case], Solution], merchant: Solution
    ) -> None:
        self._term, self._target, self._solved = term, target, solved
        self._slack, self._beyond = slack(merchant), target + peak_demand(merchant.market)
        self._jump: float | None = None
        self.solutions: dict[float, Solution] = {}
        self.nearest: tuple[float | None, Solution] = None, merchant

    @property
    def failed(self) -> list[float]:
        return self._with(Status.NOT_CONVERGED)

    def search(self, values: Iterable[float]) -> None:
        """Solve at each, until one gives the target or two lie either side of it."""
        for value in values:
            if self.excess(value) == 0:
                return
            known = sorted(self.solutions.keys() - self.failed)
            for low, high in pairwise(known):
                if self.excess(low) * self.excess(high) < 0:
                    self._close_in(low, high)
                    return

    def excess(self, value: float) -> float:
        """MW over the target: exactly 0 where it is reached, and NaN where the solve failed."""
        if value not in self.solutions:
            solution = self.solutions[value] = self._solved(self._term.case_at(value))
            distance, least = abs(self._excess(solution)), abs(self._excess(self.nearest[1]))
            if solution.status is Status.SOLVED and (
                not distance or distance < least - self._slack
            ):
                self.nearest = value, solution
        return self._excess(self.solutions[value])

    def remarks(self) -> Iterator[str]:
        """What else a user should know, where the target was not reached."""
        term = self._term
        if self._jump is not None:
            yield f"Capacity jumps past the target at {term.words(self._jump)}."
        if endless := self._with(Status.UNBOUNDED):
            yield f"At {term.words(endless[-1])}, entry never stops."
        if self.failed:
            yield f"The solve at {term.words(self.failed[-1])} failed, so a nearer one may exist."

    def _close_in(self, low: float, high: float) -> None:
        from scipy.optimize import brentq  # slow to import

        def excess(value: float) -> float:
            found = self.excess(value)
            return 0.0 if math.isnan(found) else found  # a failed solve ends the search too

        end = brentq(excess, low, high, xtol=FINEST, rtol=FINEST, maxiter=MOST_STEPS, disp=False)
        self._jump = end if excess(end) else None

    def _excess(self, solution: Solution) -> float:
        if solution.status is not Status.SOLVED:
            return self._beyond if solution.status is Status.UNBOUNDED else math.nan
        excess = capacity_of(self._term.supported, solution) - self._target
        return excess if abs(excess) > self._slack else 0.0

    def _with(self, status: Status) -> list[float]:
        return [value for value, solution in self.solutions.items() if solution.status is status]


def capacity_of(supported: SupportedTechnology, solution: Solution) -> float:
    assert solution.point is not None
    return float(solution.point.capacity[supported.index])


def slack(solution: Solution) -> float:
    """MW within which two solves count as giving the same capacity."""
    return 10 * solution.tolerance * peak_demand(solution.market)
