"""A draft as a case file and a table of series, for a person to read and edit."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from equilibrium.case.case_file import CASE_FILE
from equilibrium.case.pypsa_import.draft import Draft, Table
from equilibrium.case.schema import FORMAT
from equilibrium.files.reading.names import folded
from equilibrium.files.spreadsheet import write_csv
from kkt.market import Array

SERIES_FILE = "series.csv"

_DIGITS = 12  # hides the noise of converting units
_COLUMNS = {
    "fixed_mw": "load",
    "price_cap_per_mwh": "price_cap",
    "availability": "availability",
    "variable_cost_per_mwh": "cost",
}
_HEADING = """\
# Imported from PyPSA, in the network's own currency. Every investor is risk-neutral.
# To make one averse to differences between scenarios, add a line such as this to its table:
#   risk = { expectation_weight = 0.6, tail_probability = 0.2 }
"""


def write_draft(draft: Draft, folder: Path) -> None:
    columns: dict[str, Array] = {}
    tables = [
        Table((), {"format": FORMAT, "name": draft.name}, ""),
        Table(("series",), {"file": SERIES_FILE}, "A row for each snapshot of each scenario."),
        *draft.tables,
    ]
    blocks = [_HEADING, *("".join(_comment(notice)) for notice in draft.notices)]
    blocks += ["".join(_lines(table, columns)) for table in tables]
    (folder / CASE_FILE).write_text("\n".join(blocks), encoding="utf-8")
    write_csv(_series(draft, columns), folder / SERIES_FILE, index=False)


def _comment(text: str) -> Iterator[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    for line in textwrap.wrap(printable, 98, break_long_words=False, break_on_hyphens=False):
        yield f"# {line}\n"


def _lines(table: Table, columns: dict[str, Array]) -> Iterator[str]:
    """Each value that varies goes into `columns`."""
    if table.path:
        *section, name = table.path
        yield tomli_w.dumps({section[0]: {name: {}}} if section else {name: {}})
    yield from _comment(table.comment)
    for key, value in table.keys.items():
        if isinstance(value, np.ndarray) and np.ptp(value) > 0:
            column = _free_name(f"{table.path[-1]} {_COLUMNS[key]}", columns)
            columns[column], value = value, column
        if isinstance(value, str):
            yield tomli_w.dumps({key: value})
        elif isinstance(value, list):
            yield f"{key} = [{', '.join(map(_number, value))}]\n"
        else:
            yield f"{key} = {_number(np.ravel(value)[0])}\n"


def _number(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def _free_name(wanted: str, taken: dict[str, Array]) -> str:
    name = stem = "_".join(re.findall(r"[^\W_]+", folded(wanted)))
    count = 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    return name


def _series(draft: Draft, columns: dict[str, Array]) -> pd.DataFrame:
    scenarios, snapshots = draft.shape
    table = {"scenario": np.repeat(list(draft.scenarios), snapshots)}
    if scenarios > 1:
        table["probability"] = np.repeat(list(draft.scenarios.values()), snapshots)
    table["pypsa_snapshot"] = np.tile(draft.snapshots, scenarios)  # a label, and not a time
    table |= {name: np.tile(values, scenarios) for name, values in draft.steps.items()}
    return pd.DataFrame(table | {name: values.ravel() for name, values in columns.items()})
