"""The appraisal as users get it: its tables, with findings, figures, a report and a workbook."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from equilibrium.case import Case
from equilibrium.dispatch.cluster import worker_threads
from equilibrium.files import notebook
from equilibrium.files.folder import Destination, check_folder, write_folder
from equilibrium.files.spreadsheet import write_csv
from equilibrium.files.version import version
from equilibrium.methods.base import Settings
from equilibrium.reports.appraisal.findings import Findings
from equilibrium.reports.appraisal.summary import summary_table
from equilibrium.results.options import check_options
from equilibrium.results.solution import Solution
from equilibrium.studies.appraisal.case_files import write_cases
from equilibrium.studies.appraisal.options import OptionsSource
from equilibrium.studies.appraisal.results import Results
from equilibrium.studies.appraisal.run import Progress, run_appraisal

FORMAT = 1
METADATA, REPORT, WORKBOOK = "appraisal.json", "report.html", "appraisal.xlsx"


class Appraisal:
    """The result of `appraise`. Each table is the caller's own copy."""

    def __init__(self, results: Results) -> None:
        self._results, self.technology = results, results.technology

    def __repr__(self) -> str:
        return f"<Appraisal of {self._results.case.name!r}: {len(self._results.rows)} rows>"

    def _repr_html_(self) -> str:
        title, (finding, *rest) = f"{self._results.case.name}: appraisal", self.findings
        return notebook.display(title, finding, notebook.frame(self.summary.round(2)), *rest)

    @property
    def findings(self) -> list[str]:
        """In plain sentences: which option is cheapest, who pays, and how sure that is."""
        found = Findings(self._results)
        return [*found.headline().values(), *found.cautions()]

    @property
    def summary(self) -> pd.DataFrame:
        """The report's main table, by label, in the units of its headings."""
        return summary_table(self._results)

    @property
    def options(self) -> pd.DataFrame:
        """A row per option, with its status, terms and figures. Changes are from no contract."""
        return self._results.options.copy()

    @property
    def intervals(self) -> pd.DataFrame:
        """The middle 90% of the resamples, by option and figure."""
        return self._results.intervals.copy()

    @property
    def differences(self) -> pd.DataFrame:
        """The same for one option less another, paired by resample."""
        return self._results.differences.copy()

    @property
    def resamples(self) -> pd.DataFrame:
        """The status and figures of each option in each resample."""
        return self._results.resamples.copy()

    @property
    def draws(self) -> pd.DataFrame:
        """How often each weather year was drawn, by resample."""
        return self._results.draws.copy()

    @property
    def checks(self) -> pd.DataFrame:
        """The same at twice the steps, and with another `demand_adjustment`."""
        return self._results.checks.copy()

    @property
    def solutions(self) -> dict[str, Solution]:
        """Of each option that is solved. Its `case` has the calibrated terms."""
        return {name: row.solution for name, row in self._results.rows.items() if row.solution}

    @property
    def is_complete(self) -> bool:
        """Whether every option's own solve converged or was shown to be unbounded."""
        return all(row.status != "not_converged" for row in self._results.rows.values())

    def save(self, folder: Destination) -> None:
        """Write everything to a new or empty folder, or over an earlier appraisal."""
        write_folder(folder, self._write, key_file=METADATA)

    def _write(self, folder: Path) -> None:
        from equilibrium.reports.appraisal.page import write_report
        from equilibrium.reports.appraisal.workbook import write_workbook

        results = self._results
        cases = write_cases(results, folder)
        tables = results.tables | {"options": results.options.assign(case_file=pd.Series(cases))}
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        sheets = {"summary": self.summary} | tables
        write_workbook(results.case.name, self.findings, sheets, folder / WORKBOOK)
        write_report(results, cases, folder / REPORT)
        metadata = {"format": FORMAT, "version": version()} | results.settings
        text = json.dumps(metadata | {"findings": self.findings}, indent=2, ensure_ascii=False)
        (folder / METADATA).write_text(text + "\n", encoding="utf-8")


def appraise(
    case: Case,
    *,
    technology: str | None = None,
    options: OptionsSource | None = None,
    resamples: int = 100,
    seed: int = 0,
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Progress | None = None,
    client: Any = None,
) -> Appraisal:
    """Compare options for supporting one technology, and say how sure the comparison is.

    By default, six contracts are each calibrated to the capacity that risk-neutral investors would
    build. `options` is a TOML file of others, or the same as nested dicts. `technology` defaults to
    that of the case's contract, else its longest store. Every row is solved again on `resamples`
    draws of the weather years. `progress` is called with the steps done and the steps in all. With
    a Dask `client`, its workers solve the resamples.
    """
    check_options("newton", tolerance, threads)
    if client is not None:
        worker_threads(client)  # refuses an unfit one before any work is done
    settings = Settings(float(tolerance), None if threads is None else int(threads), client=client)
    return Appraisal(run_appraisal(case, technology, options, resamples, seed, settings, progress))


def check_destination(destination: Destination) -> Path:
    return check_folder(destination, key_file=METADATA)
