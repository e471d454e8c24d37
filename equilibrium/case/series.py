"""A case's series: its tables, and what has been worked out from them so far."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from equilibrium.case.joining import by_year
from equilibrium.case.periods import has_periods
from equilibrium.case.scenario_column import by_name
from equilibrium.case.scenario_rows import Layout, ScenarioRows, Sources
from equilibrium.case.timelines import ColumnTimeline, Timeline
from equilibrium.errors import InputError, collecting, listed, refuse
from equilibrium.files.reading.names import LAYOUT_COLUMNS, PERIOD_COLUMNS, folded
from equilibrium.files.reading.options import Series
from equilibrium.files.reading.table import Table
from equilibrium.files.reading.times import has_times
from kkt.market import Array, Period

_KEPT = 8  # selections and clusterings, for a sweep to come back to

Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Profile:
    """One scenario of the series, at the steps that are solved."""

    name: str
    weight: float  # in proportion to its probability
    hours: Array  # (steps,)
    columns: dict[str, Array]  # each (steps,)
    peaks: dict[str, float]  # before clustering
    periods: tuple[Period, ...] = ()


class SeriesData:
    """The tables. Cases that read the same files in the same way share one of these."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tuple(tables)
        self._reserved = LAYOUT_COLUMNS + PERIOD_COLUMNS * any(map(has_periods, tables))
        self._timelines: dict[int, Timeline] = {}
        self._selections: dict[object, Selection] = {}

    @property
    def column_names(self) -> list[str]:
        names = (column.name for table in self.tables for column in table.columns)
        return [name for name in dict.fromkeys(names) if folded(name) not in self._reserved]

    def sources(self, name: str) -> Sources:
        """The tables that hold this column of values."""
        if folded(name) in self._reserved:
            return ()
        return tuple(index for index, table in enumerate(self.tables) if name in table)

    def timeline(self, index: int) -> Timeline:
        if index not in self._timelines:
            self._timelines[index] = Timeline.of(self.tables[index])
        return self._timelines[index]

    def select(self, names: Sequence[str], keys: Series) -> "Selection":
        key = (tuple(names), keys.years, keys.step_hours)
        return _remembered(self._selections, key, lambda: Selection(self, *key))


class Selection:
    """The columns in use, in the chosen years. Only the files that hold them shape the steps."""

    def __init__(
        self,
        data: SeriesData,
        names: tuple[str, ...],
        years: tuple[int, ...] | None,
        step_hours: float | None,
    ) -> None:
        self.data, self.years, self._step_hours = data, years, step_hours
        self.sources = {name: data.sources(name) for name in names}
        self._extremes: dict[str, Array] = {}
        self._profiles: dict[int | None, list[Profile]] = {}

    @cached_property
    def layout(self) -> Layout:
        tables = self.data.tables
        refuse(fault for table in tables for fault in _layout_faults(table, len(tables) > 1))
        if "scenario" not in tables[0]:
            return by_year(self._timelines_by_source(), self.years, self._step_hours)
        for key, value in [("years", self.years), ("step_hours", self._step_hours)]:
            if value:
                raise InputError(
                    f"series.{key} applies to calendar years, but {tables[0].label} has a "
                    f"scenario column: remove series.{key}"
                )
        return by_name(tables[0])

    @property
    def scenarios(self) -> list[ScenarioRows]:
        return self.layout.scenarios

    @property
    def used_tables(self) -> list[int]:
        return sorted({index for sources in self.sources.values() for index in sources}) or [0]

    def cells(self, name: str) -> Array:
        """The column in every row of its tables."""
        tables = [self.data.tables[index] for index in self.sources[name]]
        parts = [table.numbers(table[name]) for table in tables]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def column(self, name: str) -> Iterator[Array]:
        """The column's values in each scenario."""
        cells = self.cells(name)
        return (scenario.picks[self.sources[name]].values(cells) for scenario in self.scenarios)

    def extremes(self, name: str) -> Array:
        """(scenarios, 2) The least and greatest cells in use; NaN if a cell is no number."""
        if name not in self._extremes:
            cells = self.cells(name)
            used = (cells[scenario.picks[self.sources[name]].rows] for scenario in self.scenarios)
            self._extremes[name] = np.array([(values.min(), values.max()) for values in used])
        return self._extremes[name]

    def profiles(self, steps: int | None) -> list[Profile]:
        return _remembered(self._profiles, steps, lambda: list(self._make_profiles(steps)))

    def write(self, path: Path) -> None:
        """Write the columns, unclustered, as one Parquet file with a scenario column."""
        from pyarrow import parquet

        lengths = [len(scenario.hours) for scenario in self.scenarios]
        codes = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        columns = {
            "scenario": pa.DictionaryArray.from_arrays(
                codes, [scenario.name for scenario in self.scenarios]
            ),
            "hours": np.concatenate([scenario.hours for scenario in self.scenarios]),
        }
        if self.scenarios[0].probability is not None:
            columns["probability"] = np.array(
                [scenario.probability for scenario in self.scenarios]
            )[codes]
        if periods := [period for scenario in self.scenarios for period in scenario.periods]:
            rows = np.repeat(np.arange(len(periods)), [period.steps for period in periods])
            columns["period"] = pa.array([period.name for period in periods]).take(rows)
            columns["repeats"] = np.array([period.repeats for period in periods])[rows]
        columns |= {name: np.concatenate(list(self.column(name))) for name in self._distinct_names}
        parquet.write_table(pa.table(columns), path, compression="zstd")

    @property
    def _distinct_names(self) -> list[str]:
        """One spelling of each column, in an order that no spelling changes."""
        spelt = {folded(name): name for name in self.sources}
        return [spelt[key] for key in sorted(spelt)]

    def _timelines_by_source(self) -> dict[Sources, ColumnTimeline]:
        faults: list[str] = []
        for index in self.used_tables:
            with collecting(faults):
                self.data.timeline(index)
        refuse(faults)
        named = {sources: name for name, sources in self.sources.items()} or {(0,): "time"}
        return {s: ColumnTimeline(name, [*map(self.data.timeline, s)]) for s, name in named.items()}

    def _make_profiles(self, steps: int | None) -> Iterator[Profile]:
        names = self._distinct_names
        position = {name: [*map(folded, names)].index(folded(name)) for name in self.sources}
        for scenario, *columns in zip(self.scenarios, *map(self.column, names), strict=True):
            hours, periods = scenario.hours, scenario.periods
            peaks = {name: float(columns[index].max()) for name, index in position.items()}
            if steps is not None and steps < len(hours):
                from equilibrium.case.clustering import cluster_periods

                stacked = np.reshape(columns, (len(names), len(hours)))
                hours, means, periods = cluster_periods(hours, stacked, steps, periods)
                columns = list(means)
            values = {name: columns[index] for name, index in position.items()}
            yield Profile(scenario.name, scenario.probability or 1.0, hours, values, peaks, periods)


def _layout_faults(table: Table, is_joined: bool) -> Iterator[str]:
    if is_joined and "scenario" in table:
        yield (
            f"{table.label} has a scenario column, but several files are joined on time: "
            "give each a time column in its place, or put all the scenarios in one file"
        )
    elif "scenario" not in table and has_periods(table):
        yield (
            f"{table.label} has period and repeats columns, but no scenario column: add one, with "
            "the same name in every row if there is one scenario, and give this file alone"
        )
    elif "scenario" not in table and not has_times(table):
        yield (
            f"{table.label} has no column named time or scenario, only "
            f"{listed(column.name for column in table.columns)}: add one, or name the column that "
            'serves, as in series.rename = { start = "time" }'
        )


def _remembered(recent: dict[Key, Value], key: Key, make: Callable[[], Value]) -> Value:
    value = recent.pop(key, None) or make()
    recent[key] = value
    for old in list(recent)[:-_KEPT]:
        recent.pop(old, None)
    return value
