"""Checks on a column of the series, for the key that uses it."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches

import numpy as np

from equilibrium.case.rules import Reference
from equilibrium.case.scenario_rows import indices
from equilibrium.case.series import Selection
from equilibrium.files import ranges
from equilibrium.files.reading.names import folded
from equilibrium.files.reading.table import Column, Rows, Table

# By the end of a key: the units that a file may state and the key does not take, with their scales.
_FOREIGN_UNITS = {
    "_mw": {"[kmgt]?wh": "FACTOR", "w": "1e-6", "kw": "0.001", "gw": "1000"},
    "_per_mwh": {".*/kwh": "1000"},
    "_per_t": {".*/kg": "1000"},
    "availability": {"%|pct|percent": "0.01", "[kmg]wh?": "FACTOR"},
}


def column_faults(selection: Selection, reference: Reference, has_scenarios: bool) -> Iterator[str]:
    """Faults in the rows in use, or in all rows if the layout is itself at fault."""
    name, sources = reference.name, selection.sources[reference.name]
    if has_scenarios and reference.range.holds(selection.extremes(name)).all():
        return
    if not has_scenarios and selection.years:
        return
    is_bad = ~reference.range.holds(selection.cells(name))
    if has_scenarios:
        is_used = np.zeros_like(is_bad)
        for scenario in selection.scenarios:
            is_used[scenario.picks[sources].rows] = True
        is_bad &= is_used
    for table in (selection.data.tables[index] for index in sources):
        rows, is_bad = np.flatnonzero(is_bad[: len(table)]), is_bad[len(table) :]
        if len(rows):
            hint = _hint(table, table[name], rows, reference.range)
            remedy = f"give {reference.range.wanted}, for {reference.key}{hint}"
            yield table.fault(table[name], rows, remedy)


def unit_faults(selection: Selection, reference: Reference, has_scenarios: bool) -> Iterator[str]:
    """No range would show that a column is in GW, but the file may say so."""
    foreign = next(units for end, units in _FOREIGN_UNITS.items() if reference.key.endswith(end))
    for index in selection.sources[reference.name]:
        table = selection.data.tables[index]
        column = table[reference.name]
        is_power = reference.key.endswith("_mw") and column.unit.casefold() == "mwh"
        if is_power and (not has_scenarios or _is_hourly(selection, reference.name)):
            continue
        for unit, scale in foreign.items():
            if column.scale is None and re.fullmatch(unit, column.unit.casefold()):
                yield (
                    f"{table.label}, column {column.name!r} is said to be in {column.unit}, which "
                    f"{reference.key} is not: set {_scale_key(column, scale)}, or 1 if the values "
                    "are right as they stand"
                )
                return


def misspelling_faults(selection: Selection) -> Iterator[str]:
    """An optional column under a slightly wrong name would otherwise be ignored in silence."""
    table, used = selection.data.tables[0], set(map(folded, selection.sources))
    for name in selection.data.column_names if "scenario" in table else []:
        for meant, resembles in _LOOKALIKES.items():
            if folded(name) not in used and meant not in table and resembles(folded(name)):
                yield (
                    f"{table.label} has a column {name!r}, which nothing reads, and none named "
                    f'{meant!r}: set series.rename = {{ "{name}" = "{meant}" }} if that is what '
                    "it holds, and otherwise remove it"
                )


def unpaired_column_notes(selection: Selection) -> Iterator[str]:
    """Either of `period` and `repeats` is a column like any other without its partner."""
    table, used = selection.data.tables[0], set(map(folded, selection.sources))
    for name in selection.data.column_names if "scenario" in table else []:
        if folded(name) not in used and _is_near(folded(name), "repeats"):
            yield (
                f"{table.label} has a column {name!r}, which nothing reads. Representative "
                "periods need two columns, named 'period' and 'repeats'."
            )


def _is_hourly(selection: Selection, name: str) -> bool:
    """Whether each of the column's rows is one step of an hour, so that its MWh are MW."""
    picks = [scenario.picks[selection.sources[name]] for scenario in selection.scenarios]
    return all((scenario.hours == 1).all() for scenario in selection.scenarios) and all(
        pick.shares is None and np.diff(indices(pick.rows)).all() for pick in picks
    )


def _scale_key(column: Column, scale: str) -> str:
    return f'series.scale = {{ "{column.name}" = {scale} }}'


def _hint(table: Table, column: Column, rows: Rows, allowed: ranges.Range) -> str:
    values, cell = table.numbers(column), table.cell(column, int(rows[0]))
    if np.isnan(values[rows[0]]) and re.fullmatch(r"[+-]?[\d\s]*[.,][\d.,\s]+", cell):
        return "; write the whole column with one decimal mark, and see series.decimal"
    if column.scale or column.divisor != 1:
        return f"; once scaled, this is {values[rows[0]]:g}" if np.isfinite(values[rows[0]]) else ""
    if allowed is ranges.SHARE and 1 < values[rows[0]] <= 100:
        return f"; if the column is in percent, set {_scale_key(column, '0.01')}"
    return ""


def _is_near(name: str, meant: str) -> bool:
    return bool(get_close_matches(name, [meant], cutoff=0.8))


# A column named `hour` usually counts the steps, and is not a slip for `hours`.
_LOOKALIKES: dict[str, Callable[[str], bool]] = {
    "probability": lambda name: (
        name in ("weight", "weights", "likelihood")
        or name.startswith(("prob", "scenario_prob", "scenario_weight"))
        or _is_near(name, "probability")
    ),
    "hours": lambda name: (
        name in ("hrs", "length", "step_hours", "step_length", "weight", "weights")
        or name.startswith(("hours_(", "hours(", "hours_[", "hours[", "duration"))
        or (_is_near(name, "hours") and name != "hour")
    ),
}
