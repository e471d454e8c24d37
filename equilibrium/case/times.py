"""All reading of times, and their division into calendar years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from equilibrium.case.faults import collecting, listed, refuse
from equilibrium.case.tables import Rows, Table
from equilibrium.errors import InputError

Times = NDArray[np.datetime64]

SHORTEST_YEAR_DAYS = 360

_HOUR = np.timedelta64(1, "h")
_OFFSET = r"[T ]\d\d.*(Z|[+-]\d\d(:?\d\d)?)$"
_SPELLING = "give a time as 2019-01-31 23:00 (read as UTC) or 2019-01-31T23:00+01:00"


@dataclass(frozen=True, eq=False)
class Year:
    rows: Rows  # in time order
    start: np.datetime64
    step_hours: float

    def __str__(self) -> str:
        return f"{len(self.rows):,} steps of {self.step_hours:g} h from {_shown(self.start)}"


def parse_times(table: Table) -> Times:
    """The `time` column in UTC. A time with no offset is taken to be UTC."""
    cells = table.columns["time"]
    if not pa.types.is_timestamp(cells.type):
        cells = _parse_text(table)
    times = cells.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
    if len(empty := np.flatnonzero(np.isnat(times))):
        raise InputError(table.fault("time", empty, _SPELLING))
    return times


def calendar_years(table: Table, chosen: Sequence[int] | None) -> dict[int, Year]:
    """The chosen years, or all, in order. Each must be nearly whole and evenly stepped."""
    times = parse_times(table)
    order = np.argsort(times, kind="stable")
    numbers, starts = np.unique(times[order].astype("datetime64[Y]"), return_index=True)
    present = dict(
        zip((numbers.astype(int) + 1970).tolist(), np.split(order, starts[1:]), strict=True)
    )
    years, faults = {}, []
    for year in sorted(chosen or present):
        if year not in present:
            faults.append(
                f"series.years holds {year}, but {table.label} has only {listed(present)}: "
                "choose among those"
            )
            continue
        with collecting(faults):
            years[year] = _year(table, year, present[year], times[present[year]])
    refuse(faults)
    return years


def _year(table: Table, year: int, rows: Rows, times: Times) -> Year:
    intervals = np.diff(times) / _HOUR
    lengths, counts = np.unique(intervals[intervals > 0], return_counts=True)
    step = float(lengths[counts.argmax()]) if len(lengths) else 1.0
    faults = []
    if (repeated := intervals == 0).any():
        remedy = "this time is repeated; give each once, in UTC or with its offset"
        faults.append(table.fault("time", rows[1:][repeated], remedy))
    if (uneven := ~repeated & (intervals != step)).any():
        interval = intervals[uneven][rows[1:][uneven].argmin()]
        remedy = (
            f"it comes {interval:g} h after the time before, but steps in {year} are {step:g} h; "
            "fill the gap, or leave the year out with series.years"
        )
        faults.append(table.fault("time", rows[1:][uneven], remedy))
    days = (intervals.sum() + step) / 24
    if days < SHORTEST_YEAR_DAYS - 1e-9:
        faults.append(
            f"{table.label}: the year {year} (UTC) covers {days:.5g} days from {_shown(times[0])}, "
            f"and a scenario needs {SHORTEST_YEAR_DAYS}: list the other years in series.years, "
            "or use a scenario column in place of time"
        )
    refuse(faults)
    return Year(rows, times[0], step)


def _parse_text(table: Table) -> pa.Array:
    text = table.text("time")
    has_offset = pc.match_substring_regex(text[:1], _OFFSET)[0].as_py()
    kind = pa.timestamp("us", "UTC" if has_offset else None)
    try:
        return text.cast(kind)
    except pa.ArrowInvalid:
        row = _first_failure(text, kind)
    remedy = _SPELLING + ("; give an offset in every row or in none" if row else "")
    raise InputError(table.fault("time", np.array([row]), remedy))


def _first_failure(text: pa.Array, kind: pa.DataType) -> int:
    """Arrow does not say which cell it could not read, so bisect."""
    low, high = 0, len(text)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            text[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low


def _shown(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")
