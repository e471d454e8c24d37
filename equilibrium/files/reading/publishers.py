"""What the files of Renewables.ninja and NESO mean by their columns."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from equilibrium.files.reading.names import SETTLEMENT_DATE, SETTLEMENT_PERIOD, folded
from equilibrium.files.reading.table import Column, Table, true_rows

_EMBEDDED = ("EMBEDDED_WIND_GENERATION", "EMBEDDED_SOLAR_GENERATION")
_BLANKS = ("", "NA")


def as_published(table: Table) -> Table:
    if "renewables.ninja" in table.preamble.casefold() or "ninja_" in table.preamble:
        return _ninja(table)
    if all(name in table for name in (SETTLEMENT_DATE, SETTLEMENT_PERIOD, "ND")):
        return table if "demand" in table else _neso(table)
    return table


def _ninja(table: Table) -> Table:
    """Times are UTC. A point file gives kW, from a plant whose size is in the comments."""
    # A spreadsheet that saves the file again doubles the quotes.
    found = re.search(r'"capacity"+:\s*"*(\d+\.?\d*([eE][+-]?\d+)?)["},]', table.preamble)
    capacity = float(found[1]) if found else 0.0
    units = dict(re.findall(r"(\w+) in ([kMG]W)\b(?!/)", table.preamble))
    columns = []
    for column in table.columns:
        key = folded(column.name)
        column = replace(column, unit=column.unit or units.get(key, ""))
        if key in ("electricity", "output") and 0 < capacity < np.inf:
            column = replace(column, unit="", divisor=capacity)
        columns.append(column)
    detail = "Renewables.ninja" + (f", per kW of a {capacity:g} kW plant" if capacity else "")
    return replace(table, columns=columns, is_utc=True, details=(detail, *table.details))


def _neso(table: Table) -> Table:
    """National demand is net of embedded generation, which a case models as supply."""
    parts, notes = [table["ND"]], []
    for name in _EMBEDDED:
        if name not in table:
            notes.append(f"{table.label} has no {name}, so its demand leaves that out.")
            continue
        part, blanks = _blanks_as_zero(table, table[name])
        parts.append(part)
        if blanks:
            notes.append(f"{table.label}: demand counts {blanks:,} blanks in {name} as zero.")
    with np.errstate(invalid="ignore", over="ignore"):
        total = pa.array(np.sum([table.numbers(part) for part in parts], axis=0))
    demand = Column("demand", [total], parts=tuple(parts), notes=tuple(notes))
    detail = f"NESO, with demand = {' + '.join(part.name for part in parts)}"
    return replace(table, columns=[*table.columns, demand], details=(detail, *table.details))


def _blanks_as_zero(table: Table, column: Column) -> tuple[Column, int]:
    texts = table.text(column)
    blanks = true_rows(pc.is_in(texts, pa.array(_BLANKS)))
    values = table.numbers(column).copy()
    values[blanks] = 0
    if np.isnan(values).any():  # keep the cells, for the fault that will show one
        zeroed = pc.if_else(pc.is_in(texts, pa.array(_BLANKS)), "0", texts)
        return replace(column, chunks=[zeroed]), len(blanks)
    return replace(column, chunks=[pa.array(values)]), len(blanks)
