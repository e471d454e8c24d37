"""What a study found: its tables, findings and figures, and the folder that holds them."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from equilibrium.case import Case, load_case
from equilibrium.case.case import write_case
from equilibrium.case.faults import listed, shown
from equilibrium.errors import InputError
from equilibrium.output import swap
from equilibrium.output.folder import Destination, check_folder, real_path, write_folder
from equilibrium.output.spreadsheet import read_csv, write_csv
from equilibrium.output.summary import CASE
from equilibrium.studies import records
from equilibrium.studies.about import About
from equilibrium.studies.findings import findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from equilibrium.figures.catalogue import Chart

ABOUT, POINTS, RETURNS = "study.json", "points.csv", "returns.csv"
FIGURES, REPORT = "figures", "report.html"


class Study:
    """The result of a study. Each table is the caller's own copy."""

    def __init__(
        self, case: Case, about: About, points: pd.DataFrame, returns: pd.DataFrame
    ) -> None:
        self.case, self.about = case, about
        self._points, self._returns = points, returns

    def __repr__(self) -> str:
        return f"<Study of {self.about.name!r}: {len(self._points)} points>"

    @property
    def points(self) -> pd.DataFrame:
        """A row per point, with its terms, status, residual and outcomes."""
        return self._points.copy()

    @property
    def returns(self) -> pd.DataFrame:
        """IRRs by scenario: for the benchmark, each expectation weight and restoring designs."""
        return self._returns.copy()

    @property
    def findings(self) -> list[str]:
        return findings(self.about, self._points)

    @property
    def is_complete(self) -> bool:
        """Whether every point is either a certified equilibrium or known to be unbounded."""
        return not (self._points["status"] == "not_converged").any()

    def figure(self, number: int) -> Figure:
        """A new matplotlib figure: one of 1 to 8."""
        return self._chart(number).draw(self)

    def figure_data(self, number: int) -> pd.DataFrame:
        """The numbers behind that figure, as in its CSV file."""
        return self._chart(number).table(self)

    def save(self, folder: Destination) -> None:
        """Write tables, figures and report to a new or empty folder, or over an earlier study."""
        write_folder(folder, self._write, key_file=ABOUT)

    def _chart(self, number: int) -> Chart:
        from equilibrium.figures.catalogue import charts

        available = charts(self)
        if number not in list(available):
            raise InputError(f"figure: found {shown(number)}; this study has {listed(available)}.")
        return available[number]

    def _write(self, folder: Path) -> None:
        from equilibrium.figures.catalogue import charts
        from equilibrium.figures.style import write_figure
        from equilibrium.studies.report import render

        write_case(self.case, folder / CASE)
        self.about.write(folder / ABOUT)
        write_csv(self._points, folder / POINTS)
        write_csv(self._returns, folder / RETURNS, index=False)
        (folder / FIGURES).mkdir()
        stems = {}
        for number, chart in charts(self).items():
            stems[number] = folder / FIGURES / f"{number}-{chart.name}"
            write_csv(chart.table(self), stems[number].with_suffix(".csv"), index=False)
            write_figure(chart.draw(self), stems[number])
        (folder / REPORT).write_text(render(self, stems), encoding="utf-8")


def check_destination(destination: Destination) -> Path:
    return check_folder(destination, key_file=ABOUT)


def load_study(folder: Destination) -> Study:
    """Open a saved study, to read its tables or draw its figures again. Nothing is solved."""
    path = real_path(folder)
    swap.recover(path)
    name = ABOUT
    try:
        about = About.read(path / name)
        points = _read_table(path / (name := POINTS), records.point_columns(about.duration_hours))
        if len(about.references(points)) != 2:
            raise ValueError("it lacks the benchmark, or the point with no contract")
        returns = _read_table(path / (name := RETURNS), list(records.RETURNS[1:]))
    except (OSError, ValueError, csv.Error, RecursionError) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error)
        raise InputError(
            f"{Path(folder) / name}: cannot be read ({reason}). Give a folder that a study wrote."
        ) from error
    return Study(load_case(path / CASE), about, points.set_index("point"), returns)


def _read_table(path: Path, names: list[str]) -> pd.DataFrame:
    header, rows = read_csv(path)
    if missing := [name for name in ("point", *names) if name not in header]:
        raise ValueError(f"it has no column {listed(map(shown, missing))}")
    cells = {
        name: [row[name] if name in records.TEXT else float(row[name] or "nan") for row in rows]
        for name in ("point", *names)
    }
    return records.typed(pd.DataFrame(cells))
