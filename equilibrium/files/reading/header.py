"""Finding the header among the first rows of a text file or a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from equilibrium.errors import InputError, listed, shown
from equilibrium.files import limits
from equilibrium.files.reading.names import folded, is_label, renamed
from equilibrium.files.reading.options import FileOptions
from equilibrium.files.reading.table import Column

SEARCHED_ROWS = 200

Row = Sequence[str]

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?")
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}")
_UNIT = re.compile(
    r"[kmgt]?wh?|.{1,4}/[km]wh|h|hrs?|hours?|%|percent|p\.?u\.?|fraction|share|ratio|units?|utc"
    r"|[\[(].*[\])]",
    re.IGNORECASE,
)
_UNIT_IN_NAME = re.compile(r"[\[(]([^\[(]+)[\])]$|[ _]([kmgt]wh?|%|pct|percent)$", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    row: int  # counted from 0
    names: list[str]  # '' where a column has none
    score: tuple[bool, int]  # the best header has the highest

    def columns(self, units: Row) -> dict[int, Column]:
        """The named columns, as yet empty, by position."""
        stated = dict(enumerate(units))
        return {
            position: Column(name, unit=stated.get(position, "").strip("[]() ") or _unit_in(name))
            for position, name in enumerate(self.names)
            if name
        }


def find_header(rows: Sequence[Row], options: FileOptions) -> Header | None:
    """The row with the most names among those that name a time or a scenario column."""
    best = None
    for number, row in enumerate(rows):
        if options.header_row not in (None, number + 1) or not any(row):
            continue
        names = [" ".join(cell.split()) for cell in row]
        is_comment = names[0].startswith("#") and len(names[0]) > 1
        if is_comment:  # as numpy writes a header
            names[0] = names[0].lstrip("# ")
        if not any(is_label(folded(renamed(name, options.rename))) for name in names if name):
            if not _heads_an_index_of_times(names, rows[number + 1 : number + 2]):
                continue
            names[0] = "time"
        elif best and (names == best.names or (number == best.row + 1 and _is_mostly_units(row))):
            continue
        score = (not is_comment, sum(name[:1].isalpha() for name in names))
        if best is None or score >= best.score:
            best = Header(number, names, score)
    return best


def check_header(label: str, rows: Sequence[Row], header: Header, options: FileOptions) -> None:
    limits.COLUMNS.check(label, sum(map(bool, header.names)))
    for number, row in enumerate(rows[: header.row] if options.header_row is None else [], 1):
        values = [cell for cell in row if _NUMBER.fullmatch(cell) or _DATE.match(cell)]
        if len(values) > 1 and not row[0].startswith("#"):
            raise InputError(
                f"{label}, row {number} has values ({listed(values, 3)}) above the header in row "
                f"{header.row + 1}: move the header above them, or set series.header_row = "
                f"{header.row + 1} to leave them out"
            )


def missing_header(label: str, rows: Sequence[Row], options: FileOptions) -> InputError:
    if not any(map(any, rows)):
        return InputError(f"{label} is empty: give a header, and one row for each step")
    if options.header_row:
        rows = rows[options.header_row - 1 : options.header_row] or [[]]
    names = [name for name in max(rows, key=lambda row: sum(map(bool, row))) if name]
    old, new = next((name for name in names[:1] if folded(name) != "hours"), "start"), "time"
    for name in names:
        if near := get_close_matches(folded(name), ["time", "scenario"], n=1, cutoff=0.7):
            old, new = name, near[0]
    return InputError(
        f"{label} has no column named time or scenario, only {listed(map(shown, names), 8)}: add "
        f'one, or name the column that serves, as in series.rename = {{ "{old:.60}" = "{new}" }}'
    )


def is_units(row: Row, header: Header) -> bool:
    """Whether the row under the header gives units. A row of missing values does not."""
    cells = {folded(name): cell for name, cell in zip(header.names, row, strict=False)}
    scenario = cells.pop("scenario", "")
    if "-" in row and set(row) == {"", "-"}:
        return True
    return (
        any(_UNIT.fullmatch(cell) for cell in cells.values())
        and not any(_NUMBER.match(cell) and not _UNIT.fullmatch(cell) for cell in row)
        and (scenario.casefold() in ("", "-", "name", "text") or bool(_UNIT.fullmatch(scenario)))
    )


def _is_mostly_units(row: Row) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) >= sum(map(bool, row))


def _heads_an_index_of_times(names: Row, following: Sequence[Row]) -> bool:
    """pandas gives no name to the times in its index."""
    is_unnamed = not names[0] and all(name and not _NUMBER.match(name) for name in names[1:])
    return is_unnamed and any(row and _DATE.match(row[0]) for row in following)


def _unit_in(name: str) -> str:
    found = _UNIT_IN_NAME.search(name)
    return (found[1] or found[2]).strip() if found else ""
