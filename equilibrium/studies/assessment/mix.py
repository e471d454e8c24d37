"""The capacities that someone gave, as a market's, each with the margin of its rounding."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from equilibrium.errors import InputError, collecting, listed, refuse, shown, suggestion
from equilibrium.files.reading.names import folded
from kkt.market import Array, Market

_AMOUNT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?(?:mw)?", re.IGNORECASE)
OTHER_UNIT = re.compile(r"(?<![a-z/])(?<!per[ _])([kgt]w|(?:kilo|giga)watts?)e?(?![a-z])", re.I)
MOST_MW = 1e12  # far beyond the world's, and far below overflow


class Entry(NamedTuple):
    place: str  # where it was given, for a message
    name: str
    megawatts: str  # with every digit that was given


@dataclass(frozen=True, eq=False)
class Mix:
    capacity: Array  # (technologies,) MW
    margin: Array  # (technologies,) MW either way

    @classmethod
    def of(cls, market: Market, entries: Iterable[Entry], within: object = None) -> "Mix":
        """A technology whose capacity is fixed need not be given."""
        names = [plant.name for plant in market.technologies]
        capacity, margin = market.capacity_limits[0].copy(), np.zeros(len(names))
        faults: list[str] = []
        places: dict[int, str] = {}
        for entry in entries:
            with collecting(faults):
                index = _index(entry, names)
                if index in places:
                    raise InputError(
                        f"{entry.place}: {names[index]} is repeated, after {places[index]}; "
                        "give each technology once."
                    )
                places[index] = entry.place
                capacity[index], margin[index] = _amount(entry)
        candidates = (n for n, plant in enumerate(market.technologies) if not plant.is_fixed)
        if missing := [names[n] for n in candidates if n not in places]:
            faults.append(
                f"capacity: found none for {listed(missing)}; "
                "give every candidate, with 0 for one that is not built."
            )
        if isinstance(within, Real) and 0 <= float(within) < math.inf:
            margin[list(places)] = float(within)
        elif within is not None:
            faults.append(f"within: found {shown(within)}; give a margin in MW, of 0 or more.")
        refuse(faults)
        return cls(capacity, margin)

    @property
    def box(self) -> Array:
        """(2, technologies) MW: the least and the most."""
        return np.array([self.capacity - self.margin, self.capacity + self.margin])


def mapping_entries(capacity_mw: object, place: str = "capacity_mw") -> Iterator[Entry]:
    """A number has the digits that it prints with, less the .0 of a whole one."""
    if not isinstance(capacity_mw, Mapping | pd.Series):
        raise InputError(
            f"{place}: found {shown(capacity_mw)}; give MW by technology, as in {{'wind': 2500}}."
        )
    for name, value in capacity_mw.items():
        text = value if isinstance(value, str) else str(value).removesuffix(".0")
        yield Entry(f"{place}[{name!r}]", str(name), text)


def assignment_entries(assignments: Iterable[str]) -> Iterator[Entry]:
    for assignment in assignments:
        name, sign, value = assignment.rpartition("=")
        if not sign:
            raise InputError(f"--capacity: found {shown(assignment)}; give NAME=MW, as wind=2500.")
        yield Entry(f"--capacity {assignment:.60}", name.strip(), value)


def _index(entry: Entry, names: list[str]) -> int:
    """Letter case and spaces count only where they tell two technologies apart."""
    alike = [name for name in names if folded(name) == folded(entry.name)]
    if entry.name not in names and len(alike) != 1:
        raise InputError(
            f"{entry.place}: the case has no technology {shown(entry.name)}; "
            f"{suggestion(entry.name, names)}"
        )
    return names.index(entry.name if entry.name in names else alike[0])


def _amount(entry: Entry) -> tuple[float, float]:
    """The MW, and half their last digit."""
    text = entry.megawatts.strip()
    found = f"{entry.place}: found {shown(text) if text else 'nothing'} for {entry.name}"
    if unit := OTHER_UNIT.search(text):
        raise InputError(f"{found}, which is in {unit[1]}; give MW.")
    if not (number := _AMOUNT.fullmatch(text)):
        raise InputError(f"{found}; give a number of MW, such as 2500 or 2462.9.")
    digits = Decimal(number[1])
    if digits < 0:
        raise InputError(f"{found}, which is negative; give 0 MW or more.")
    margin = Decimal("0.5").scaleb(int(digits.as_tuple().exponent))
    if max(digits, margin) > MOST_MW:
        raise InputError(f"{found}; give at most {MOST_MW:g} MW.")
    return abs(float(digits)), float(margin)
