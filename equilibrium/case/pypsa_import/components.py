"""A network's components. Each records which attributes were read, so that none is overlooked."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from equilibrium.case.pypsa_import.draft import Draft, Keys
from equilibrium.errors import listed, refuse
from equilibrium.files import ranges
from kkt.market import Array

if TYPE_CHECKING:
    import pypsa

# They describe or draw the network, and enter no optimisation but through a Line or a Transformer.
_DESCRIPTIVE = ("LineType", "TransformerType", "Shape", "SubNetwork", "ShuntImpedance")


class Component:
    def __init__(self, table: pypsa.Components, name: str, rows: list[Keys], draft: Draft) -> None:
        """`rows` holds its static attributes in each scenario."""
        self.table, self.name, self.draft = table, name, draft
        self.kind: str = table.name
        self.read = {"name", "active"}
        self._labels, self._rows = _labels(table, name, draft), rows

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"

    def refuse(self, reason: str) -> None:
        self.draft.refuse(str(self), reason)

    def peek(self, attribute: str) -> np.ndarray:
        """(scenarios, snapshots or 1). A series overrides the static value, as in PyPSA."""
        values = np.array([[row[attribute]] for row in self._rows])
        series = self.table.dynamic.get(attribute, {})
        if not any(label in series for label in self._labels):
            return values
        values = np.broadcast_to(values, self.draft.shape)
        rows = zip(self._labels, values, strict=True)
        return np.array([series.get(label, row) for label, row in rows])

    def series(self, attribute: str, allowed: ranges.Range = ranges.FINITE) -> Array:
        """(scenarios, snapshots)"""
        self.read.add(attribute)
        values = np.broadcast_to(self.peek(attribute), self.draft.shape)
        try:
            numbers = values.astype(float)
        except (TypeError, ValueError):
            self.refuse(f"{attribute} holds text: give {allowed.wanted}")
            return np.full(self.draft.shape, np.nan)
        if len(bad := np.argwhere(~allowed.holds(numbers))):
            found = numbers[tuple(bad[0])]
            where = f" at snapshot {self.draft.snapshots[bad[0, 1]]}" * (len(bad) < numbers.size)
            self.refuse(f"{attribute} is {found:g}{where}: give {allowed.wanted}")
        return numbers

    def number(self, attribute: str, allowed: ranges.Range = ranges.NON_NEGATIVE) -> np.float64:
        """A NumPy number, so that arithmetic on a refused value raises nothing."""
        values = self.series(attribute, allowed)
        if len(np.unique(values)) > 1:
            self._refuse_variation(attribute)
        return np.float64(values[0, 0])

    def setting(self, attribute: str) -> Any:
        """A text or a flag."""
        self.read.add(attribute)
        first, *others = (row[attribute] for row in self._rows)
        if any(other != first for other in others):
            self._refuse_variation(attribute)
        return first

    def _refuse_variation(self, attribute: str) -> None:
        self.refuse(f"{attribute} varies by snapshot or scenario: give it one value")


Components = defaultdict[str, list[Component]]  # by kind


def active_components(network: pypsa.Network, draft: Draft) -> Components:
    tables = [table for table in network.components if table.name not in _DESCRIPTIVE]
    refuse(fault for table in tables for fault in _table_faults(table, draft))
    components: Components = defaultdict(list)
    inactive = []
    for table in tables:
        static = table.static.to_dict("index")
        for name in table.static.index.unique("name"):
            rows = [static[label] for label in _labels(table, name, draft)]
            component = Component(table, name, rows, draft)
            if "active" not in table.static or component.setting("active"):
                components[table.name].append(component)
            else:
                inactive.append(component)
    if inactive:
        draft.notices.append(f"Left out, as PyPSA does, for not being active: {listed(inactive)}.")
    return components


def _labels(table: pypsa.Components, name: str, draft: Draft) -> list[Any]:
    return [(scenario, name) for scenario in draft.scenarios] if table.has_scenarios else [name]


def _table_faults(table: pypsa.Components, draft: Draft) -> list[str]:
    """Damage of which PyPSA only warns."""
    index = table.static.index
    if len(index) != len(index.unique("name")) * len(draft.scenarios) or not index.is_unique:
        names = index.get_level_values("name").value_counts()
        odd = map(repr, names.index[names != len(draft.scenarios)])
        return [f"{table.name} {listed(odd)} is listed twice, or not in all scenarios: mend that"]
    return [
        f"{table.list_name} has a series of {attribute} for {listed(map(repr, unknown))}, but no "
        f"such {table.name}: correct the name, or remove the series"
        for attribute, series in table.dynamic.items()
        if (unknown := [label for label in series.columns if label not in index])
    ]
