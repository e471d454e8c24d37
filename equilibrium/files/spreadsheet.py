"""CSV files in which no text is a formula to a spreadsheet, and which read back unchanged."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MARK = "'"
# Text that starts with the mark gets one too, so that removing one always restores it.
_GUARDED = ("=", "+", "-", "@", _MARK)


def write_csv(table: pd.DataFrame, path: Path, *, index: bool = True) -> None:
    """Numbers keep every digit, and NaN is an empty cell. With `index`, that comes first."""
    import pandas as pd

    flat = (table.reset_index() if index else table).rename(columns=_guarded)
    for name, cells in flat.select_dtypes(exclude=["number", "bool"]).items():
        flat[name] = pd.Series([_guarded(cell) for cell in cells], flat.index, dtype=object)
    text = flat.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # the csv module would leave such a cell unquoted
        text = flat.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_ALL)
    # Without a byte-order mark, Excel takes the file to be in a Windows code page.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def read_csv(path: Path) -> tuple[list[str], list[dict[str, str]]]:
    """The header and rows of a file from `write_csv`, as text: "NA" and "01" may be names.

    Raises ValueError or csv.Error where the file is not such a table.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = [[cell.removeprefix(_MARK) for cell in line] for line in csv.reader(file) if line]
    header, *rows = lines or [[]]
    if any(len(row) != len(header) for row in rows):
        raise ValueError("a row has more or fewer cells than the header")
    return header, [dict(zip(header, row, strict=True)) for row in rows]


def unguarded(text: str) -> str:
    """A cell that may come from `write_csv`, less any mark that it would have added."""
    return text[1:] if _guarded(text[1:]) == text else text


def _guarded(cell: object) -> object:
    if isinstance(cell, str) and (cell.startswith(_GUARDED) or cell[:1].isspace()):
        return _MARK + cell
    return cell
