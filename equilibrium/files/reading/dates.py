"""A column of dates, with or without times of day and offsets. All its cells settle the order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from equilibrium.errors import InputError
from equilibrium.files.reading import spellings
from equilibrium.files.reading.table import Column, Table
from kkt.market import Array

Seconds = NDArray[np.int64]  # since 1970 began

_SPELLING = (
    "give a date and time such as 2019-01-31 23:00, 31/01/2019 23:00 or 2019-01-31T23:00+01:00; "
    "rows with no dates need a scenario column"
)
_PARTS = rf"(?is)^(?P<date>.*?)(?:(?:[\s,_]+|T)(?P<clock>{spellings.CLOCK})\s*(?P<zone>.*))?$"
_COMPACT = r"^(\d{8})[T :_](\d\d)(\d\d)(?:00)?(\D.*)?$"
_KNOWN_YEARS = np.array(["1000", "9999"], dtype="datetime64[s]").astype(np.int64)
_PROBE = 32  # cells


@dataclass(frozen=True, eq=False)
class Dates:
    clock: Seconds  # as written
    offsets: Array | None = None  # seconds ahead of UTC; NaN where a cell gives none


def read_dates(table: Table, column: Column) -> Dates:
    if pa.types.is_timestamp(column.chunks[0].type):
        dates = _from_timestamps(pa.concat_arrays(column.chunks))
    else:
        texts = table.text(column)
        dates = _standard(texts) or _spelt(table, column, texts)
    bad = np.flatnonzero((dates.clock < _KNOWN_YEARS[0]) | (dates.clock >= _KNOWN_YEARS[1]))
    if len(bad):
        raise InputError(table.fault(column, bad, _SPELLING))
    return dates


def read_each(texts: pa.Array, read: Callable[[str], object]) -> Array:
    """`read` applied once to each different text, with NaN for None."""
    encoded = texts.dictionary_encode()
    values = np.array([read(text) for text in encoded.dictionary.to_pylist()], dtype=np.float64)
    return values[encoded.indices.to_numpy()]


def years_of(seconds: Seconds) -> NDArray[np.int64]:
    return seconds.view("datetime64[s]").astype("datetime64[Y]").view(np.int64) + 1970


def _from_timestamps(cells: pa.Array) -> Dates:
    ticks = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
    counts = cells.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()
    seconds = (counts + ticks // 2) // ticks
    if cells.null_count:
        seconds[cells.is_null().to_numpy(zero_copy_only=False)] = _KNOWN_YEARS[1]
    return Dates(seconds, np.broadcast_to(0.0, len(cells)) if cells.type.tz else None)


def _standard(texts: pa.Array) -> Dates | None:
    """The quick way, for ISO 8601 with no offset or in UTC."""
    is_utc = sum(pc.ends_with(texts, end).true_count for end in ("Z", "+00:00")) == len(texts)
    kind = pa.timestamp("us", "UTC" if is_utc else None)
    try:
        texts[:_PROBE].cast(kind)  # a cast is slow to fail
        return _from_timestamps(texts.cast(kind))
    except pa.ArrowInvalid:
        return None


def _spelt(table: Table, column: Column, texts: pa.Array) -> Dates:
    texts = pc.replace_substring_regex(texts, "[\xa0\u202f]", " ")
    parts = pc.extract_regex(pc.replace_substring_regex(texts, _COMPACT, r"\1 \2:\3\4"), _PARTS)
    readings = read_each(parts.field("date"), spellings.date_readings)  # (rows, orders)
    clock = read_each(parts.field("clock"), lambda text: spellings.clock_seconds(text or "0:00"))
    offsets = read_each(parts.field("zone"), spellings.offset_seconds)
    has_zone = pc.not_equal(parts.field("zone"), "").to_numpy(zero_copy_only=False)
    is_bad = np.isnan(readings).all(axis=1) | np.isnan(clock) | (has_zone & np.isnan(offsets))
    if is_bad.any():
        raise InputError(table.fault(column, np.flatnonzero(is_bad), _SPELLING))
    seconds = _settle_order(table, column, readings) + clock.astype(np.int64)
    return Dates(seconds, offsets if has_zone.any() else None)


def _settle_order(table: Table, column: Column, readings: Array) -> Seconds:
    by_order = dict(zip(spellings.ORDERS, readings.T, strict=True))
    if table.options.date_order:
        by_order = {table.options.date_order: by_order[table.options.date_order]}
    fitting = {
        o: dates.astype(np.int64) for o, dates in by_order.items() if not np.isnan(dates).any()
    }
    if not fitting:
        order = min(by_order, key=lambda order: np.isnan(by_order[order]).sum())
        reason = "series.date_order says" if table.options.date_order else "other rows have it"
        remedy = f"it is no date with the {spellings.ORDERS[order]}, as {reason}; spell all alike"
        raise InputError(table.fault(column, np.flatnonzero(np.isnan(by_order[order])), remedy))
    # Taking the day of 31/01/19 for its year would scatter one month over three decades.
    years = {order: len(np.unique(years_of(dates))) for order, dates in fitting.items()}
    first, *others = (order for order in fitting if years[order] == min(years.values()))
    for other in others:
        if len(differing := np.flatnonzero(fitting[other] != fitting[first])):
            remedy = (
                f"it may have the {spellings.ORDERS[first]} or the {spellings.ORDERS[other]}, and "
                f'no row settles which; set series.date_order = "{first}" or "{other}"'
            )
            raise InputError(table.fault(column, differing, remedy))
    return fitting[first]
