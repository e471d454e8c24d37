"""study.json: what a study was of, and what it was asked to find."""

import json
import math
from pathlib import Path
from typing import Self

import pandas as pd
from pydantic import BaseModel, ConfigDict

from equilibrium.results.summary import NewerFormatError
from equilibrium.studies.plan import Plan
from equilibrium.studies.records import Role

FORMAT = 1


class Metadata(BaseModel):
    # Unknown keys are passed over, so that later versions can add some within one format.
    model_config = ConfigDict(frozen=True)

    format: int = FORMAT
    version: str
    name: str
    description: str | None
    notes: tuple[str, ...]  # how the case as studied differs from the case as given
    technology: str
    wacc: float
    expectation_weight: float
    investor_bargaining_power: float
    scenarios: int
    duration_hours: dict[str, float | None]  # of every technology; None for a generator
    plan: Plan
    tolerance: float
    seconds: float  # the solves alone

    @property
    def featured_caps(self) -> list[float]:
        """As in tables, where no cap is NaN."""
        return [math.nan if cap is None else cap for cap in self.plan.featured_caps]

    def references(self, points: pd.DataFrame) -> pd.DataFrame:
        """The benchmark's row, and that of the case with no contract."""
        is_own = points["expectation_weight"] == self.expectation_weight
        is_merchant = is_own & (points["role"] == Role.NO_CONTRACT)
        return points[(points["role"] == Role.BENCHMARK) | is_merchant]

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises ValueError where the file is not one that this version understands."""
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        found = content.get("format") if isinstance(content, dict) else None
        if isinstance(found, int) and found > FORMAT:
            raise NewerFormatError(f"it has format {found}, and this version reads up to {FORMAT}")
        return cls.model_validate(content)
