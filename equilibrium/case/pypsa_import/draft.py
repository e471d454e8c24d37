"""The case as it takes shape, with all that must be said about it."""

from dataclasses import dataclass, field
from typing import Any

from kkt.market import Array

Keys = dict[str, Any]  # a value that may vary is an array of (scenarios, snapshots)


@dataclass
class Table:
    """One table of the case file."""

    path: tuple[str, ...]
    keys: Keys
    comment: str


@dataclass
class Draft:
    name: str
    scenarios: dict[str, float]  # with their probabilities
    snapshots: list[str]
    steps: dict[str, Array] = field(default_factory=dict)  # hours, and any period and repeats
    tables: list[Table] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    faults: dict[str, list[str]] = field(default_factory=dict)  # by component

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), len(self.snapshots)

    def refuse(self, place: str, reason: str) -> None:
        if reason not in self.faults.setdefault(place, []):
            self.faults[place].append(reason)

    def section(self, name: str) -> list[Keys]:
        return [table.keys for table in self.tables if table.path[0] == name]
