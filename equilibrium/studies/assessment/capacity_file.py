"""Names and MW from a file: a table as people save it, or JSON such as a summary.json."""

import json
import math
import os
import re
from collections.abc import Collection, Iterator
from itertools import compress, zip_longest
from pathlib import Path

import pyarrow as pa

from equilibrium.errors import InputError, listed, shown
from equilibrium.files.reading import numbers
from equilibrium.files.reading.cells import Cells, read_cells, read_small, text_of
from equilibrium.files.reading.names import folded
from equilibrium.results.summary import SUMMARY
from equilibrium.studies.assessment.mix import OTHER_UNIT, Entry, mapping_entries

Rows = list[list[str]]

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
    found = [
        sum(_count(row, known) for row in each.rows if not _is_remark(row, known))
        for each in tables
    ]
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
    title, places, rows = _upright(table, known)
    counts = [_count(column, known) for column in _turned(rows)]
    names = counts.index(max(counts))
    first = next(n for n, row in enumerate(rows) if _starts_data(row[names:], known))
    head, body = rows[:first], rows[first:]
    column = _megawatt_column(table.label, head, body, names)

    heading = " ".join(row[column] for row in head)
    around = [cell for row in (*title, *head) for cell in row]
    around += [cell for row in body for cell in row if OTHER_UNIT.fullmatch(cell)]
    if unit := OTHER_UNIT.search(heading if _MEGAWATTS.search(heading) else " ".join(around)):
        raise InputError(f"{table.label} gives capacities in {unit[1]}: convert them to MW.")

    entries = [
        Entry(f"{table.label}, {place}", row[names], row[column])
        for place, row in zip(places[first:], body, strict=True)
        if _is_data(row, known)
    ]
    mark = _decimal_mark(table, entries)
    return (entry._replace(megawatts=_plain(entry.megawatts, mark)) for entry in entries)


def _upright(table: Cells, known: set[str]) -> tuple[Rows, list[str], Rows]:
    """Any text apart from the table; then its rows, of one length, and where each is in the file.

    Names that run along a row are turned to run down a column.
    """
    remarks = [row for row in table.rows if _is_remark(row, known)]
    kept = {
        n: row for n, row in enumerate(table.rows, 1) if any(row) and not _is_remark(row, known)
    }
    rows = _turned(_turned(list(kept.values())))
    along = [_count(row, known) for row in rows]
    if max(along) <= max(_count(column, known) for column in _turned(rows)):
        return remarks, [f"row {number}" for number in kept], rows
    first = along.index(max(along))
    places = [f"column {number + 1}" for number in range(len(rows[0]))]
    return remarks + rows[:first], places, _turned(rows[first:])


def _megawatt_column(label: str, head: Rows, body: Rows, names: int) -> int:
    """The only column of numbers, or the one whose heading says most clearly that it is it."""
    headings = [" ".join(row[column] for row in head).strip() for column in range(len(body[0]))]

    def fitness(column: int) -> tuple[bool, bool, bool]:
        text = headings[column].casefold()
        is_power = bool(_MEGAWATTS.search(text) or OTHER_UNIT.search(text))
        return is_power, "capacit" in text, column > names

    numeric = [
        c for c, cells in enumerate(_turned(body)) if c != names and any(map(_is_number, cells))
    ]
    if not numeric:
        raise InputError(f"{label} has no numbers beside its names: give each technology's MW.")
    best = max(numeric, key=fitness)
    rivals = [c for c in numeric if fitness(c) == fitness(best) or (c > best and not headings[c])]
    if len(rivals) > 1:
        raise InputError(
            f"{label} has several numbers for each technology "
            f"({listed(shown(headings[c] or body[0][c]) for c in rivals)}): keep one set, or head "
            "it capacity_mw. If a comma split a number, put the number in quotes."
        )
    return best


def _decimal_mark(table: Cells, entries: list[Entry]) -> str:
    """As the cells prove it, for 20,500 and 20.500 may each be read in two ways."""
    texts = pa.array([_without_unit(entry.megawatts) for entry in entries], pa.string())
    if marks := numbers.proven_marks(texts):
        return max(marks)
    for place, _, cell in compress(entries, numbers.ambiguous(texts).to_pylist()):
        if "," in cell or not table.has_decimal_points:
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


def _turned(rows: Rows) -> Rows:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def _count(cells: list[str], known: set[str]) -> int:
    return sum(folded(cell) in known for cell in cells)


def _is_remark(row: list[str], known: set[str]) -> bool:
    """A comment, or a rule or fence in Markdown."""
    text = "".join(row)
    is_comment = text.startswith(("#", "```")) and not _count(row[:1], known)
    return is_comment or bool(re.fullmatch(r"[-:=+ ]{3,}", text))


def _starts_data(row: list[str], known: set[str]) -> bool:
    """From the column of names on. A misspelt name must not pass for a header."""
    return folded(row[0]) in known or (bool(row[0]) and any(map(_is_number, row[1:])))


def _is_data(row: list[str], known: set[str]) -> bool:
    """Unlike a total, or the lone cell of a footnote."""
    keys = [folded(cell) for cell in row if cell]
    return not known.isdisjoint(keys) or (len(keys) > 1 and "total" not in keys)
