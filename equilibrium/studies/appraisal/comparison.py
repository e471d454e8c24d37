"""From the resamples to intervals and paired differences, and which option is cheapest."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Self

import pandas as pd

from equilibrium.studies.appraisal.outcomes import BILL, TRANSFER, WORST_TRANSFER

COVERAGE = 0.9
LEAST_SOLVED = COVERAGE  # of the resamples; with fewer, no range is known to hold that many
TIE = 1e-4  # of a figure's largest size among the options: a difference below a solve's accuracy

_SPREAD = ["estimate", "low", "high", "resamples_used"]


def intervals(options: pd.DataFrame, resamples: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """By option and figure."""
    rows = [
        (name, figure, options.at[name, figure], *spread)
        for name, own in resamples.groupby("option", sort=False)
        for figure, spread in zip(figures, _spreads(own[figures]), strict=True)
    ]
    index = ["option", "figure"]
    return pd.DataFrame(rows, columns=[*index, *_SPREAD]).set_index(index)


def differences(options: pd.DataFrame, resamples: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """One option less another, in each resample in which both are solved."""
    rows, pairs = [], list(permutations(resamples.index.unique("option"), 2))
    for figure in figures:
        own, wide = options[figure], resamples[figure].unstack("option")
        first, second = (wide[[pair[side] for pair in pairs]].to_numpy() for side in (0, 1))
        gaps, tie = pd.DataFrame(first - second), TIE * own.abs().max()
        lower, higher = ((sign * gaps > tie).sum() / gaps.count() for sign in (-1, 1))
        rows += [
            (name, other, figure, own[name] - own[other], *spread, *shares)
            for (name, other), spread, *shares in zip(
                pairs, _spreads(gaps), lower, higher, strict=True
            )
        ]
    index = ["option", "against", "figure"]
    columns = [*index, *_SPREAD, "share_lower", "share_higher"]
    return pd.DataFrame(rows, columns=columns).set_index(index)


def _spreads(values: pd.DataFrame) -> Iterator[tuple[float, float, int]]:
    """For each column: its low, its high, and how many of its values are known."""
    known = values.count()
    usable = values.loc[:, known >= max(LEAST_SOLVED * len(values), 2)]
    ends = usable.quantile([(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]).reindex(columns=values.columns)
    return zip(*ends.to_numpy(), known, strict=True)


def pays_nothing(outcomes: pd.DataFrame) -> pd.Series:
    """In any scenario, as where nobody signs or a floor is never reached."""
    return _payments(outcomes) < 1.0


def rounding(outcomes: pd.DataFrame, measure: str) -> float:
    """A smaller difference is none. Payments that cancel on average are only known so well."""
    return TIE * (_payments(outcomes) if measure == TRANSFER else outcomes[measure].abs()).max()


def _payments(outcomes: pd.DataFrame) -> pd.Series:
    return outcomes[[TRANSFER, WORST_TRANSFER]].abs().max(axis=1)


@dataclass(frozen=True)
class Ranking:
    """The options that can be compared like for like, the cheapest first.

    They are those that firmly give the benchmark's capacity; failing that, those that give it at
    all; failing that, all that are solved.
    """

    names: list[str]
    measure: str  # the transfer where nothing else differs, and otherwise the bill
    is_at_target: bool

    @classmethod
    def of(cls, solved: pd.DataFrame, reforms: Collection[str]) -> Self:
        """The `reforms` change more than contracts, so a transfer is not all that they cost."""
        reaching = solved[solved["at_target"].astype(bool)]
        firm = reaching[reaching["firm"].fillna(True).astype(bool)]
        rivals = next((each for each in (firm, reaching) if len(each)), solved)
        is_alike = len(reaching) and not reaching.index.isin(reforms).any()
        measure = TRANSFER if is_alike else BILL
        order = rivals[measure].sort_values(kind="stable").index
        return cls(list(order), measure, is_at_target=not reaching.empty)

    def cheapest(self, outcomes: pd.DataFrame) -> list[str]:
        """In a table by option. Several may tie, and there is none unless all are solved."""
        rivals = outcomes.reindex(self.names)
        if rivals[self.measure].isna().any():
            return []
        if self.measure == TRANSFER:  # a contract that costs nothing in any year also does nothing
            rivals = rivals[~pays_nothing(rivals)]
        costs = rivals[self.measure]
        return list(costs.index[costs <= costs.min() + rounding(rivals, self.measure)])
