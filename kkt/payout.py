"""What one MW of a contract pays in a year, as data: a constant plus legs.

A leg is a piecewise-linear function of one index. Payouts and indices are in $/MW-year.
"""

from dataclasses import dataclass, replace
from enum import IntEnum


@dataclass(frozen=True)
class NetRevenue:
    """A technology's margin and capacity payment, less its fixed O&M."""

    technology: int


@dataclass(frozen=True)
class PriceSum:
    """The sum over a year's hours of price - strike."""

    strike: float  # $/MWh
    generator: int | None = None  # whose availability weights each hour
    excess_only: bool = False  # hours priced below the strike count for nothing


@dataclass(frozen=True)
class DailySpread:
    """365 x the mean worth of a scenario's whole days, counted from its start.

    A day is worth its dearest `hours` less its cheapest `hours` / efficiency, and at least zero.
    """

    hours: float
    efficiency: float = 1.0


@dataclass(frozen=True)
class CapacityPrice:
    """Per derated MW."""


PriceIndex = PriceSum | DailySpread  # those that follow from a scenario's prices alone
Index = NetRevenue | CapacityPrice | PriceIndex


class Side(IntEnum):
    BELOW = -1
    ABOVE = 1


@dataclass(frozen=True)
class Kink:
    """Adds weight x the distance by which the index lies on this side of the level."""

    name: str  # of its variable in the KKT system; no two in a payout share one
    side: Side
    level: float
    weight: float


@dataclass(frozen=True)
class Leg:
    index: Index
    slope: float = 0.0
    kinks: tuple[Kink, ...] = ()


@dataclass(frozen=True)
class Payout:
    constant: float = 0.0
    legs: tuple[Leg, ...] = ()

    def level(self, name: str) -> float | None:
        """Of the kink with this name, if it has one."""
        return next((k.level for leg in self.legs for k in leg.kinks if k.name == name), None)

    def times(self, share: float) -> "Payout":
        def scaled(leg: Leg) -> Leg:
            kinks = tuple(replace(kink, weight=share * kink.weight) for kink in leg.kinks)
            return Leg(leg.index, share * leg.slope, kinks)

        return Payout(share * self.constant, tuple(map(scaled, self.legs)))
