"""The largest inputs that are taken on. Each is checked before the work that it bounds."""

from dataclasses import dataclass

from equilibrium.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str

    def check(self, place: object, found: int) -> None:
        if found > self.most:
            count = f"{min(found, 10**18):,}"
            raise InputError(
                f"{place} has at least {count} {self.what}, and the limit is {self.most:,}: "
                f"{self.remedy}"
            )


_LESS = "keep only the rows and columns that the case uses"

CASE_FILE_BYTES = Limit(2_000_000, "bytes", "give a TOML case file, and put series in their own")
FILES = Limit(2_000, "files", "name fewer, or combine them")
FILE_BYTES = Limit(2_000_000_000, "bytes once unpacked", _LESS)
WORKBOOK_BYTES = Limit(500_000_000, "bytes once unpacked", "save the sheet as CSV")
LINE_BYTES = Limit(1_000_000, "bytes in one line", "give a table with one row to a line")
ROWS = Limit(50_000_000, "rows", _LESS)
COLUMNS = Limit(2_000, "columns", _LESS)
CELLS = Limit(250_000_000, "cells", _LESS)
SCENARIOS = Limit(100_000, "scenarios after crossing", "give fewer scenarios or fewer values")
STEPS = Limit(1_000_000, "steps in one scenario", "give longer steps, or shorter scenarios")
PERIODS = Limit(100_000, "names of periods", "give fewer and longer periods")
TECHNOLOGIES = Limit(200, "technologies", "combine those that are alike")
CONTRACTS = Limit(200, "contracts", "give fewer")
SIZE = Limit(
    500_000_000, "steps x technologies over all scenarios", "cluster them with series.steps"
)
