"""How the rows of the series' tables form scenarios: by calendar year, or by name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from equilibrium.case import ranges
from equilibrium.case.faults import collecting, listed, refuse
from equilibrium.case.tables import Rows, Table
from equilibrium.case.times import calendar_years
from equilibrium.errors import InputError
from kkt.market import Array

PROBABILITY_TOLERANCE = 1e-6  # on their sum; they are then scaled to add up to 1


@dataclass(frozen=True, eq=False)
class Span:
    """One scenario of the series."""

    name: str
    probability: float | None  # as given; None where all are equally likely
    hours: Array  # (steps,)
    rows: tuple[Rows, ...]  # for each table, (steps,) in time order


def find_spans(tables: Sequence[Table], years: Sequence[int] | None) -> list[Span]:
    refuse(fault for table in tables if (fault := _layout_fault(table, len(tables) > 1)))
    if "time" in tables[0].columns:
        return _by_year(tables, years)
    if years:
        raise InputError(
            f"series.years is {list(years)}, but {tables[0].label} has a scenario column and no "
            "time column: remove series.years"
        )
    return _by_name(tables[0])


def _layout_fault(table: Table, is_joined: bool) -> str | None:
    if "time" in table.columns:
        if extra := [
            name for name in ("scenario", "hours", "probability") if name in table.columns
        ]:
            return (
                f"{table.label} has a time column and also {listed(extra)}: keep time alone, for "
                "one scenario a year, or remove time and give scenario and hours"
            )
    elif is_joined:
        return f"{table.label} has no time column: a list of files is joined on time, so add one"
    elif "scenario" not in table.columns:
        return (
            f"{table.label} has no column named time or scenario, only {listed(table.columns)}: "
            "add one, or rename the column that serves"
        )
    return None


def _by_year(tables: Sequence[Table], chosen: Sequence[int] | None) -> list[Span]:
    calendars, faults = [], []
    for table in tables:
        with collecting(faults):
            calendars.append(calendar_years(table, chosen))
    refuse(faults)
    first = calendars[0]
    for table, calendar in zip(tables[1:], calendars[1:], strict=True):
        for year in sorted(first.keys() | calendar.keys()):
            ours, theirs = first.get(year), calendar.get(year)
            if not (ours and theirs and str(ours) == str(theirs) and ours.start == theirs.start):
                faults.append(
                    f"in {year}, {tables[0].label} has {ours or 'no rows'} but {table.label} has "
                    f"{theirs or 'no rows'}: give both the same times, or leave the year out with "
                    "series.years"
                )
    refuse(faults)
    return [
        Span(
            name=str(number),
            probability=None,
            hours=np.full(len(year.rows), year.step_hours),
            rows=tuple(calendar[number].rows for calendar in calendars),
        )
        for number, year in first.items()
    ]


def _by_name(table: Table) -> list[Span]:
    encoded = table.text("scenario").dictionary_encode()  # in order of first appearance
    codes = encoded.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    named = dict(zip(encoded.dictionary.to_pylist(), groups, strict=True))
    faults = []
    if "" in named:
        faults.append(table.fault("scenario", named[""], "name the scenario in every row"))
    hours = np.broadcast_to(1.0, len(codes))
    probabilities: dict[str, float] = {}
    with collecting(faults):
        if "hours" in table.columns:
            hours = _checked(table, "hours", ranges.POSITIVE)
    with collecting(faults):
        if "probability" in table.columns:
            probabilities = _probabilities(table, named)
    refuse(faults)
    return [Span(name, probabilities.get(name), hours[r], (r,)) for name, r in named.items()]


def _checked(table: Table, name: str, allowed: ranges.Range) -> Array:
    values = table.numbers(name)
    if len(bad := np.flatnonzero(~allowed.holds(values))):
        raise InputError(table.fault(name, bad, f"give {allowed.wanted}"))
    return values


def _probabilities(table: Table, named: dict[str, Rows]) -> dict[str, float]:
    column = _checked(table, "probability", ranges.POSITIVE_SHARE)
    given = {name: float(column[rows[0]]) for name, rows in named.items()}
    refuse(
        table.fault(
            "probability",
            others,
            f"scenario {name!r} begins with {given[name]:g}; give the same in all its rows",
        )
        for name, rows in named.items()
        if len(others := rows[column[rows] != given[name]])
    )
    total = math.fsum(given.values())
    if abs(total - 1) > PROBABILITY_TOLERANCE * (1 + 1e-6):
        raise InputError(
            f"{table.label}, column 'probability' adds up to {total:.9g} over the {len(given)} "
            "scenarios: make it 1, or remove the column if they are equally likely"
        )
    return given
