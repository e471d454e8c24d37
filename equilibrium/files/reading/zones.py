"""From local clock times to UTC."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from equilibrium.errors import InputError
from equilibrium.files.reading.dates import Seconds
from equilibrium.files.reading.spellings import DAY, offset_seconds
from equilibrium.files.reading.table import Column, Rows, Table

_NO_TIME = np.iinfo(np.int64).min  # numpy's NaT


def to_utc(table: Table, column: Column, clock: Seconds, zone: str) -> Seconds:
    """The hour that autumn repeats is told apart by the order of the rows."""
    earlier, later = readings(clock, zone)
    if len(skipped := np.flatnonzero(earlier == _NO_TIME)):
        remedy = f"the clocks of {zone} skip this time; correct it, or series.timezone"
        raise InputError(table.fault(column, skipped, remedy))
    unsure = np.flatnonzero(earlier != later)
    utc = earlier.copy()
    for rows in np.split(unsure, np.flatnonzero(np.diff(unsure) > 1) + 1) if len(unsure) else []:
        settled = _settled(rows, earlier, later)
        if settled is None:
            remedy = (
                f"the clocks of {zone} show this time twice, and the rows are not in an order "
                "that tells which is meant; sort them by time, or give each its offset"
            )
            raise InputError(table.fault(column, rows, remedy))
        utc[rows] = settled
    return utc


def readings(clock: Seconds, zone: str) -> tuple[Seconds, Seconds]:
    """The first and the last instant at which the zone's clocks show each time."""
    import pandas as pd

    offset = offset_seconds(zone)
    rules = ZoneInfo(zone) if offset is None else dt.timezone(dt.timedelta(seconds=offset))
    times = pd.DatetimeIndex(clock.view("datetime64[s]"))
    first, second = (
        times.tz_localize(rules, ambiguous=np.full(len(clock), is_summer), nonexistent="NaT")
        .to_numpy("datetime64[s]")
        .view(np.int64)
        for is_summer in (True, False)
    )
    return np.minimum(first, second), np.maximum(first, second)


def _settled(rows: Rows, earlier: Seconds, later: Seconds) -> Seconds | None:
    """The instants of a run of doubtful rows, if the rows on either side enclose them."""
    if rows[0] == 0 or rows[-1] == len(earlier) - 1:
        return None
    before, after = earlier[rows[0] - 1], earlier[rows[-1] + 1]
    low, high = sorted((before, after))
    if not (low < earlier[rows].min() and later[rows].max() < high <= low + 2 * DAY):
        return None
    first, second = (earlier[rows], later[rows]) if before < after else (later[rows], earlier[rows])
    _, firsts, inverse, counts = np.unique(
        first, return_index=True, return_inverse=True, return_counts=True
    )
    # A time that is there only once takes the reading that spaces the rows most evenly.
    even = np.linspace(before, after, len(rows) + 2)[1:-1]
    is_first = np.where(
        counts[inverse] > 1,
        firsts[inverse] == np.arange(len(rows)),
        abs(first - even) <= abs(second - even),
    )
    return np.where(is_first, first, second)
