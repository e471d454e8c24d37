"""Which equilibria a study finds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from equilibrium.errors import refuse, shown
from equilibrium.files.keys import plain
from equilibrium.files.ranges import RATE, SHARE, Range
from equilibrium.studies.supported_technology import REGIMES, Design
from equilibrium.studies.wording import range_faults
from kkt.market import Pricing

FLOORS = tuple(rate / 1000 for rate in range(20, 71, 5))
CAPS = (*(rate / 100 for rate in range(10, 16)), None)
SHARING = (0.0, 0.1)
PRICING = tuple(regime.value for regime in REGIMES)
WEIGHTS = tuple(weight / 100 for weight in range(100, 49, -5))
BARGAINING_POWERS = tuple(power / 10 for power in range(11))

PAPER_CAPS = (0.11, 0.13)  # those that the paper singles out
MOST_DESIGNS = 20_000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Each list is sorted and has no repeats. No cap is None, and comes last."""

    floors: tuple[float, ...]
    caps: tuple[float | None, ...]
    sharing: tuple[float, ...]
    pricing: tuple[str, ...]
    weights: tuple[float, ...]
    bargaining_powers: tuple[float, ...]

    @classmethod
    def checked(cls, **lists: Any) -> Plan:
        """A single value stands for a list of one."""
        given = {name: _as_list(values) for name, values in lists.items()}
        refuse(fault for name, values in given.items() for fault in _faults(name, values))
        pricing = given.pop("pricing")
        numbers: dict[str, Any] = {name: _sorted(values) for name, values in given.items()}
        plan = cls(pricing=tuple(name for name in PRICING if name in pricing), **numbers)
        refuse(plan._size_faults())
        return plan

    @property
    def featured_caps(self) -> tuple[float | None, ...]:
        """At most three, for the figures that have no room for more."""
        if len(self.caps) <= 3:
            return self.caps
        if set(PAPER_CAPS) < set(self.caps[:-1]):
            return (*PAPER_CAPS, self.caps[-1])
        return self.caps[0], self.caps[len(self.caps) // 2], self.caps[-1]

    def terms(self, base: Design) -> Iterator[Design]:
        """Each design but for its floor. The bargaining power is that of `base`."""
        for pricing, share, cap in product(self.pricing, self.sharing, self.caps):
            yield replace(
                base,
                pricing=pricing,
                floor_rate=None,
                cap_rate=cap,
                floor_sharing=share,
                cap_sharing=share,
            )

    def designs(self, base: Design) -> Iterator[Design]:
        for terms in self.terms(base):
            yield from _with_floors(terms, self.floors)

    def negotiations(self) -> Iterator[Design]:
        """Each bargaining power, at the featured caps, the least sharing and two floors."""
        if Pricing.NEGOTIATED not in self.pricing:
            return
        floors = sorted({self.floors[(len(self.floors) - 1) // 2], self.floors[-1]})
        for cap, power in product(self.featured_caps, self.bargaining_powers):
            terms = Design(
                pricing=Pricing.NEGOTIATED.value,
                cap_rate=cap,
                floor_sharing=self.sharing[0],
                cap_sharing=self.sharing[0],
                investor_bargaining_power=power,
            )
            yield from _with_floors(terms, floors)

    def _size_faults(self) -> Iterator[str]:
        if self.caps[-1] is not None and self.floors[0] > self.caps[-1]:
            yield "floors: every one is above every cap; lower a floor, or raise a cap."
        count = len(self.floors) * len(self.caps) * len(self.sharing) * len(self.pricing)
        count += len(self.weights) + 6 * len(self.bargaining_powers)
        if count > MOST_DESIGNS:
            yield f"The study would have {count:,} points; ask for {MOST_DESIGNS:,} or fewer."


def _with_floors(terms: Design, floors: Iterable[float]) -> Iterator[Design]:
    for floor in floors:
        if terms.cap_rate is None or floor <= terms.cap_rate:
            yield replace(terms, floor_rate=floor)


def _as_list(values: object) -> list[Any]:
    values = plain(list(values) if isinstance(values, set | frozenset) else values)
    return values if isinstance(values, list) else [values]


def _sorted(values: list[Any]) -> tuple[float | None, ...]:
    distinct = {None if value is None else float(value) for value in values}
    return tuple(sorted(distinct, key=lambda value: math.inf if value is None else value))


def _faults(name: str, values: list[Any]) -> Iterator[str]:
    label = name.replace("_", " ")
    if not values:
        yield f"{label}: found an empty list; give at least one value."
    elif name == "pricing":
        for value in values:
            if value not in PRICING:
                yield f"pricing: found {shown(value)}; choose from {', '.join(PRICING)}."
    else:
        allowed: Range = RATE if name in ("floors", "caps") else SHARE
        numbers = [value for value in values if value is not None or name != "caps"]
        yield from range_faults(label, numbers, allowed)
