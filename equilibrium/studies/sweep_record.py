"""A sweep's rows so far, and their folder: sweep.csv to read, and sweep.json to resume from."""

import json
import time
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from equilibrium.case import Case
from equilibrium.case.fingerprint import case_fingerprint
from equilibrium.errors import InputError
from equilibrium.files.folder import Destination, check_folder, write_folder
from equilibrium.files.spreadsheet import write_csv
from equilibrium.files.version import version
from equilibrium.studies.sweep_plan import Place, Plan
from equilibrium.studies.sweep_rows import INVALID, Options, Row

TABLE = "sweep.csv"
RECORD = "sweep.json"

# Each save writes every row. So where points take less time than saves, some share a save.
WORK_PER_SAVE = 3.0


class _Saved(BaseModel):
    format: Literal[1]
    version: str
    case: dict[str, Any]  # for the reader; each row's fingerprint is what identifies it
    method: str
    solver: str
    tolerance: float
    rows: dict[str, Row]  # by the point's name


class Record:
    def __init__(self, case: Case, plan: Plan, options: Options, out: Destination | None) -> None:
        self.case, self.plan, self.options, self.out = case, plan, options, out
        self.folder = None if out is None else check_folder(out, TABLE)
        self.rows: dict[Place, Row] = {}
        self._next_save = 0.0

    def resume(self) -> None:
        """Take the folder's rows. Raises InputError unless each is a point of this very sweep."""
        if self.folder is None or not any((self.folder / f).exists() for f in (TABLE, RECORD)):
            return
        try:
            saved = _Saved.model_validate(json.loads((self.folder / RECORD).read_bytes()))
        except (FileNotFoundError, ValueError) as error:
            raise self._refusal(f"without a {RECORD} that this version reads") from error
        for option in ("method", "solver", "tolerance"):
            before, now = getattr(saved, option), getattr(self.options, option)
            if before != now:
                raise self._refusal(f"with the {option} {before}, not {now}")
        places = {self.plan.name(place): place for place in self.plan}
        for name, row in saved.rows.items():
            if row.market is None:
                continue
            if name not in places:
                raise self._refusal(f"with the point {name}, which this one lacks")
            if row.market != self._fingerprint(places[name]):
                raise self._refusal("of a different case: its keys or its series differ")
            self.rows[places[name]] = row

    def add(self, place: Place, row: Row) -> None:
        self.rows[place] = row
        if row.status != INVALID and time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        if self.out is None or all(row.status == INVALID for row in self.rows.values()):
            return
        started = time.monotonic()
        write_folder(self.out, self._write, TABLE)
        self._next_save = time.monotonic() + WORK_PER_SAVE * (time.monotonic() - started)

    def table(self) -> pd.DataFrame:
        """In the plan's order, whichever order the points finished in."""
        rows = sorted(self.rows.items())
        table = pd.DataFrame(
            self.plan.cells(place)
            | {"status": row.status, "residual": float("nan"), "iterations": row.iterations}
            | row.figures
            for place, row in rows
        )
        return table.assign(message=[row.message for _, row in rows])

    def _write(self, folder: Path) -> None:
        write_csv(self.table(), folder / TABLE, index=False)
        saved = _Saved(
            format=1,
            version=version(),
            case=self.case.to_dict(),
            method=self.options.method,
            solver=self.options.solver,
            tolerance=self.options.tolerance,
            rows={self.plan.name(place): row for place, row in sorted(self.rows.items())},
        )
        (folder / RECORD).write_text(saved.model_dump_json(indent=1) + "\n", encoding="utf-8")

    def _fingerprint(self, place: Place) -> str | None:
        try:
            return case_fingerprint(self.case.with_values(self.plan.values(place)))
        except InputError:
            return None

    def _refusal(self, difference: str) -> InputError:
        return InputError(
            f"{self.out}: cannot resume here, because it holds a sweep {difference}. "
            "Choose another folder, or replace that sweep with --overwrite (overwrite=True)."
        )
