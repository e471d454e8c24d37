"""What a study found: its tables, and their files."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Self

import pandas as pd

from equilibrium.case import Case, load_case
from equilibrium.case.case import write_case
from equilibrium.errors import InputError, listed, shown
from equilibrium.files import swap
from equilibrium.files.folder import Destination, check_folder, real_path
from equilibrium.files.spreadsheet import read_csv, write_csv
from equilibrium.results.summary import CASE
from equilibrium.studies import records
from equilibrium.studies.metadata import Metadata

METADATA, POINTS, RETURNS = "study.json", "points.csv", "returns.csv"


class StudyTables:
    """Each table is the caller's own copy."""

    def __init__(
        self, case: Case, metadata: Metadata, points: pd.DataFrame, returns: pd.DataFrame
    ) -> None:
        self.case, self.metadata = case, metadata
        self._points, self._returns = points, returns

    def __repr__(self) -> str:
        return f"<Study of {self.metadata.name!r}: {len(self._points)} points>"

    @property
    def points(self) -> pd.DataFrame:
        """A row per point, with its terms, status, residual and outcomes."""
        return self._points.copy()

    @property
    def returns(self) -> pd.DataFrame:
        """IRRs by scenario: for the benchmark, each expectation weight and restoring designs."""
        return self._returns.copy()

    @property
    def is_complete(self) -> bool:
        """Whether every point is either a certified equilibrium or known to be unbounded."""
        return not (self._points["status"] == "not_converged").any()

    def write_tables(self, folder: Path) -> None:
        write_case(self.case, folder / CASE)
        self.metadata.write(folder / METADATA)
        write_csv(self._points, folder / POINTS)
        write_csv(self._returns, folder / RETURNS, index=False)

    @classmethod
    def read_tables(cls, folder: Destination) -> Self:
        path = real_path(folder)
        swap.recover(path)
        name = METADATA
        try:
            metadata = Metadata.read(path / name)
            points = _read_table(
                path / (name := POINTS), records.point_columns(metadata.duration_hours)
            )
            if len(metadata.references(points)) != 2:
                raise ValueError("it lacks the benchmark, or the point with no contract")
            returns = _read_table(path / (name := RETURNS), list(records.RETURNS[1:]))
        except (OSError, ValueError, csv.Error, RecursionError) as error:
            reason = error.strerror if isinstance(error, OSError) else str(error)
            raise InputError(
                f"{Path(folder) / name}: cannot be read ({reason}). "
                "Give a folder that a study wrote."
            ) from error
        return cls(load_case(path / CASE), metadata, points.set_index("point"), returns)


def check_destination(destination: Destination) -> Path:
    return check_folder(destination, key_file=METADATA)


def _read_table(path: Path, names: list[str]) -> pd.DataFrame:
    header, rows = read_csv(path)
    if missing := [name for name in ("point", *names) if name not in header]:
        raise ValueError(f"it has no column {listed(map(shown, missing))}")
    cells = {
        name: [row[name] if name in records.TEXT else float(row[name] or "nan") for row in rows]
        for name in ("point", *names)
    }
    return records.typed(pd.DataFrame(cells))
