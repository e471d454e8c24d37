"""A column of dates, with or without times of day and zones. All its cells settle the order."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from equilibrium.errors import InputError
from equilibrium.files.reading import spellings
from equilibrium.files.reading.arrays import to_numpy
from equilibrium.files.reading.spellings import DAY
from equilibrium.files.reading.table import Column, Table
from kkt.market import Array

Seconds = NDArray[np.int64]  # since 1970 began

_SPELLING = (
    "give a date and time such as 2019-01-31 23:00, 31/01/2019 23:00 or 2019-01-31T23:00+01:00; "
    "rows with no dates need a scenario column, or their length in series.step_hours"
)
_RANGE = (
    r"(?:\d:\d\d|[ap]\.?m\.?|\d{4}|[)TZ])(\s+(?:[-\u2013\u2014]|to|bis)\s+|\u2013|/(?=\d{4}-))\w"
)
_CLOCK_RANGE = r"\d:\d\d(-)\d\d?:\d\d$"
_WHOLE_HOUR = r"(\dT\d\d)(Z|[+-][\d:]+)$"
_KNOWN_YEARS = np.array(["1000", "9999"], dtype="datetime64[s]").astype(np.int64)
_PROBE = 32  # cells


@dataclass(frozen=True, eq=False)
class Texts:
    """A column as its different texts, so that each is read once."""

    distinct: list[str]
    codes: NDArray[np.int32]  # (rows,)

    @staticmethod
    def of(texts: pa.Array) -> "Texts":
        encoded = texts.dictionary_encode()
        return Texts(encoded.dictionary.to_pylist(), to_numpy(encoded.indices))

    def read(self, read: Callable[[str], object]) -> Array:
        """For each different text, with NaN for None."""
        return np.array([read(text) for text in self.distinct], dtype=np.float64)

    def each(self, read: Callable[[str], object]) -> Array:
        return self.read(read)[self.codes]


@dataclass(frozen=True, eq=False)
class Dates:
    clock: Seconds  # as written
    zones: Texts | None = None  # as the cells give them; '' where a cell gives none
    lengths: Seconds | None = None  # on the clock, where each cell is a range
    marks: str | None = None  # "end" where days run to 24:00, and have no 0:00
    marks_hours: bool = False  # spelt as by sources that give the minute of a sample


def read_dates(table: Table, column: Column) -> Dates:
    if pa.types.is_timestamp(column.chunks[0].type):
        dates = _from_timestamps(pa.concat_arrays(column.chunks))
    else:
        starts, ends = _split_ranges(table, column, _RANGE)
        dates = _standard(starts) or _spelt(table, column, starts)
        if ends is not None:
            dates = replace(dates, lengths=_lengths(table, column, dates.clock, starts, ends))
    bad = np.flatnonzero((dates.clock < _KNOWN_YEARS[0]) | (dates.clock >= _KNOWN_YEARS[1]))
    if len(bad):
        raise InputError(table.fault(column, bad, _SPELLING))
    return dates


def is_time_of_day(cell: str) -> bool:
    return spellings.clock_seconds(re.split(r"\s*[-\u2013]", cell)[0]) is not None


def read_times_of_day(table: Table, column: Column) -> Dates:
    """As times on the first day of 1970."""
    starts, ends = _split_ranges(table, column, f"{_RANGE}|{_CLOCK_RANGE}")
    texts = Texts.of(starts)
    clocks, zones = zip(*map(spellings.clock_and_zone, texts.distinct), strict=True)
    seconds = np.array(clocks, dtype=np.float64)[texts.codes]
    if len(bad := np.flatnonzero(np.isnan(seconds))):
        raise InputError(table.fault(column, bad, "give a time of day, such as 23:00"))
    dates = _with_clocks(np.zeros(len(seconds), np.int64), texts, clocks, zones)
    if ends is None:
        return dates
    return replace(dates, lengths=_lengths(table, column, dates.clock, starts, ends))


def years_of(seconds: Seconds) -> NDArray[np.int64]:
    return seconds.view("datetime64[s]").astype("datetime64[Y]").view(np.int64) + 1970


def new_year(year: int) -> int:
    return int(np.datetime64(int(year) - 1970, "Y").astype("datetime64[s]").astype(np.int64))


def _from_timestamps(cells: pa.Array) -> Dates:
    ticks = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
    counts = cells.cast(pa.int64())
    seconds = (to_numpy(counts.fill_null(0) if cells.null_count else counts) + ticks // 2) // ticks
    if cells.null_count:
        seconds[cells.is_null().to_numpy(zero_copy_only=False)] = _KNOWN_YEARS[1]
    in_utc = Texts(["Z"], np.broadcast_to(np.int32(0), len(cells)))
    return Dates(seconds, in_utc if cells.type.tz else None)


def _standard(texts: pa.Array) -> Dates | None:
    """The quick way, for ISO 8601 with no offset or in UTC."""
    is_utc = sum(pc.ends_with(texts, end).true_count for end in ("Z", "+00:00")) == len(texts)
    kind = pa.timestamp("us", "UTC" if is_utc else None)
    try:
        texts[:_PROBE].cast(kind)  # a cast is slow to fail
        return _from_timestamps(texts.cast(kind))
    except pa.ArrowInvalid:
        return None


def _split_ranges(table: Table, column: Column, form: str) -> tuple[pa.Array, pa.Array | None]:
    """Each cell's start and end, if the first cell is a range."""
    texts = table.text(column)
    if not (found := re.search(form, texts[0].as_py()[:200], re.IGNORECASE)):
        return texts, None
    starts, ends = _cut(texts, found[found.lastindex or 0])
    if ends is None:
        bad = np.flatnonzero(~np.asarray(pc.match_substring(texts, found[found.lastindex or 0])))
        raise InputError(table.fault(column, bad, "give a start and an end, as the first row does"))
    return starts, ends


def _cut(texts: pa.Array, separator: str) -> tuple[pa.Array, pa.Array | None]:
    """What stands before and after the first separator, if every cell has one."""
    lists = pc.split_pattern(texts, separator, max_splits=1)
    if len(lists.values) < 2 * len(texts):
        return texts, None
    return pc.list_element(lists, 0), pc.list_element(lists, 1)


def _lengths(
    table: Table, column: Column, clock: Seconds, starts: pa.Array, ends: pa.Array
) -> Seconds:
    """Most ranges end where the next begins, so only the others' ends are read."""
    end_clock = np.roll(clock, -1)
    rows = np.flatnonzero(np.append(pc.not_equal(ends[:-1], starts[1:]), True))
    texts = Texts.of(ends.take(rows))
    times_of_day = texts.each(lambda text: spellings.clock_and_zone(text)[0])
    if not np.isnan(times_of_day).any():
        lengths = (Texts.of(ends).each(lambda t: spellings.clock_and_zone(t)[0]) - clock) % DAY
        lengths = np.where(lengths > DAY - 3600, lengths - DAY, lengths)  # the clocks went back
        return np.nan_to_num(lengths).astype(np.int64)
    days, clocks, seconds, _ = _parts(ends.take(rows))
    readings = days.each(spellings.date_readings) + np.array(seconds, float)[clocks.codes, None]
    # In whichever order the date is read, the end is soon after the start.
    distances = np.nan_to_num(abs(readings - clock[rows, None]), nan=np.inf)
    if len(bad := rows[np.isinf(distances).all(axis=1)]):
        raise InputError(table.fault(column, bad, _SPELLING))
    end_clock[rows] = readings[np.arange(len(rows)), distances.argmin(axis=1)]
    return end_clock - clock


def _parts(texts: pa.Array) -> tuple[Texts, Texts, tuple[int | None, ...], tuple[str, ...]]:
    """The dates and what follows them; and, for each of the latter, its seconds and its zone."""
    dates, rest = _cut(texts, " ")  # the quick way, where a date has no spaces in it
    if rest is None or not _are_clocks(rest[:_PROBE]) or not _are_clocks(rest):
        texts = pc.replace_substring_regex(texts, "[\xa0\u202f]", " ")
        texts = pc.replace_substring_regex(texts, spellings.COMPACT, r"\1 \2:\3\4")
        texts = pc.replace_substring_regex(texts, _WHOLE_HOUR, r"\1:00\2")
        parts = pc.extract_regex(texts, spellings.DATE_AND_REST)
        dates, rest = parts.field("date"), parts.field("rest")
    clocks = Texts.of(rest)
    seconds, zones = zip(
        *(spellings.clock_and_zone(t or "0:00") for t in clocks.distinct), strict=True
    )
    return Texts.of(dates), clocks, seconds, zones


def _are_clocks(texts: pa.Array) -> bool:
    return all(spellings.clock_and_zone(t)[0] is not None for t in texts.unique().to_pylist())


def _spelt(table: Table, column: Column, texts: pa.Array) -> Dates:
    days, clocks, seconds, zones = _parts(texts)
    readings = days.read(spellings.date_readings)  # (different dates, orders)
    is_bad = np.isnan(readings).min(axis=1)[days.codes]
    is_bad |= np.isnan(np.array(seconds, np.float64))[clocks.codes]
    if is_bad.any():
        raise InputError(table.fault(column, np.flatnonzero(is_bad), _SPELLING))
    dates = _with_clocks(_settle_order(table, column, readings, days.codes), clocks, seconds, zones)
    return replace(dates, marks_hours=bool(re.fullmatch(r"\d{8}:\d{4}", texts[0].as_py())))


def _with_clocks(
    days: Seconds, clocks: Texts, seconds: tuple[int | None, ...], zones: tuple[str, ...]
) -> Dates:
    distinct = {zone: code for code, zone in enumerate(dict.fromkeys(zones))}
    codes = np.array([distinct[zone] for zone in zones], np.int32)
    return Dates(
        days + np.array(seconds, np.int64)[clocks.codes],
        Texts(list(distinct), codes[clocks.codes]) if any(zones) else None,
        marks="end" if DAY in seconds and 0 not in seconds else None,
    )


def _settle_order(
    table: Table, column: Column, readings: Array, codes: NDArray[np.int32]
) -> Seconds:
    by_order = dict(zip(spellings.ORDERS, readings.T, strict=True))
    if table.options.date_order:
        by_order = {table.options.date_order: by_order[table.options.date_order]}
    fitting = {
        o: dates.astype(np.int64) for o, dates in by_order.items() if not np.isnan(dates).any()
    }
    if not fitting:
        misfits = {order: np.flatnonzero(np.isnan(by_order[order])[codes]) for order in by_order}
        order = min(misfits, key=lambda order: len(misfits[order]))
        reason = "series.date_order says" if table.options.date_order else "other rows have it"
        remedy = f"it is no date with the {spellings.ORDERS[order]}, as {reason}; spell all alike"
        raise InputError(table.fault(column, misfits[order], remedy))
    # Taking the day of 31/01/19 for its year would scatter one month over three decades.
    years = {order: len(np.unique(years_of(dates))) for order, dates in fitting.items()}
    first, *others = (order for order in fitting if years[order] == min(years.values()))
    for other in others:
        if (differs := fitting[other] != fitting[first]).any():
            setting = table.options.setting("date_order", f'"{first}" or "{other}"')
            remedy = (
                f"it may have the {spellings.ORDERS[first]} or the {spellings.ORDERS[other]}, and "
                f"no row settles which; set {setting}"
            )
            raise InputError(table.fault(column, np.flatnonzero(differs[codes]), remedy))
    return fitting[first][codes]
