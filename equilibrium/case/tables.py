"""The one reader of tables: CSV (gzipped or not), Parquet, and DataFrames."""

from __future__ import annotations

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from equilibrium.case.faults import refuse, shown
from equilibrium.errors import InputError
from kkt.market import Array

if TYPE_CHECKING:
    import pandas as pd

Rows = NDArray[np.intp]

# Columns that say how the rows form scenarios. They are known in any letter case.
LAYOUT_COLUMNS = ("time", "scenario", "hours", "probability")

_DECIMAL = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were given. A column is interpreted only if the case uses it."""

    label: str
    columns: dict[str, pa.Array]
    first_row: int  # the number that the user's own tools show for the first row of values
    _numbers: dict[str, Array] = field(default_factory=dict, repr=False)

    def text(self, name: str) -> pa.Array:
        """A column as trimmed text; an empty cell is ''."""
        try:
            cells = self.columns[name].cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{self.label}, column {name!r} holds {self.columns[name].type}: "
                "give one number or text in each cell"
            ) from None
        return pc.utf8_trim_whitespace(cells).fill_null("")

    def numbers(self, name: str) -> Array:
        """A column as doubles, with NaN for every cell that is not plainly a number."""
        if name not in self._numbers:
            cells = self.columns[name]
            if not (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
                text = self.text(name)
                cells = pc.if_else(pc.match_substring_regex(text, _DECIMAL), text, None)
            doubles = cells.cast(pa.float64(), safe=False)
            self._numbers[name] = doubles.to_numpy(zero_copy_only=False)
        return self._numbers[name]

    def fault(self, name: str, rows: Rows, remedy: str) -> str:
        """One fault for all these cells of a column, which shows the first."""
        row = int(rows.min())
        cell = self.text(name)[row].as_py()
        others = f" (and {len(rows) - 1:,} more rows)" if len(rows) > 1 else ""
        return (
            f"{self.label}, row {row + self.first_row}, column {name!r} is "
            f"{shown(cell) if cell else 'empty'}{others}: {remedy}"
        )


def read_table(path: Path) -> Table:
    """Read a file by what it holds, whatever its name ends in."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist: give series.file as a path from the case file's folder"
        ) from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({reason}): give a CSV or Parquet file") from None
    is_parquet = content.startswith(b"PAR1")
    cells = _read_parquet(path, content) if is_parquet else _read_csv(path, content)
    columns = [column.combine_chunks() for column in cells.columns]
    return _table(str(path), cells.column_names, columns, first_row=1 if is_parquet else 2)


def frame_table(frame: pd.DataFrame) -> Table:
    """A copy of a DataFrame. An index of times or of scenarios counts as a column."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"series is a {type(frame).__name__}: give a pandas DataFrame, "
            "or the keys of [series], such as {'file': 'series.csv'}"
        )
    names = [str(name) for name in frame.columns]
    columns = [_copied(frame.iloc[:, position]) for position in range(len(names))]
    given = {_header(name) for name in names}
    for level, label in enumerate(frame.index.names):
        index, name = frame.index.get_level_values(level), _header(str(label))
        if isinstance(index, pd.DatetimeIndex) and name != "scenario":
            name = "time"
        if name in LAYOUT_COLUMNS and name not in given:
            names.append(name)
            columns.append(_copied(index))
    return _table("series", names, columns, first_row=0)


def _copied(values: Any) -> pa.Array:
    try:
        cells = pa.array(values.copy(deep=True), from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # a mix of types
        pairs = zip(values, values.isna(), strict=True)
        cells = pa.array(["" if missing else str(value) for value, missing in pairs])
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _header(name: str) -> str:
    name = name.strip()
    return name.casefold() if name.casefold() in LAYOUT_COLUMNS else name


def _table(label: str, names: list[str], columns: list[pa.Array], first_row: int) -> Table:
    names = [_header(name) for name in names]
    refuse(
        f"{label} has {count} columns named {name!r}: rename or remove all but one"
        for name, count in Counter(names).items()
        if name and count > 1
    )
    if not columns or len(columns[0]) == 0:
        raise InputError(f"{label} has no rows of values: give one row for each step")
    named = {name: column for name, column in zip(names, columns, strict=True) if name}
    return Table(label, named, first_row)


def _read_parquet(path: Path, content: bytes) -> pa.Table:
    from pyarrow import parquet

    try:
        return parquet.ParquetFile(pa.BufferReader(content)).read()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}): write it again") from None


def _read_csv(path: Path, content: bytes) -> pa.Table:
    from pyarrow import csv as arrow_csv

    names = _csv_header(path, content)
    try:
        # Every cell stays text, so that scenario names such as NA and 007 survive.
        return arrow_csv.read_csv(
            pa.BufferReader(content.rstrip(b"\r\n") + b"\n"),
            read_options=arrow_csv.ReadOptions(use_threads=False),  # errors then give the row
            parse_options=arrow_csv.ParseOptions(ignore_empty_lines=False, newlines_in_values=True),
            convert_options=arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowException as error:
        reason = re.sub(r"CSV parse error: Row #", "row ", str(error))
        raise InputError(
            f"{path}, {reason}: give the header on the first line, and the same number of "
            "comma-separated cells in every row"
        ) from None


def _csv_header(path: Path, content: bytes) -> list[str]:
    if b"\x00" in content:
        raise InputError(f"{path} is not UTF-8 text or Parquet: save it as 'CSV UTF-8'")
    try:
        if not content.isascii():
            content.decode()
        text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig", newline="")
        names = next(csv.reader(text), [])
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row} is not UTF-8 text: save it as 'CSV UTF-8'") from None
    except csv.Error as error:
        raise InputError(f"{path}, row 1 is not a header ({error}): check its quotes") from None
    if len(names) <= 1 and not (names and _header(names[0]) in LAYOUT_COLUMNS):
        raise InputError(
            f"{path}, row 1 is {shown(names[0]) if names else 'empty'}: "
            "give the names of the columns there, separated by commas"
        )
    return names
