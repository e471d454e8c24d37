"""The rows solved again with their terms fixed, where one choice of modelling is made otherwise."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from equilibrium.case import Case
from equilibrium.case.document import table
from equilibrium.errors import InputError
from equilibrium.files.keys import Document
from equilibrium.methods.base import Settings
from equilibrium.studies.appraisal.again import Task, solve_again
from equilibrium.studies.appraisal.outcomes import Outcome
from equilibrium.studies.appraisal.rows import NOT_APPLICABLE, Row
from kkt.market import DemandAdjustment

STEPS, ADJUSTMENT = "series.steps", "consumer.demand_adjustment"


def planned_checks(case: Case) -> Iterator[tuple[str, int | str]]:
    """The keys to change, each with its other value. What can make no difference is left out."""
    market, steps = case.to_market(), table(case.to_dict(), "series").get("steps")
    if steps and _steps(case.with_values({STEPS: 2 * steps})) != _steps(case):
        yield STEPS, int(2 * steps)
    other = DemandAdjustment.RECENTRE
    if market.demand_adjustment is other:
        other = DemandAdjustment.NONE if market.complete_risk_trading else DemandAdjustment.REWEIGHT
    if len(market.scenarios) > 1:
        yield ADJUSTMENT, other.value


def checked(
    rows: Sequence[Row], values: Document, technology: str, settings: Settings
) -> dict[str, Outcome]:
    outcomes, tasks = {}, {}
    for row in rows:
        name, solution = row.option.name, row.solution
        outcomes[name] = Outcome(NOT_APPLICABLE if solution else row.status)
        if solution:
            with suppress(InputError):  # the option has changed something that rules this value out
                market = solution.case.with_values(values).to_market()
                tasks[name] = replace(Task.of(solution), market=market, point=solution.point)
    return outcomes | dict(solve_again(tasks, technology, settings))


def _steps(case: Case) -> list[int]:
    return [scenario.steps for scenario in case.to_market().scenarios]
