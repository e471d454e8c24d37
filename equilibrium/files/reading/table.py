"""A table as it was given. A column is interpreted only if the case uses it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from equilibrium.errors import InputError, listed, shown
from equilibrium.files.limits import Limit
from equilibrium.files.ranges import Range
from equilibrium.files.reading import numbers
from equilibrium.files.reading.arrays import EMPTY_TEXT, from_numpy, to_numpy
from equilibrium.files.reading.names import folded, is_label
from equilibrium.files.reading.options import Reading
from kkt.market import Array

Rows = NDArray[np.intp]

_MISSING = ["", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "#nv", "n/e", "nan"]
_MISSING += ["null", "none", "<na>", "missing"]


@dataclass(eq=False)
class Column:
    name: str
    chunks: list[pa.Array] = field(default_factory=list)  # each of any type
    heading: str = ""  # its name in the file, which may state a unit or a zone
    unit: str = ""  # as a row of units or a legend states it
    has_point: bool = False  # text that is now held as doubles had a decimal point
    scale: float | None = None
    divisor: float = 1.0
    parts: tuple["Column", ...] = ()  # of a sum
    notices: tuple[str, ...] = ()  # for a case that uses the column

    def taken(self, rows: Rows) -> "Column":
        """The cells in these rows, which are in order."""
        chunks, start = [], 0
        for chunk in self.chunks:
            first, stop = np.searchsorted(rows, [start, start + len(chunk)])
            if first < stop:
                chunks.append(chunk.take(from_numpy(rows[first:stop] - start)))
            start += len(chunk)
        return replace(self, chunks=chunks)


@dataclass(eq=False)
class Table:
    label: str
    columns: list[Column]
    lines: range | Rows  # the number that the user's own tools show for each row
    options: Reading
    is_typed: bool = False  # written by a program, so that its names are meant as they stand
    usual_mark: str | None = None  # the decimal mark, if no cell proves one
    notes: str = ""  # the text above and below it
    details: tuple[str, ...] = ()  # how it was read
    lacks_leap_day: bool = False  # by design, so that this is no gap
    is_encoding_guessed: bool = False
    _numbers: dict[Column, Array] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self.by_key

    def __getitem__(self, name: str) -> Column:
        first, *others = found = self.by_key[folded(name)]
        if others:
            raise InputError(
                f"{self.label} has {len(found)} columns named {name!r} "
                f"({listed(column.name for column in found)}): rename or remove all but one"
            )
        return first

    @cached_property
    def by_key(self) -> dict[str, list[Column]]:
        keyed: dict[str, list[Column]] = {}
        for column in self.columns:
            keyed.setdefault(folded(column.name), []).append(column)
        return keyed

    def text(self, column: Column) -> pa.Array:
        """The cells as trimmed text; an empty cell is ''."""
        return pa.concat_arrays([self._text(column, chunk) for chunk in column.chunks])

    def distinct(self, column: Column, limit: Limit) -> tuple[list[str], NDArray[np.int32]]:
        """The different texts in order of first appearance, and each row's index into them."""
        index: dict[str, int] = {}
        codes = []
        for chunk in column.chunks:
            encoded = self._text(column, chunk).dictionary_encode()
            limit.check(self.label, max(len(index), len(encoded.dictionary)))
            known = [index.setdefault(text, len(index)) for text in encoded.dictionary.to_pylist()]
            codes.append(np.array(known, dtype=np.int32)[to_numpy(encoded.indices)])
        return list(index), np.concatenate(codes)

    def numbers(self, column: Column) -> Array:
        """The cells as doubles, scaled, with NaN for every cell that is not a number."""
        if column not in self._numbers:
            mark = self.decimal_mark(column)
            values = np.concatenate([self._doubles(column, c, mark) for c in column.chunks])
            if all(chunk.type == pa.float64() and not chunk.null_count for chunk in column.chunks):
                column.chunks = [from_numpy(values)]  # one copy serves both
                pa.default_memory_pool().release_unused()
            if (column.scale or 1, column.divisor) != (1, 1):
                with np.errstate(over="ignore"):
                    values = _scaled(values, column.scale or 1) / column.divisor
            self._numbers[column] = values
        return self._numbers[column]

    def checked(self, column: Column, allowed: Range) -> Array:
        values = self.numbers(column)
        if len(bad := np.flatnonzero(~allowed.holds(values))):
            raise InputError(self.fault(column, bad, f"give {allowed.wanted}"))
        return values

    def is_flat(self, column: Column) -> bool:
        """Whether each cell holds one number or text, as an unused column need not."""
        try:
            self.cell(column, 0)
        except InputError:
            return False
        return True

    def cell(self, column: Column, row: int) -> str:
        return self.cells(column, np.array([row]))[0]

    def cells(self, column: Column, rows: Rows) -> list[str]:
        """The text in these rows, which are in order."""
        chunks = column.taken(rows).chunks
        return [text for chunk in chunks for text in self._text(column, chunk).to_pylist()]

    def blanks(self, column: Column) -> Rows:
        """The rows that are empty, or say that a value is missing."""
        rows = np.flatnonzero(np.isnan(self.numbers(column)))
        for part in column.parts or [column] if len(rows) else []:
            is_missing = pc.is_in(pc.utf8_lower(self.text(part).take(rows)), pa.array(_MISSING))
            rows = rows[np.asarray(is_missing) | ~np.isnan(self.numbers(part)[rows])]
        return rows

    def fault(self, column: Column, rows: Rows, remedy: str) -> str:
        """One fault for all these cells of a column, which shows the first."""
        row = int(rows.min())
        column = next((part for part in column.parts if np.isnan(self.numbers(part)[row])), column)
        cell = self.cell(column, row)
        more = len(rows) - 1
        others = f" (and {more:,} more row{'s' * (more > 1)})" if more else ""
        return (
            f"{self.label}, row {self.lines[row]}, column {column.name!r} is "
            f"{shown(cell) if cell else 'empty'}{others}: {remedy}"
        )

    def _text(self, column: Column, chunk: pa.Array) -> pa.Array:
        try:
            if not pa.types.is_duration(chunk.type):  # whose text would be a count of ticks
                return pc.utf8_trim_whitespace(chunk.cast(pa.string())).fill_null(EMPTY_TEXT)
        except pa.ArrowException:
            pass
        raise InputError(
            f"{self.label}, column {column.name!r} holds {chunk.type}: "
            "give one number or text in each cell"
        )

    def _doubles(self, column: Column, chunk: pa.Array, mark: str) -> Array:
        if chunk.type == pa.float32():  # as it prints: 0.9, and not 0.89999998
            chunk = chunk.cast(pa.string())
        elif not _is_numeric(chunk):
            return numbers.parse(self._text(column, chunk), mark)
        return to_numpy(chunk.cast(pa.float64(), safe=False))

    def _texts(self, column: Column) -> Iterator[pa.Array]:
        return (self._text(column, chunk) for chunk in column.chunks if not _is_numeric(chunk))

    def _proven_marks(self, column: Column) -> set[str]:
        return set("." * column.has_point).union(*map(numbers.proven_marks, self._texts(column)))

    def decimal_mark(self, column: Column) -> str:
        """The decimal mark: as set, or as the column proves it, or as the other columns do."""
        if self.options.decimal:
            return self.options.decimal
        if marks := self._proven_marks(column):
            return max(marks)  # the point, if both; the other cells are then refused
        if not any(map(numbers.has_ambiguous, self._texts(column))):
            return "."
        for other in self.columns:
            if not self.is_typed and not is_label(folded(other.name)):
                marks |= self._proven_marks(other)
        if len(marks) == 1:
            return marks.pop()
        texts = self.text(column)
        if not marks and self.usual_mark and not pc.match_substring(texts, ",").true_count:
            return self.usual_mark
        remedy = (
            "its mark may separate decimals or thousands, and no other cell settles which; "
            "give the decimal mark, as in " + self.options.setting("decimal", '"." or ","')
        )
        raise InputError(self.fault(column, true_rows(numbers.ambiguous(texts)), remedy))


def true_rows(mask: pa.Array) -> Rows:
    return np.flatnonzero(to_numpy(mask))


def _is_numeric(chunk: pa.Array) -> bool:
    return bool(pa.types.is_floating(chunk.type) or pa.types.is_integer(chunk.type))


def _scaled(values: Array, scale: float) -> Array:
    """Dividing by 100 turns 35 into 0.35, which multiplying by 0.01 does not quite."""
    return (
        values / round(1 / scale) if scale < 1 and 1 / round(1 / scale) == scale else values * scale
    )
