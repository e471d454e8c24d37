"""Finding every equilibrium of a study's plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from equilibrium.case import Case
from equilibrium.economics.certificate import Status
from equilibrium.methods.base import Settings
from equilibrium.methods.newton.continuation import Continuation
from equilibrium.results.solution import Solution
from equilibrium.results.solving import judged
from equilibrium.studies import records
from equilibrium.studies.calibrator import Calibrator
from equilibrium.studies.contract_term import Term
from equilibrium.studies.plan import Plan
from equilibrium.studies.records import Role, Row
from equilibrium.studies.supported_technology import Design, SupportedTechnology

Progress = Callable[[int, int], None]
BATCH = 1000  # cases in memory at a time


@dataclass(frozen=True)
class _Task:
    labels: Row
    case: Callable[[], Case]


class StudyRun:
    """The case has no other contracts. Only the last few solutions stay in memory."""

    def __init__(self, supported: SupportedTechnology, plan: Plan, progress: Progress) -> None:
        self._supported, self._plan, self._progress = supported, plan, progress
        self._weight = supported.technology.risk.expectation_weight
        base = replace(supported.design, cap_per_kw_year=None)  # the plan's caps are rates
        self._terms = list(plan.terms(base))
        self._merchants = [self._merchant(weight) for weight in reversed(plan.weights)]
        self._designs = [self._under(Role.DESIGN, d) for d in plan.designs(base)]
        self._designs += [self._under(Role.BARGAINING, d) for d in plan.negotiations()]
        self._total = 1 + len(self._merchants) + len(self._designs) + len(self._terms)
        self._rows: dict[int, Row] = {}
        self._returns: list[Row] = []

    def run(self, tolerance: float, threads: int | None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table of points, and that of returns by scenario."""
        supported = self._supported
        settings, template = Settings(tolerance, threads), supported.under(Design(floor_rate=0.0))
        with Continuation(template.to_market(), settings) as continuation:

            def solved(case: Case) -> Solution:
                return judged(case, "newton", settings, continuation.attempts)

            def solve_each(tasks: list[_Task]) -> None:
                """By rising capacity, so that each starts close to the one before."""
                first, cases = len(self._rows), [task.case() for task in tasks]
                mixes = [continuation.estimate(case.to_market()) for case in cases]
                sizes = [0.0 if mix is None else mix[supported.index] for mix in mixes]
                for place in sorted(range(len(cases)), key=sizes.__getitem__):
                    self._keep(first + place, tasks[place].labels, solved(cases[place]))

            solve_each([_Task(records.labels(Role.BENCHMARK, 1.0), supported.benchmark)])
            solve_each(self._merchants)
            for first in range(0, len(self._designs), BATCH):
                solve_each(self._designs[first : first + BATCH])
            if self._rows[0]["status"] == Status.SOLVED:
                self._calibrate(Calibrator(self._rows[0]["capacity_mw"], solved))
        names = [plant.name for plant in supported.case.to_market().technologies]
        points = records.points_table([row for _, row in sorted(self._rows.items())], names)
        returns = records.typed(pd.DataFrame(self._returns, columns=list(records.RETURNS)))
        return points, returns.sort_values("point", kind="stable", ignore_index=True)

    def _merchant(self, weight: float) -> _Task:
        tail = self._supported.technology.risk.tail_probability
        risk = {"expectation_weight": weight, "tail_probability": tail}
        return _Task(
            records.labels(Role.NO_CONTRACT, weight), partial(self._supported.merchant, risk=risk)
        )

    def _under(self, role: Role, design: Design) -> _Task:
        return _Task(
            records.labels(role, self._weight, design), partial(self._supported.under, design)
        )

    def _calibrate(self, calibrator: Calibrator) -> None:
        supported = self._supported
        for terms in self._terms:
            found = calibrator.run(Term(supported, supported.keys_of(terms), ("floor_rate",)))
            role = Role.RESTORING if found.reached else Role.NEAREST
            labels = records.labels(role, self._weight, replace(terms, floor_rate=found.floor_rate))
            labels["message"] = found.message
            labels["firm"] = float(found.is_firm) if found.reached else math.nan
            self._keep(len(self._rows), labels, found.solution)

    def _keep(self, point: int, labels: Row, solution: Solution) -> None:
        self._rows[point] = records.outcomes(solution, self._supported.index) | labels
        if labels["role"] in (Role.BENCHMARK, Role.NO_CONTRACT, Role.RESTORING):
            found = records.returns(solution, self._supported.index)
            self._returns += [row | {"point": point} for row in found]
        self._progress(len(self._rows), self._total)
