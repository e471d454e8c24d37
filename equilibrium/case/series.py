"""A case's series: its tables, and what has been worked out from them so far."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from equilibrium.case.faults import listed
from equilibrium.case.layouts import Span, find_spans
from equilibrium.case.ranges import Range
from equilibrium.case.tables import LAYOUT_COLUMNS, Table
from kkt.market import Array

_KEPT_CLUSTERINGS = 8


@dataclass(frozen=True, eq=False)
class Profile:
    """One scenario of the series, at the steps that are solved."""

    name: str
    weight: float  # in proportion to its probability
    hours: Array  # (steps,)
    columns: dict[str, Array]  # each (steps,)
    peaks: dict[str, float]  # before clustering


class SeriesData:
    """Tables and a choice of years. Cases that differ in other keys share one of these."""

    def __init__(self, tables: Sequence[Table], years: Sequence[int] | None) -> None:
        self.tables = tuple(tables)
        self.years = years
        self._extremes: dict[str, Array] = {}
        self._profiles: dict[tuple[tuple[str, ...], int | None], list[Profile]] = {}

    @cached_property
    def spans(self) -> list[Span]:
        return find_spans(self.tables, self.years)

    @property
    def column_names(self) -> list[str]:
        names = (name for table in self.tables for name in table.columns)
        return [name for name in names if name not in LAYOUT_COLUMNS]

    def column(self, name: str) -> Iterator[Array]:
        """The column's values in each scenario."""
        source = self._sources(name)[0]
        values = self.tables[source].numbers(name)
        return (values[span.rows[source]] for span in self.spans)

    def extremes(self, name: str) -> Array:
        """(scenarios, 2) The column's least and greatest values; NaN if a cell is no number."""
        if name not in self._extremes:
            self._extremes[name] = np.array([(v.min(), v.max()) for v in self.column(name)])
        return self._extremes[name]

    def column_faults(self, name: str, allowed: Range, key: str, has_spans: bool) -> Iterator[str]:
        """Faults in the rows in use, or in all rows if the layout is itself at fault."""
        source, *others = self._sources(name)
        table = self.tables[source]
        if others:
            labels = listed(self.tables[index].label for index in (source, *others))
            yield f"{key} names {name!r}, a column of each of {labels}: rename all but one"
        elif has_spans and not allowed.holds(self.extremes(name)).all():
            rows = np.concatenate([span.rows[source] for span in self.spans])
            bad = rows[~allowed.holds(table.numbers(name)[rows])]
            yield table.fault(name, bad, f"give {allowed.wanted}, for {key}")
        elif not has_spans and not self.years:
            bad = np.flatnonzero(~allowed.holds(table.numbers(name)))
            if len(bad):
                yield table.fault(name, bad, f"give {allowed.wanted}, for {key}")

    def misspelling_faults(self, used: Sequence[str]) -> Iterator[str]:
        """An optional column under a slightly wrong name would otherwise be ignored in silence."""
        table = self.tables[0]
        if "scenario" not in table.columns:
            return
        for name in self.column_names:
            for meant, resembles in _LOOKALIKES.items():
                if name not in used and meant not in table.columns and resembles(name.casefold()):
                    yield (
                        f"{table.label} has a column {name!r}, which nothing reads, and none named "
                        f"{meant!r}: rename it if that is what it holds, and otherwise remove it"
                    )

    def profiles(self, names: Sequence[str], steps: int | None) -> list[Profile]:
        key = (tuple(sorted(names)), steps)
        profiles = self._profiles.get(key) or self._make_profiles(*key)
        recent = [item for item in self._profiles.items() if item[0] != key]
        self._profiles = dict([*recent[1 - _KEPT_CLUSTERINGS :], (key, profiles)])
        return profiles

    def write(self, path: Path, names: Sequence[str]) -> None:
        """Write these columns, unclustered, as one Parquet file with a scenario column."""
        from pyarrow import parquet

        lengths = [len(span.hours) for span in self.spans]
        codes = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        columns = {
            "scenario": pa.DictionaryArray.from_arrays(codes, [span.name for span in self.spans]),
            "hours": np.concatenate([span.hours for span in self.spans]),
        }
        if self.spans[0].probability is not None:
            columns["probability"] = np.array([span.probability for span in self.spans])[codes]
        columns |= {name: np.concatenate(list(self.column(name))) for name in names}
        parquet.write_table(pa.table(columns), path, compression="zstd")

    def _sources(self, name: str) -> list[int]:
        return [index for index, table in enumerate(self.tables) if name in table.columns]

    def _make_profiles(self, names: tuple[str, ...], steps: int | None) -> list[Profile]:
        profiles = []
        for span, *columns in zip(self.spans, *map(self.column, names), strict=True):
            hours = span.hours
            values = np.array(columns).reshape(len(names), len(hours))
            peaks = dict(zip(names, values.max(axis=1).tolist(), strict=True))
            if steps is not None and steps < len(hours):
                from equilibrium.case.clustering import cluster

                hours, values = cluster(hours, values, steps)
            by_name = dict(zip(names, values, strict=True))
            profiles.append(Profile(span.name, span.probability or 1.0, hours, by_name, peaks))
        return profiles


def _is_near(name: str, meant: str) -> bool:
    return bool(get_close_matches(name, [meant], cutoff=0.8))


# A column named `hour` usually counts the steps, and is not a slip for `hours`.
_LOOKALIKES: dict[str, Callable[[str], bool]] = {
    "probability": lambda name: name.startswith("prob") or _is_near(name, "probability"),
    "hours": lambda name: (
        name in ("hrs", "duration", "duration_hours", "step_hours")
        or name.startswith(("hours ", "hours("))
        or (_is_near(name, "hours") and name != "hour")
    ),
}
