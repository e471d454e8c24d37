"""What an appraisal found, and what follows from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from equilibrium.case import Case
from equilibrium.case.document import table
from equilibrium.results.tables import column
from equilibrium.studies.appraisal.comparison import Ranking, differences, intervals, pays_nothing
from equilibrium.studies.appraisal.options import BENCHMARK, NO_CONTRACT, REFERENCES, changes
from equilibrium.studies.appraisal.outcomes import (
    BILL,
    CAPACITY,
    CARBON,
    CONSUMER,
    PROFIT,
    TRANSFER,
    figure_columns,
)
from equilibrium.studies.appraisal.rows import Row
from equilibrium.studies.contract_term import dotted


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    case: Case
    technology: str
    technologies: Sequence[str]  # of every option
    rows: dict[str, Row]
    options: pd.DataFrame
    resamples: pd.DataFrame  # by resample and option, for the options that are solved
    draws: pd.DataFrame  # by resample: how often each year was drawn
    checks: pd.DataFrame  # by the key that was changed, and option
    checked_values: dict[str, int | str]
    seed: int
    tolerance: float
    notes: Sequence[str]
    seconds: float

    @property
    def years(self) -> list[str]:
        return list(self.draws.columns)

    @property
    def solved(self) -> list[str]:
        return [name for name, row in self.rows.items() if row.solution]

    @property
    def needs_support(self) -> bool:
        """False only where no contract is known to give the benchmark's capacity, or more."""
        capacity = self.options[column(CAPACITY, self.technology)]
        is_near = self.options["at_target"].fillna(False)[NO_CONTRACT]
        return not (is_near or capacity[NO_CONTRACT] > capacity[BENCHMARK])

    @cached_property
    def labels(self) -> dict[str, str]:
        """Of the options. One that two share is followed by each one's name."""
        given = {name: row.option.label for name, row in self.rows.items()}
        uses = Counter(given.values())
        return {n: text if uses[text] == 1 else f"{text} ({n})" for n, text in given.items()}

    @cached_property
    def parties(self) -> dict[str, str]:
        """Who else can gain or lose beside consumers, by the figure that says how much."""
        parties: dict[str, str] = {}
        for row in (self.rows[name] for name in self.solved):
            assert row.solution is not None
            for plant in row.solution.market.technologies:
                label = row.solution.case.labels.technology(plant.name)
                owner = f"existing {label}" if plant.is_existing else f"investors in {label}"
                parties.setdefault(column(PROFIT, plant.name), owner)
        return parties | ({CARBON: "carbon revenue"} if self.options[CARBON].any() else {})

    @cached_property
    def reforms(self) -> list[str]:
        """The solved options that change more than contracts, and the design that those need."""
        bare, reforms = self.case.without_contracts(), []
        keys = table(bare.to_dict(), "storage").get(self.technology, {})
        free = {dotted("storage", self.technology, k) for k in keys if isinstance(keys[k], list)}
        for name, row in self.rows.items():
            if row.solution:
                changed = changes(row.solution.case.without_contracts(), bare).keys()
                if changed - (free if row.solution.market.contracts else set()):
                    reforms.append(name)
        return reforms

    @cached_property
    def idle(self) -> list[str]:
        """The solved options that come to the same as no contract."""
        unpaid, others = pays_nothing(self.options), {*REFERENCES, *self.reforms}
        return [name for name in self.solved if unpaid[name] and name not in others]

    @cached_property
    def ranking(self) -> Ranking:
        names = [n for n, row in self.rows.items() if row.is_support and n not in self.idle]
        return Ranking.of(self.options.loc[names], self.reforms)

    @cached_property
    def leaders(self) -> list[str]:
        """The cheapest option, and any that tie with it."""
        return self.ranking.cheapest(self.options)

    @property
    def leader(self) -> str | None:
        return next(iter(self.leaders), None)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """Where an option is not firm, a resample's capacity may only echo its start."""
        table = intervals(self.options, self.resamples, figure_columns(self.technologies))
        capacity = column(CAPACITY, self.technology)
        loose = [(name, capacity) for name, row in self.rows.items() if row.is_firm is False]
        table.loc[table.index.isin(loose), ["low", "high"]] = float("nan")
        return table

    @cached_property
    def differences(self) -> pd.DataFrame:
        figures = [column(CAPACITY, self.technology), TRANSFER, BILL, CONSUMER]
        return differences(self.options, self.resamples, figures)

    def check(self, key: str) -> pd.DataFrame:
        """By option."""
        return self.checks[self.checks.index.get_level_values(0) == key].droplevel(0)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that have rows, by the name of their file."""
        names = ("options", "intervals", "differences", "checks", "resamples", "draws")
        return {name: frame for name in names if len(frame := getattr(self, name))}

    @property
    def settings(self) -> dict[str, object]:
        return {
            "name": self.case.name,
            "currency": self.case.currency,
            "technology": self.technology,
            "resamples": len(self.draws),
            "seed": self.seed,
            "tolerance": self.tolerance,
            "checks": self.checked_values,
            "notes": list(self.notes),
            "seconds": self.seconds,
        }
