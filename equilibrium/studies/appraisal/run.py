"""An appraisal from start to end, and the tables that it gives."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from numbers import Integral
from typing import TypeVar

import pandas as pd

from equilibrium.case import Case
from equilibrium.errors import collecting, refuse
from equilibrium.methods.base import Settings
from equilibrium.results.solution import Solution
from equilibrium.results.spread_notes import spread_notes
from equilibrium.results.tables import column
from equilibrium.studies.appraisal.checks import checked, planned_checks
from equilibrium.studies.appraisal.options import (
    BENCHMARK,
    NO_CONTRACT,
    REFERENCES,
    Option,
    OptionsSource,
    as_assignments,
    changes,
    read_options,
)
from equilibrium.studies.appraisal.outcomes import CAPACITY, Outcome, figure_columns, outcome_table
from equilibrium.studies.appraisal.resampling import draws, resampled, years_of
from equilibrium.studies.appraisal.results import Results
from equilibrium.studies.appraisal.rows import Row, as_solved, solve_option, solve_quietly, term_of
from equilibrium.studies.appraisal.standard import LABELS, standard_options, supported_technology
from equilibrium.studies.calibration import SAME_CAPACITY
from equilibrium.studies.calibrator import Calibrator
from equilibrium.studies.supported_technology import SupportedTechnology, require_case
from equilibrium.studies.trials import capacity_of, slack

Item = TypeVar("Item")
Progress = Callable[[int, int], None]
MOST_RESAMPLES = 100_000


def run_appraisal(
    case: Case,
    technology: str | None,
    source: OptionsSource | None,
    resamples: int,
    seed: int,
    settings: Settings,
    progress: Progress | None,
) -> Results:
    require_case(case)
    refuse(_count_faults(resamples, seed))
    given = None if source is None else read_options(case, source)
    supported, started = supported_technology(case, technology, given or ()), time.perf_counter()
    name, faults = supported.name, list[str]()
    for option in given or ():
        with collecting(faults):
            term_of(option, name)
    refuse(faults)

    years, values = list(dict.fromkeys(years_of(case))), dict(planned_checks(case))
    drawn = draws(years, resamples if len(years) > 1 else 0, seed)
    done, total = count(1), 2 + len(given or LABELS) + len(values) + len(drawn)

    def counted(items: Iterator[Item]) -> Iterator[Item]:
        for item in items:
            if progress:
                progress(next(done), total)
            yield item

    here = replace(settings, client=None)  # only the resamples are many enough to share out
    rows = list(counted(_rows(supported, given, here)))
    technologies = list(
        dict.fromkeys(t for row in rows if row.case for t in row.case.labels.technologies)
    )
    again = [row for row in rows if row.solution or row.option.name == NO_CONTRACT]

    def stacked(outcomes: Iterator[dict[str, Outcome]], keys: pd.Index) -> pd.DataFrame:
        frames = [outcome_table(each, technologies) for each in counted(outcomes)]
        empty = outcome_table({NO_CONTRACT: Outcome("")}, technologies)[:0]
        return pd.concat(frames or [empty], keys=keys if frames else [0], names=[keys.name])

    numbers = pd.RangeIndex(1, len(drawn) + 1, name="resample")
    checks = (checked(again, {key: values[key]}, name, here) for key in values)
    return Results(
        case=case,
        technology=name,
        technologies=technologies,
        rows={row.option.name: row for row in rows},
        options=_options_table(case, name, technologies, rows),
        checks=stacked(checks, pd.Index(list(values), name="changed_key")),
        checked_values=values,
        resamples=stacked(resampled(again, drawn, name, settings), numbers),
        draws=pd.DataFrame(drawn, numbers, years),
        seed=int(seed),
        tolerance=settings.tolerance,
        notes=list(_notes(rows)),
        seconds=time.perf_counter() - started,
    )


def _count_faults(resamples: object, seed: object) -> Iterator[str]:
    for name, value, most in (("resamples", resamples, MOST_RESAMPLES), ("seed", seed, 2**32)):
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not 0 <= int(value) <= most
        ):
            yield f"{name}: found {value!r:.80}; give a whole number from 0 to {most:,}."


def _rows(
    supported: SupportedTechnology, given: list[Option] | None, settings: Settings
) -> Iterator[Row]:
    """Every solve here starts cold, as a user's would."""
    known: dict[str, Solution] = {}

    def solved(case: Case) -> Solution:
        if (keys := repr(case.to_dict())) not in known:
            known[keys] = solve_quietly(case, settings)
        return known[keys]

    benchmark, merchant = supported.benchmark(), supported.case.without_contracts()
    first = as_solved(Option(BENCHMARK, REFERENCES[BENCHMARK], benchmark), solved(benchmark))
    yield first
    yield as_solved(Option(NO_CONTRACT, REFERENCES[NO_CONTRACT], merchant), solved(merchant))
    calibrator = (
        Calibrator(capacity_of(supported, first.solution), solved) if first.solution else None
    )
    for option in given or standard_options(supported, solved(benchmark)):
        yield solve_option(option, supported.name, calibrator, solved)


def _options_table(
    case: Case, technology: str, technologies: Sequence[str], rows: Sequence[Row]
) -> pd.DataFrame:
    outcomes = {row.option.name: row.outcome(technology) for row in rows}
    frame, bare = outcome_table(outcomes, technologies), case.without_contracts()
    capacity, benchmark = frame[column(CAPACITY, technology)], rows[0].solution
    target = capacity[BENCHMARK]
    near = max(SAME_CAPACITY * target, 2 * slack(benchmark)) if benchmark else 0.0
    gap = (capacity - target).abs()
    described = {
        "label": [row.option.label for row in rows],
        "at_target": (gap <= near).astype("boolean").mask(gap.isna()),
        "firm": pd.array([row.is_firm for row in rows], dtype="boolean"),
        "calibrated_key": [row.option.calibrated_key or "" for row in rows],
        "calibrated_value": pd.Series([row.value for row in rows], frame.index, float),
        "terms": [as_assignments(changes(row.case, bare)) if row.case else "" for row in rows],
        "message": [f"{row.message} {row.option.remark}".strip() for row in rows],
    }
    columns = ["status", *figure_columns(technologies), *described, "residual"]
    return frame.assign(**described)[columns]


def _notes(rows: Sequence[Row]) -> Iterator[str]:
    """Once for each daily spread that an option pays on."""
    by_spread = {row.solution.market.price_indices: row.solution for row in rows if row.solution}
    yield from dict.fromkeys(note for each in by_spread.values() for note in spread_notes(each))
