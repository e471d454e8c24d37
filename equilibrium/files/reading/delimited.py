"""CSV and its kin. Arrow reads a block of regular rows; Python's reader takes any other."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from equilibrium.errors import InputError, shown
from equilibrium.files import limits
from equilibrium.files.reading import header as headers
from equilibrium.files.reading import notes, numbers
from equilibrium.files.reading.arrays import EMPTY_TEXT
from equilibrium.files.reading.decoding import Blocks
from equilibrium.files.reading.header import Header
from equilibrium.files.reading.names import folded, is_label, renamed
from equilibrium.files.reading.options import Reading
from equilibrium.files.reading.table import Column, Rows, Table, true_rows

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_COMMENT = ("#", "```")
_LONGEST_HEADER_LINES = 30  # a cell may hold line ends


def read_delimited(stream: IO[bytes], label: str, options: Reading, line_count: int) -> Table:
    source = Blocks(stream, label, options.encoding)
    blocks = iter(source)
    first = next(blocks)
    searched = max(headers.SEARCHED_ROWS, min(options.header_row or 0, len(first)) + 2)
    lines = [f"{line.decode()}\n" for line in first.split(b"\n", searched)[:-1]]
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise InputError(
                f"{label} is not text, for row {number} holds a NUL character: remove that, or "
                "give a CSV, xlsx or Parquet file"
            )
    separator, header = _find_layout(label, lines, options)
    start = header.row + (0 if header.is_implied else _record(lines, header.row, separator)[1])
    while start < len(lines) and not any(_record(lines, start, separator)[0]):
        start += 1
    units, length = _record(lines, start, separator)
    if headers.is_units(units, header):
        start += length
    else:
        units = []
    body = _Body(label, separator, header, header.columns(units), options, line=start + 1)
    limits.CELLS.check(label, (line_count - start) * len(body.columns))
    rest = first.split(b"\n", start)[-1]
    row_lines, below = [], b""
    for block in chain([rest], blocks):
        rows, below = _split_off_notes(below + block, separator, header)
        row_lines += [body.add(rows)] if rows else []
    details = (f"separated by {_SEPARATORS[separator]}", *header.details(below.count(b"\n")))
    return Table(
        label,
        list(body.columns.values()),
        _joined(row_lines),
        options,
        usual_mark="." if separator == "," else None,
        notes="".join(lines[: header.row]) + below.decode(),
        details=details,
        is_encoding_guessed=source.is_guessed,
    )


def _record(lines: list[str], start: int, separator: str) -> tuple[list[str], int]:
    """The cells of the row that starts at this line, and the number of lines that it takes."""
    following = lines[start : start + _LONGEST_HEADER_LINES]
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader, [])], reader.line_num
    except csv.Error:  # a very long cell
        return [lines[start]], 1


def _split_off_notes(block: bytes, separator: str, header: Header) -> tuple[bytes, bytes]:
    """The rows, and the lines after them that are notes if no more rows follow."""
    starts = [len(block)]

    def last_rows() -> Iterator[list[str]]:
        while end := starts[-1]:
            starts.append(block.rfind(b"\n", 0, end - 1) + 1)
            line = block[starts[-1] : end].decode()
            is_part_of_row = line.count('"') % 2
            yield ["0"] if is_part_of_row else _record([line], 0, separator)[0]

    cut = starts[notes.count_below(last_rows(), header)]
    return block[:cut], block[cut:]


def _find_layout(label: str, lines: list[str], options: Reading) -> tuple[str, Header]:
    text = "".join(lines)
    separators = [separator for separator in _SEPARATORS if separator in text] or [","]
    rows = {s: [_record(lines, start, s)[0] for start in range(len(lines))] for s in separators}
    found = {s: header for s in separators if (header := headers.find_header(rows[s], options))}
    if not found:
        raise headers.missing_header(label, rows[max(separators, key=text.count)], options)
    separator = max(found, key=lambda s: found[s].score)
    headers.check_header(label, rows[separator], found[separator], options)
    return separator, found[separator]


def _joined(row_lines: list[range | Rows]) -> range | Rows:
    parts = [part for part in row_lines if len(part)]
    if not parts:
        return range(0)
    whole = range(parts[0][0], parts[-1][-1] + 1)
    return whole if len(whole) == sum(map(len, parts)) else np.concatenate(parts)


@dataclass
class _Body:
    """The rows under the header, as they are added to the columns."""

    label: str
    separator: str
    header: Header
    columns: dict[int, Column]
    options: Reading
    line: int  # the number of the next line

    def add(self, block: bytes) -> range | Rows:
        """Returns the line of each row that was added."""
        lines: range | Rows = range(self.line, self.line + block.count(b"\n"))
        following = self.line + len(lines)
        cells = self._regular_cells(block, len(lines))
        if cells is None:
            cells, lines = self._any_cells(block)
        cells = {position: pc.utf8_trim_whitespace(texts) for position, texts in cells.items()}
        if len(kept := _rows_with_content([cells[p] for p in self.columns])) < len(lines):
            cells = {position: texts.take(kept) for position, texts in cells.items()}
            lines = np.asarray(lines)[kept]
        if self.separator == "," and self._width in cells:
            self._refuse_spilt_numbers(cells[self._width], lines)
        for position, column in self.columns.items():
            self._append(column, cells[position])
        self.line = following
        return lines

    @property
    def _width(self) -> int:
        """Up to the last column with a name."""
        return max(self.columns) + 1

    @property
    def _positions(self) -> list[int]:
        return [*self.columns, *[self._width][: len(self.header.names) - self._width]]

    def _append(self, column: Column, texts: pa.Array) -> None:
        key = folded(renamed(column.name, self.options.rename))
        if key == "scenario":
            texts = texts.dictionary_encode()
        elif not is_label(key):
            texts, has_point = numbers.as_doubles(texts, self.options.decimal)
            column.has_point |= has_point
        column.chunks.append(texts)

    def _regular_cells(self, block: bytes, count: int) -> dict[int, pa.Array] | None:
        if b'"' in block and (b' "' in block or block.count(b'"') % 2):
            return None
        wanted = [str(position) for position in self._positions]
        try:
            cells = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(
                    use_threads=False,
                    block_size=len(block) + 1,
                    column_names=[str(position) for position in range(len(self.header.names))],
                ),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
                ),
            )
        except pa.ArrowInvalid:
            return None
        is_regular = len(cells) == count
        return {int(n): cells[n].combine_chunks() for n in wanted} if is_regular else None

    def _any_cells(self, block: bytes) -> tuple[dict[int, pa.Array], Rows]:
        found = list(self._rows(block))
        width, full = self._width, len(self.header.names)
        # An unquoted comma in a number shifts the cells; only an empty last cell can hide that.
        may_hide = self.separator == "," and not all(any(r[width - 1 : width]) for _, r in found)
        is_ragged = len({len(row) for _, row in found}) > 1
        for line, row in found:
            is_long = len(row) > full and ("".join(row[full:]).strip() or (may_hide and is_ragged))
            if is_long or len(row) < width:
                raise self._wrong_length(line, row)
        cells = {
            p: pa.array([row[p] if p < len(row) else "" for _, row in found], pa.string())
            for p in self._positions
        }
        return cells, np.array([line for line, _ in found], dtype=np.intp)

    def _rows(self, block: bytes) -> Iterator[tuple[int, list[str]]]:
        text = io.StringIO(block.decode(), newline="\n")
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True)
        line = self.line
        try:
            for row in reader:
                following = self.line + reader.line_num
                if following > line + 1 and self._swallows_rows(row):
                    raise csv.Error
                if "".join(row).strip() and not self._is_comment(row):
                    yield line, row
                line = following
        except csv.Error:
            raise InputError(
                f"{self.label}, row {line} has a quote that takes in the rows after it, or a "
                "very long cell: close the quote in that row, or remove it"
            ) from None

    def _is_comment(self, row: list[str]) -> bool:
        """A row that could be data is left for the checks on its cells: #1 may be a name."""
        is_long = len(row) > len(self.header.names) and row[0].startswith("# ")
        return row[0].startswith(_COMMENT) and (len(row) < self._width or is_long)

    def _swallows_rows(self, row: list[str]) -> bool:
        later_lines = (line for cell in row for line in cell.split("\n")[1:])
        return any(line.count(self.separator) >= self._width - 1 for line in later_lines)

    def _wrong_length(self, line: int, row: list[str]) -> InputError:
        remedy = "give every cell, or start a comment with #"
        if len(row) > self._width:
            remedy = (
                "remove the extra cells; if numbers hold commas, put them in quotes or "
                "separate the cells by semicolons"
            )
        return InputError(
            f"{self.label}, row {line} has {len(row)} cell{'s' * (len(row) > 1)}, but the header "
            f"has {self._width}, in {shown(self.separator.join(row))}: {remedy}"
        )

    def _refuse_spilt_numbers(self, texts: pa.Array, lines: range | Rows) -> None:
        if len(rows := true_rows(pc.match_substring_regex(texts, r"^[+-]?\.?\d[\d.]*$"))):
            raise InputError(
                f"{self.label}, row {lines[rows[0]]} has {texts[rows[0]]} after the last named "
                "column: name that column; or, if a comma split a number, put the number in quotes"
            )


def _rows_with_content(cells: list[pa.Array]) -> Rows:
    """The rows that are neither empty nor a comment alone."""
    first, *others = cells
    is_void = pc.equal(first, EMPTY_TEXT)
    for mark in _COMMENT:
        is_void = pc.or_(is_void, pc.starts_with(first, mark))
    for texts in others if is_void.true_count else []:
        is_void = pc.and_(is_void, pc.equal(texts, EMPTY_TEXT))
    return true_rows(pc.invert(is_void))
