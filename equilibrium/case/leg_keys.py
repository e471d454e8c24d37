"""The keys of one leg of a custom contract."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from equilibrium.files import ranges, validators
from equilibrium.files.keys import PositiveShare, Section

_SPREAD_HOURS = ranges.Range("a number of hours above 0 and at most 12", 1e-3, 12)
_PAIRS = "give two or more pairs of index and payout, such as [[0, 120], [150, 0]]"
_MOST_POINTS = 100
_STEEPEST = 1e6

SpreadHours = Annotated[float, BeforeValidator(_SPREAD_HOURS.check)]


def _points(value: object) -> list[tuple[float, float]]:
    if not isinstance(value, list) or len(value) < 2:
        raise ValueError(_PAIRS)
    if len(value) > _MOST_POINTS:
        raise ValueError(f"give at most {_MOST_POINTS} points")
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in value):
        raise ValueError(_PAIRS)
    points = [(ranges.FINITE.check(index), ranges.FINITE.check(paid)) for index, paid in value]
    for (before, paid_before), (after, paid) in pairwise(points):
        if after <= before:
            raise ValueError(
                f"the index of {after:g} follows {before:g}; list the points by rising index, "
                "each index once"
            )
        if abs(paid - paid_before) > _STEEPEST * (after - before):
            raise ValueError(f"the payout jumps at {after:g}; move those two points further apart")
    return points


class LegKeys(Section):
    """A payout that is piecewise linear in one index. Both are in money per kW-year."""

    index: Annotated[str, validators.one_of(["net_revenue", "daily_spread"])]
    points: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_points)]
    technology: str | None = None
    spread_hours: SpreadHours | None = None
    round_trip_efficiency: PositiveShare = 1.0

    @model_validator(mode="after")
    def _has_the_keys_of_its_index(self) -> Self:
        is_spread = self.index == "daily_spread"
        if is_spread and self.spread_hours is None:
            raise ValueError("a daily_spread needs spread_hours; add it, such as spread_hours = 4")
        others = {"technology"} if is_spread else {"spread_hours", "round_trip_efficiency"}
        if stray := sorted(others & self.model_fields_set):
            raise ValueError(f"{stray[0]} does not apply to a {self.index}; remove it")
        return self
