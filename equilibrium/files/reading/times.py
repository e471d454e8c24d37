"""The time of each row of a table, in UTC."""

import re
from dataclasses import dataclass

import numpy as np

from equilibrium.errors import InputError
from equilibrium.files import ranges
from equilibrium.files.reading import names, zones
from equilibrium.files.reading.dates import Dates, Seconds, read_dates, read_each
from equilibrium.files.reading.spellings import DAY, clock_seconds, offset_seconds
from equilibrium.files.reading.table import Column, Table
from kkt.market import Array

HOUR = 3600

_ZONE_NAME = re.compile(r"[A-Z][a-z]+/[A-Z][a-z]|[Ll]ocal")
_SETTLEMENT_ZONE = "Europe/London"
_SETTLEMENT_PERIOD = 1800
_DRIFT = 5  # seconds; a spreadsheet's times stray from the minute as they are filled or rounded


@dataclass(frozen=True, eq=False)
class Times:
    column: Column  # to show in a fault
    utc: Seconds
    clock: Seconds  # as the local clock shows them
    zone: str | None  # None if UTC is only assumed
    lengths: Seconds | None = None  # if the table gives them
    is_by_settlement: bool = False


def has_times(table: Table) -> bool:
    if "scenario" in table and "hours" in table:
        return "time" in table  # any other date is then only a label
    return _is_by_settlement(table) or _time_key(table) is not None


def counted_hours(table: Table) -> tuple[Column, Array] | None:
    """A column that gives no dates, but only counts hours or shows the time of day."""
    if "hours" in table:
        key = "time"
    elif "date" in table or _is_by_settlement(table):
        return None
    else:
        key = _time_key(table) or "hour"
    if key not in table:
        return None
    column = table[key]
    first = table.cell(column, 0)
    if clock_seconds(first) is not None:
        return column, read_each(table.text(column), clock_seconds) / HOUR
    return (column, table.numbers(column)) if re.fullmatch(r"\d{1,4}([.,]\d+)?", first) else None


def read_times(table: Table) -> Times:
    if _is_by_settlement(table):
        return _by_settlement(table)
    key = str(_time_key(table))
    column = table[key]
    dates = _with_time_of_day(table, key)
    clock = _on_the_minute(dates.clock)
    zone = "UTC" if table.is_utc or names.says_utc(key) else table.options.timezone
    lengths = None
    if "hours" in table:
        hours = table.checked(table["hours"], ranges.STEP_HOURS)
        lengths = _on_the_minute(np.round(hours * HOUR).astype(np.int64))
    if dates.offsets is None:
        if zone is None and (offset_seconds(column.unit) or _ZONE_NAME.match(column.unit)):
            raise InputError(
                f"{table.label}, column {column.name!r} is said to be in {column.unit}: set "
                'series.timezone, to a zone such as "Europe/Paris" or an offset such as "+01:00"'
            )
        utc = clock if zone in (None, "UTC") else zones.to_utc(table, column, clock, str(zone))
        return Times(column, utc, clock, zone, lengths)
    if len(bare := np.flatnonzero(np.isnan(dates.offsets))):
        remedy = "other rows give an offset from UTC; give one in every row or in none"
        raise InputError(table.fault(column, bare, remedy))
    return Times(
        column, clock - dates.offsets.astype(np.int64), clock, "their own offsets", lengths
    )


def refuse_swapped_dates(table: Table, times: Times) -> None:
    """A program that reads 02/01 as February but 13/01 as January shuffles the year's days."""
    days = (times.clock // DAY).view("datetime64[D]")
    if (days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all():
        return
    years, months = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    month, day = (months - years).astype(np.int64), (days - months).astype(np.int64)
    swapped = np.where(
        day < 12, (years.astype(months.dtype) + day).astype(days.dtype) + month, days
    )
    if (swapped[1:] >= swapped[:-1]).all():
        remedy = (
            "the rows would be in order if day and month changed places wherever both are 12 or "
            "less, so a program has misread them; use the original file, or sort the rows by time"
        )
        raise InputError(table.fault(times.column, np.flatnonzero(swapped != days), remedy))


def _time_key(table: Table) -> str | None:
    ranks = {key: rank for key in table.by_key if (rank := names.time_rank(key)) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def _with_time_of_day(table: Table, key: str) -> Dates:
    """A date may have its time of day, or its hour, in a column of its own."""
    column = table[key]
    if "date" in table and clock_seconds(table.cell(column, 0)) is not None:
        dates, clock = read_dates(table, table["date"]), _clock(table, column)
        return Dates(dates.clock // DAY * DAY + clock, dates.offsets)
    dates = read_dates(table, column)
    if "hour" in table and not (dates.clock % DAY).any():
        return Dates(dates.clock + _hour(table, table["hour"]), dates.offsets)
    return dates


def _clock(table: Table, column: Column) -> Seconds:
    seconds = read_each(table.text(column), clock_seconds)
    if len(bad := np.flatnonzero(np.isnan(seconds))):
        raise InputError(table.fault(column, bad, "give a time of day, such as 23:00"))
    return seconds.astype(np.int64)


def _hour(table: Table, column: Column) -> Seconds:
    """Hours are counted from 0 to 23, or from 1 to 24."""
    if clock_seconds(table.cell(column, 0)) is not None:
        return _clock(table, column)
    hours = table.checked(column, ranges.Range("an hour from 0 to 23, or from 1 to 24", 0, 24))
    counts_from_one = hours.max() == 24 and hours.min() == 1 and table.options.time_marks != "end"
    return np.round((hours - counts_from_one) * HOUR).astype(np.int64)


def _on_the_minute(seconds: Seconds) -> Seconds:
    if not (seconds % 60).any():
        return seconds
    nearest = (seconds + 30) // 60 * 60
    return nearest if (abs(nearest - seconds) <= _DRIFT).all() else seconds


def _is_by_settlement(table: Table) -> bool:
    return names.SETTLEMENT_DATE in table and names.SETTLEMENT_PERIOD in table


def _by_settlement(table: Table) -> Times:
    """Periods count half-hours from midnight in London, so a day has 46, 48 or 50."""
    column, period_column = table[names.SETTLEMENT_DATE], table[names.SETTLEMENT_PERIOD]
    days = read_dates(table, column).clock // DAY * DAY
    midnight, next_midnight = (zones.readings(d, _SETTLEMENT_ZONE)[0] for d in (days, days + DAY))
    periods, last = table.numbers(period_column), (next_midnight - midnight) // _SETTLEMENT_PERIOD
    is_known = (periods >= 1) & (periods <= last) & (periods == np.floor(periods))
    if len(bad := np.flatnonzero(~is_known)):
        remedy = (
            f"{table.cell(column, bad[0])} has the periods 1 to {last[bad[0]]}; give one of those"
        )
        raise InputError(table.fault(period_column, bad, remedy))
    utc = midnight + (periods.astype(np.int64) - 1) * _SETTLEMENT_PERIOD
    lengths = np.full(len(utc), _SETTLEMENT_PERIOD)
    return Times(column, utc, utc, "settlement periods in London", lengths, is_by_settlement=True)
