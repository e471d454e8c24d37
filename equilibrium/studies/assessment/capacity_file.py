"""Names and MW from a file: a table as people save it, or JSON such as a summary.json."""

import json
import math
import os
import re
from collections.abc import Collection, Iterator
from itertools import zip_longest
from pathlib import Path

import pyarrow as pa

from equilibrium.errors import InputError, listed, shown
from equilibrium.files.reading import numbers
from equilibrium.files.reading.cells import Cells, read_cells, read_small, text_of
from equilibrium.files.reading.names import folded
from equilibrium.results.summary import SUMMARY
from equilibrium.studies.assessment.mix import OTHER_UNIT, Entry, mapping_entries

_STARTS_AS_NUMBER = re.compile(r"[+\-\u2212]?[.,]?\d[^a-z]*(e[+-]?\d+)? ?([kmgt]w)?$", re.I)
_MEGAWATTS = re.compile(r"(?<![a-z/])(?<!per[ _])mw(?![a-z])", re.IGNORECASE)


def file_entries(source: str | os.PathLike[str], names: Collection[str]) -> list[Entry]:
    """`names` are the case's technologies, by which the table is found."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111
    path = path / SUMMARY if (path / SUMMARY).is_file() else path
    content = read_small(path)
    text = text_of(content, path)
    if text.lstrip().startswith("{") or path.suffix == ".json":
        return list(_json_entries(text, path))
    known = set(map(folded, names))
    tables = read_cells(content, path)
    found = [sum(folded(cell) in known for row in each.rows for cell in row) for each in tables]
    if not any(found):
        raise InputError(
            f"{path} names none of the case's technologies: give a table with a name and its MW "
            f"in each row. The names are {listed(names)}."
        )
    best = [table for table, count in zip(tables, found, strict=True) if count == max(found)]
    if sheets := [table.label for table in best[1:] if table.label != best[0].label]:
        raise InputError(f"{best[0].label} has capacities, as has {sheets[0]}: keep one sheet.")
    return list(_table_entries(best[0], known))


def _json_entries(text: str, path: Path) -> Iterator[Entry]:
    class Pairs(list[tuple[str, object]]):
        """Unlike a dict, it keeps a repeated name."""

    try:
        content = json.loads(text, object_pairs_hook=Pairs)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}): give a whole {SUMMARY}.") from None
    keys = dict(content) if isinstance(content, Pairs) else {}
    capacities = keys.get("capacity_mw", None if "format" in keys else content)
    if not isinstance(capacities, Pairs) or not capacities:
        raise InputError(f"{path} has no capacities: give MW by technology under capacity_mw.")
    for name, value in capacities:
        yield from mapping_entries({name: value}, f"{path}, capacity_mw")


def _table_entries(table: Cells, known: set[str]) -> Iterator[Entry]:
    """The names run down a column, or else along a row."""
    filled = [(n, row) for n, row in enumerate(table.rows, 1) if any(row) and not _is_remark(row)]
    lines, rows = [line for line, _ in filled], [row for _, row in filled]
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
    rows = [list(row) for row in zip(*columns, strict=True)]
    down, along = ([sum(folded(c) in known for c in each) for each in s] for s in (columns, rows))
    if max(along, default=0) > max(down, default=0):
        first = along.index(max(along))
        title, rows = rows[:first], [list(row) for row in zip(*rows[first:], strict=True)]
        places = [f"{table.label}, column {number}" for number in range(1, len(rows) + 1)]
        name_column = 0
    else:
        title, places = [], [f"{table.label}, row {line}" for line in lines]
        name_column = down.index(max(down)) if down else 0

    def is_entry(row: list[str]) -> bool:
        name = row[name_column]
        return folded(name) in known or (
            bool(name) and any(map(_is_number, row[name_column + 1 :]))
        )

    first = next((n for n, row in enumerate(rows) if is_entry(row)), len(rows))
    head, body = rows[:first], rows[first:]
    column = _megawatt_column(table.label, head, body, name_column)
    heading = " ".join(row[column] for row in head)
    remarks = [row for row in table.rows if _is_remark(row)]
    units = [[cell for cell in row if not _is_number(cell) and len(cell) < 4] for row in body]
    around = " ".join(cell for row in (*title, *remarks, *head, *units) for cell in row)
    if unit := OTHER_UNIT.search(heading if _MEGAWATTS.search(heading) else around):
        raise InputError(f"{table.label} gives capacities in {unit[1]}: convert them to MW.")
    given = [(p, row) for p, row in zip(places[first:], body, strict=True) if _is_data(row, known)]
    mark = _decimal_mark(table, [(place, row[column]) for place, row in given])
    for place, row in given:
        yield Entry(place, row[name_column], _plain(row[column], mark))


def _megawatt_column(label: str, head: list[list[str]], body: list[list[str]], names: int) -> int:
    """The only column of numbers, or the one whose heading says most clearly that it is it."""

    def heading(column: int) -> str:
        return " ".join(row[column] for row in head).strip()

    def fitness(column: int) -> tuple[bool, bool, bool]:
        text = heading(column).casefold()
        is_power = bool(_MEGAWATTS.search(text) or OTHER_UNIT.search(text))
        return is_power, "capacit" in text, column > names

    width = len(body[0]) if body else 0
    numeric = [c for c in range(width) if c != names and any(_is_number(row[c]) for row in body)]
    best = [column for column in numeric if fitness(column) == max(map(fitness, numeric))]
    if not best:
        raise InputError(f"{label} has no numbers beside its names: give each technology's MW.")
    if len(best) > 1 or (
        len(numeric) > 1 and not all(map(heading, (c for c in numeric if c > names)))
    ):
        raise InputError(
            f"{label} has several numbers for each technology "
            f"({listed(shown(heading(c) or body[0][c]) for c in numeric)}): keep one set, or head "
            "it capacity_mw. If a comma split a number, put the number in quotes."
        )
    return best[0]


def _decimal_mark(table: Cells, cells: list[tuple[str, str]]) -> str:
    """As the cells prove it, for 20,500 and 20.500 may each be read in two ways."""
    texts = pa.array([_without_unit(cell) for _, cell in cells], pa.string())
    if marks := numbers.proven_marks(texts):
        return max(marks)
    for (place, cell), is_ambiguous in zip(
        cells, numbers.ambiguous(texts).to_pylist(), strict=True
    ):
        if is_ambiguous and ("," in cell or not table.has_decimal_points):
            raise InputError(
                f"{place}: found {shown(cell)}, whose mark may separate decimals or thousands; "
                "write the number with no mark for thousands, or with one more decimal."
            )
    return "."


def _plain(cell: str, mark: str) -> str:
    """A number as Python spells it, with the same digits. Anything else stays, to be refused."""
    text = _without_unit(cell)
    if "%" in text or math.isnan(numbers.parse(pa.array([text]), mark)[0]):
        return cell
    return re.sub(rf"[^\deE+\-{mark}]", "", text.replace("\u2212", "-")).replace(mark, ".")


def _without_unit(cell: str) -> str:
    return _MEGAWATTS.sub("", cell).strip()


def _is_number(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell))


def _is_remark(row: list[str]) -> bool:
    """A comment, or a rule or fence in Markdown."""
    return "".join(row).startswith(("#", "```")) or bool(re.fullmatch(r"[-:=+ ]{3,}", "".join(row)))


def _is_data(row: list[str], known: set[str]) -> bool:
    """Unlike a total, or the lone cell of a footnote."""
    keys = [folded(cell) for cell in row if cell]
    return not known.isdisjoint(keys) or (len(keys) > 1 and "total" not in keys)
