"""The paper's whole analysis, for any case."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from equilibrium.case import Case
from equilibrium.errors import InputError, listed
from equilibrium.files.version import version
from equilibrium.studies.metadata import Metadata
from equilibrium.studies.plan import Plan
from equilibrium.studies.study_run import Progress, StudyRun
from equilibrium.studies.supported_technology import SupportedTechnology
from kkt.market import Pricing, Store

logger = logging.getLogger(__name__)


def run_study(
    case: Case,
    technology: str | None,
    plan: Plan,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
) -> tuple[Case, Metadata, pd.DataFrame, pd.DataFrame]:
    """The case as studied, and the rest of its `StudyTables`."""
    supported = SupportedTechnology.of(case, technology)
    supported.require_capex()
    _require_a_tail(supported)
    _require_fixed_designs(case)
    notes = tuple(_notes(supported, plan))
    for note in notes:
        logger.warning(note)
    supported, weight = supported.alone(), supported.technology.risk.expectation_weight
    plan = replace(plan, weights=tuple(sorted({*plan.weights, weight})))

    started, market = time.perf_counter(), supported.case.to_market()
    run = StudyRun(supported, plan, progress or (lambda done, total: None))
    points, returns = run.run(float(tolerance), None if threads is None else int(threads))
    metadata = Metadata(
        version=version(),
        name=case.name,
        description=case.description,
        notes=notes,
        technology=supported.name,
        wacc=supported.financing.wacc,
        expectation_weight=weight,
        investor_bargaining_power=supported.design.investor_bargaining_power,
        scenarios=len(market.scenarios),
        duration_hours={
            plant.name: plant.duration_hours if isinstance(plant, Store) else None
            for plant in market.technologies
        },
        plan=plan,
        tolerance=tolerance,
        seconds=time.perf_counter() - started,
    )
    return supported.case, metadata, points, returns


def _notes(supported: SupportedTechnology, plan: Plan) -> Iterator[str]:
    """How the designs differ from the case's contracts, beyond what the plan says."""
    name, kept = supported.contract_name, supported.kept_keys
    if others := supported.other_contracts:
        yield f"The study varies one cap and floor, and leaves out {listed(others)}."
    if supported.is_in_money:
        yield f"The study's floors and caps are rates. They replace the levels in money of {name}."
    if "scheme" in kept and Pricing.NEGOTIATED in plan.pricing:
        yield f"Negotiated designs take the limit of the scheme {kept['scheme']} as their own."


def _require_a_tail(supported: SupportedTechnology) -> None:
    if supported.technology.risk.tail_probability == 1:
        raise InputError(
            f"{supported.key}.risk has no tail_probability below 1, so there is no risk aversion "
            f'to study. Give it one, for example with --set "{supported.key}.risk='
            '{expectation_weight=0.6, tail_probability=0.2}".'
        )


def _require_fixed_designs(case: Case) -> None:
    """A study's tables and figures give each store one duration."""
    if free := [f"storage.{store.name}" for store in case.to_market().stores if store.choice]:
        raise InputError(
            f"A study needs fixed designs, and that of {listed(free)} is free: give one number "
            "for duration_hours and for charge_ratio, such as those of a solve, or use sweep."
        )
