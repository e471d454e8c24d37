"""A small file as rows of text, for a table that has no times and may have no header."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

from equilibrium.errors import InputError
from equilibrium.files import limits
from equilibrium.files.reading.decoding import Blocks

_SMALL = "give a file with the table alone"
_BYTES = limits.Limit(20_000_000, "bytes", _SMALL)
_CELLS = limits.Limit(1_000_000, "cells", _SMALL)
_WORKBOOK = b"PK\x03\x04"
_SEPARATORS = "\t;|,=:"  # a comma may be part of a number, so the surer ones come first


class Cells(NamedTuple):
    label: str
    rows: list[list[str]]  # trimmed, and numbered from 1 as the user's own tools show them
    has_decimal_points: bool  # as a rule, where no cell proves another mark


def read_small(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_BYTES.most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read ({reason}): check the path.") from None
    _BYTES.check(path, len(content))
    return content


def text_of(content: bytes, path: Path) -> str:
    """In any usual encoding. A workbook has none."""
    if content.startswith(_WORKBOOK):
        return ""
    text = b"".join(Blocks(io.BytesIO(content), str(path), None)).decode()
    if "\0" in text:
        raise InputError(f"{path} is not text: save the table as CSV or xlsx.")
    return text


def read_cells(content: bytes, path: Path) -> list[Cells]:
    """Each sheet of a workbook, or each way to split a text, for the caller to choose from."""
    if content.startswith(_WORKBOOK):
        return _sheets(content, path)
    text = text_of(content, path)
    readings = []
    for separator in (*filter(text.__contains__, _SEPARATORS), " "):
        source = re.sub(r"[^\S\n]+", " ", text) if separator == " " else text
        reader = csv.reader(io.StringIO(source), delimiter=separator, skipinitialspace=True)
        try:
            rows = [[cell.strip() for cell in row] for row in reader]
        except csv.Error as error:
            raise InputError(f"{path} is not a table ({error}): {_SMALL}.") from None
        _CELLS.check(path, len(rows) * max(map(len, rows), default=0))
        readings.append(Cells(str(path), rows, separator == ","))
    return readings


def _sheets(content: bytes, path: Path) -> list[Cells]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _BYTES.check(path, sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets
    except InputError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for damage
        raise InputError(
            f"{path} is not a sound workbook ({error!s:.200}): save it again, as xlsx or CSV."
        ) from None
    _CELLS.check(path, sum(sheet.max_row * sheet.max_column for sheet in sheets))
    return [
        Cells(f"{path}, sheet {s.title!r}", [list(map(_text, row)) for row in s.values], True)
        for s in sheets
    ]


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()
