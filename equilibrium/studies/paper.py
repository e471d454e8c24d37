"""The paper's whole analysis, for any case."""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace

import equilibrium
from equilibrium.case import Case
from equilibrium.case.faults import listed
from equilibrium.errors import InputError
from equilibrium.solving import check_options
from equilibrium.studies import plan as defaults
from equilibrium.studies.about import About
from equilibrium.studies.plan import Plan
from equilibrium.studies.results import Study
from equilibrium.studies.subject import Subject
from equilibrium.studies.survey import Progress, Survey
from kkt.market import Store

logger = logging.getLogger(__name__)


def study(
    case: Case,
    *,
    technology: str | None = None,
    floors: Iterable[float] = defaults.FLOORS,
    caps: Iterable[float | None] = defaults.CAPS,
    sharing: Iterable[float] = defaults.SHARING,
    pricing: Iterable[str] = defaults.PRICING,
    weights: Iterable[float] = defaults.WEIGHTS,
    bargaining_powers: Iterable[float] = defaults.BARGAINING_POWERS,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Solve every combination of floor, cap, sharing and pricing for one technology.

    Rates are fractions, and a cap of None is no cap. `weights` are the technology's expectation
    weights with no contract. `progress` is called with the points done and the points in all.
    """
    check_options("newton", tolerance, threads)
    plan = Plan.checked(
        floors=floors,
        caps=caps,
        sharing=sharing,
        pricing=pricing,
        weights=weights,
        bargaining_powers=bargaining_powers,
    )
    subject = Subject.of(case, technology)
    _require_a_tail(subject)
    notes: tuple[str, ...] = ()
    if others := subject.other_contracts:
        notes = (f"The study varies one cap and floor, and leaves out {listed(others)}.",)
        logger.warning(notes[0])
    subject, weight = subject.alone(), subject.technology.risk.expectation_weight
    plan = replace(plan, weights=tuple(sorted({*plan.weights, weight})))

    started, market = time.perf_counter(), subject.case.to_market()
    survey = Survey(subject, plan, progress or (lambda done, total: None))
    points, returns = survey.run(float(tolerance), None if threads is None else int(threads))
    about = About(
        version=equilibrium.__version__,
        name=case.name,
        description=case.description,
        notes=notes,
        technology=subject.name,
        wacc=subject.financing.wacc,
        expectation_weight=weight,
        investor_bargaining_power=subject.design.investor_bargaining_power,
        scenarios=len(market.scenarios),
        duration_hours={
            plant.name: plant.duration_hours if isinstance(plant, Store) else None
            for plant in market.technologies
        },
        plan=plan,
        tolerance=tolerance,
        seconds=time.perf_counter() - started,
    )
    return Study(subject.case, about, points, returns)


def _require_a_tail(subject: Subject) -> None:
    if subject.technology.risk.tail_probability == 1:
        raise InputError(
            f"{subject.key}.risk has no tail_probability below 1, so there is no risk aversion to "
            f'study. Give it one, for example with --set "{subject.key}.risk='
            '{expectation_weight=0.6, tail_probability=0.2}".'
        )
