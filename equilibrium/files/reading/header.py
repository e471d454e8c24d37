"""Finding the header among the first rows of a text file or a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from equilibrium.errors import InputError, listed, shown
from equilibrium.files import limits
from equilibrium.files.reading.names import date_part, folded, is_label, renamed, time_rank
from equilibrium.files.reading.options import Reading
from equilibrium.files.reading.spellings import is_date, is_value
from equilibrium.files.reading.table import Column
from equilibrium.files.reading.units import unit_in
from equilibrium.files.reading.zone_names import zone_in

SEARCHED_ROWS = 200

Row = Sequence[str]

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?")
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}")
_UNIT = re.compile(
    r"[kmgt]?wh?|.{1,4}/[km]wh|h|hrs?|hours?|%|percent|p\.?u\.?|fraction|share|ratio|units?|utc"
    r"|[\[(].*[\])]",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(?:\D.*?)?(?<![\d.,])((?:18|19|20|21)\d\d)(?:\.0)?(?:[^\d.,]\D*)?")


@dataclass(frozen=True)
class Header:
    row: int  # counted from 0
    names: list[str]  # '' where a column has none
    score: tuple[bool, bool, int]  # the best has the highest: it names a time or a scenario first
    begins_with_value: bool = False  # its rows begin with a time or a number, and not a name
    has_scenarios: bool = False
    above: Row = ()
    is_implied: bool = False  # the file has none, and `row` is its first of values

    def columns(self, units: Row) -> dict[int, Column]:
        """The named columns, as yet empty, by position."""
        if not units and len(self.above) == len(self.names) and _is_mostly_units(self.above):
            units = self.above
        stated = dict(enumerate(units))
        return {
            position: Column(name, heading=name, unit=stated.get(position, "").strip())
            for position, name in enumerate(self.names)
            if name
        }

    def details(self, notes_below: int) -> tuple[str, ...]:
        place = "no header" if self.is_implied else f"header in row {self.row + 1}"
        return (place, f"notes in the last {notes_below} rows")[: 1 + bool(notes_below)]


def year_in(name: str) -> int | None:
    """The year that heads a column, as in 1982 or CY 1982."""
    found = _YEAR.fullmatch(name)
    return int(found[1]) if found else None


def find_header(rows: Sequence[Row], options: Reading) -> Header | None:
    """The row with the most names among those that name a time or a scenario column.

    Failing that, the row above the first values.
    """
    best = None
    for number, row in enumerate(rows):
        if options.header_row not in (None, number + 1) or not any(row):
            continue
        names, is_comment = _names(row)
        keys = [folded(renamed(name, options.rename)) for name in names if name]
        words = [key for key in keys if not _NUMBER.fullmatch(key)]
        if not any(map(is_label, words)) and {"year", "month", "day"} - {*map(date_part, words)}:
            if not _heads_an_index_of_times(names, rows[number + 1 : number + 2]):
                continue
            names[0], keys = "time", ["time"]
        elif best and (names == best.names or (number == best.row + 1 and _is_mostly_units(row))):
            continue
        score = (True, not is_comment, sum(name[:1].isalpha() for name in names))
        if best is None or score >= best.score:
            above = rows[number - 1] if number else ()
            is_timed = time_rank(keys[0]) is not None or date_part(keys[0]) == "year"
            best = Header(number, names, score, is_timed, "scenario" in keys, above)
    return best or _header_above_values(rows, options)


def _names(row: Row) -> tuple[list[str], bool]:
    names = [" ".join(cell.split()) for cell in row]
    is_comment = names[0].startswith("#") and len(names[0]) > 1
    if is_comment:  # as numpy writes a header
        names[0] = names[0].lstrip("# ")
    return names, is_comment


def _header_above_values(rows: Sequence[Row], options: Reading) -> Header | None:
    filled = [number for number, row in enumerate(rows) if any(row)]
    headings = [number for number in filled if _is_heading(rows[number], options)]
    if options.header_row:
        headings = [number for number in filled if number == options.header_row - 1]
    if not headings and filled and is_date((row := rows[filled[0]])[0]) and len(row) > 1:
        names = ["time", *map(str, range(len(row) - 1))]  # as pandas numbers its columns
        return Header(filled[0], names, (False, True, len(names)), True, is_implied=True)
    for number in headings:
        names, is_comment = _names(rows[number])
        header = Header(number, names, (False, not is_comment, len(names)))
        below = [rows[n] for n in filled if n > number][:2]
        below = below[bool(below) and is_units(below[0], header) :]
        if not below or len(below[0]) < len(names) or 2 * sum(map(bool, names)) < len(names):
            continue
        if options.header_row or not _is_heading(below[0], options) or _has_years(names):
            return replace(header, begins_with_value=is_value(below[0][0]))
    return None


def _is_heading(row: Row, options: Reading) -> bool:
    values = [cell for cell in row if is_value(cell)]
    are_years = (options.year_columns or len(values) > 1) and all(map(year_in, values))
    is_unnamed = not row[0] and values == [str(n) for n in range(len(row) - 1)]
    return not values or bool(are_years) or is_unnamed


def _has_years(names: Row) -> bool:
    return sum(bool(is_value(name) and year_in(name)) for name in names) > 1


def check_header(label: str, rows: Sequence[Row], header: Header, options: Reading) -> None:
    limits.COLUMNS.check(label, sum(map(bool, header.names)))
    for number, row in enumerate(rows[: header.row] if options.header_row is None else [], 1):
        values = [cell for cell in row if _NUMBER.fullmatch(cell) or _DATE.match(cell)]
        if len(values) > 1 and not row[0].startswith("#"):
            raise InputError(
                f"{label}, row {number} has values ({listed(values, 3)}) above the header in row "
                f"{header.row + 1}: move the header above them, or set "
                f"{options.setting('header_row', header.row + 1)} to leave them out"
            )


def missing_header(label: str, rows: Sequence[Row], options: Reading) -> InputError:
    if not any(map(any, rows)):
        return InputError(f"{label} is empty: give a header, and one row for each step")
    if options.header_row:
        rows = rows[options.header_row - 1 : options.header_row] or [[]]
    names = [name for name in max(rows, key=lambda row: sum(map(bool, row))) if name]
    return InputError(
        f"{label} has no header with values under it, only {listed(map(shown, names), 8)}: give a "
        "row that names the columns, and one row for each step"
    )


def is_units(row: Row, header: Header) -> bool:
    """Whether the row under the header gives units. A row of missing values does not."""
    cells = {folded(name): cell for name, cell in zip(header.names, row, strict=False)}
    scenario = cells.pop("scenario", "")
    if "-" in row and set(row) == {"", "-"}:
        return True
    return (
        any(map(_is_unit, cells.values()))
        and not any((_NUMBER.match(cell) or is_date(cell)) and not _is_unit(cell) for cell in row)
        and (scenario.casefold() in ("", "-", "name", "text") or bool(_UNIT.fullmatch(scenario)))
    )


def _is_unit(cell: str) -> bool:
    """Or a zone, and nothing else."""
    stated = None if is_value(cell) else unit_in(cell) or zone_in(cell)
    rest = cell.replace(stated.text, "").strip().casefold() if stated else cell
    return bool(_UNIT.fullmatch(cell) or (stated and rest in ("", "in", "en", "local")))


def _is_mostly_units(row: Row) -> bool:
    return 2 * sum(map(_is_unit, row)) >= sum(map(bool, row))


def _heads_an_index_of_times(names: Row, following: Sequence[Row]) -> bool:
    """pandas gives no name to the times in its index."""
    is_unnamed = names[0] in ("", "Unnamed: 0") and all(
        name and (not _NUMBER.match(name) or name == str(position) or year_in(name))
        for position, name in enumerate(names[1:])
    )
    return is_unnamed and any(row and _DATE.match(row[0]) for row in following)
