"""PyPSA's three sets of snapshot weights, as the steps of a case."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from equilibrium.case.pypsa_import.draft import Draft
from equilibrium.files import ranges
from kkt.market import HOURS_PER_YEAR, Array

_PLACE = "snapshot_weightings"
_ROUNDING = 1e-6  # relative; a file may hold single precision


@dataclass(frozen=True)
class Weights:
    """Each is (snapshots,), in hours."""

    objective: Array  # on costs
    hours: Array  # in a store's balance
    generators: Array  # on emissions

    @property
    def years(self) -> np.float64:
        """The span that PyPSA's capital costs are for."""
        return self.objective.sum() / HOURS_PER_YEAR


def read_weights(table: pd.DataFrame, has_stores: bool, draft: Draft) -> Weights:
    def column(name: str) -> Array:
        given = table[name] if name in table else pd.Series(np.nan, table.index)
        return pd.to_numeric(given, errors="coerce").to_numpy(float)

    for name in ("objective", "stores")[: 1 + has_stores]:
        if len(bad := np.flatnonzero(~ranges.POSITIVE.holds(column(name)))):
            found = f"{name} is {column(name)[bad[0]]:g} at snapshot {draft.snapshots[bad[0]]}"
            draft.refuse(_PLACE, f"{found}: give {ranges.POSITIVE.wanted}")
    objective = column("objective")
    return Weights(objective, column("stores") if has_stores else objective, column("generators"))


def add_steps(weights: Weights, separate_periods: bool, draft: Draft) -> None:
    draft.steps["hours"] = weights.hours
    if _PLACE in draft.faults:
        return
    if abs(weights.years - 1) > _ROUNDING:
        draft.notices.append(
            f"The objective weights add up to {weights.objective.sum():g} hours, and PyPSA's "
            f"capital costs are for that span. A case counts by the year, so those costs and the "
            f"objective are {1 / weights.years:.6g} times PyPSA's."
        )
    if are_proportional(weights.objective, weights.hours):
        return
    if not separate_periods:
        draft.refuse(
            _PLACE,
            "objective is not one multiple of stores throughout, as within a case's cycle of "
            "storage: make it so, or accept the approximation --separate-periods",
        )
        return
    repeats = weights.objective / weights.hours
    starts = np.r_[True, ~np.isclose(repeats[1:], repeats[:-1], rtol=_ROUNDING, atol=0)]
    period = np.cumsum(starts)
    draft.steps |= {"period": period, "repeats": repeats[starts][period - 1]}
    draft.notices.append(
        f"Approximation: the snapshots are cut into {period[-1]} periods, wherever the ratio of "
        "objective weight to store weight changes. Unlike in PyPSA, a store carries no energy "
        "from one to the next."
    )


def are_proportional(first: Array, second: Array) -> bool:
    return np.allclose(first / first.sum(), second / second.sum(), rtol=_ROUNDING, atol=0)
