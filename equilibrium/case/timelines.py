"""The steps of one column through time, from one file or from several end to end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equilibrium.case.steps import Steps, find_steps, fitted_to_years, moment, step_faults
from equilibrium.errors import InputError
from equilibrium.files.reading.dates import years_of
from equilibrium.files.reading.table import Table
from equilibrium.files.reading.times import HOUR, Times, read_times, refuse_swapped_dates


@dataclass(frozen=True, eq=False)
class Timeline:
    """One table with a time column."""

    table: Table
    times: Times
    steps: Steps

    @staticmethod
    def of(table: Table) -> "Timeline":
        if "probability" in table:
            raise InputError(
                f"{table.label} has a probability column, but calendar years are equally likely: "
                "remove it, or add a scenario column"
            )
        times = read_times(table)
        refuse_swapped_dates(table, times)
        steps = find_steps(table, times, np.arange(len(table)))
        holds, has_lengths = table.options.gaps == "hold", times.lengths is not None
        return Timeline(table, times, fitted_to_years(steps, holds, has_lengths))

    def faults(self, chosen: Sequence[int] | None) -> Iterator[str]:
        """Time between years is no gap: a file need not hold every year."""
        years = years_of(self.steps.starts)
        is_checked = (years[1:] == years[:-1]) | (self.steps.breaks < 0)
        if chosen:
            is_checked &= np.isin(years[1:], chosen)
        return step_faults(self.table, self.times, self.steps, is_checked)


class ColumnTimeline:
    def __init__(self, name: str, timelines: Sequence[Timeline]) -> None:
        """`name` is a column that these tables, and no others, hold."""
        self.name, self.timelines = name, timelines
        more = len(timelines) - 1
        self.label = timelines[0].table.label + f" (with {more} more)" * bool(more)
        self.skips = all(line.table.options.gaps == "skip" for line in timelines)
        self._offsets = np.cumsum([0, *(len(line.table) for line in timelines)])
        self.steps = timelines[0].steps
        if len(timelines) > 1:
            parts = [line.steps for line in timelines]
            rows = np.concatenate([s.rows + o for s, o in zip(parts, self._offsets, strict=False)])
            starts, ends = np.hstack([(steps.starts, steps.ends) for steps in parts])
            order = np.argsort(starts, kind="stable")
            self.steps = Steps(rows[order], starts[order], ends[order])

    @cached_property
    def years(self) -> dict[int, slice]:
        """The steps that start in each year."""
        numbers, firsts = np.unique(years_of(self.steps.starts), return_index=True)
        edges = [*firsts.tolist(), len(self.steps.starts)]
        return dict(zip(numbers.tolist(), map(slice, edges, edges[1:]), strict=True))

    def usual_step(self, year: int) -> float:
        steps = self.years[year]
        return float(np.median(self.steps.ends[steps] - self.steps.starts[steps]))

    def joint_faults(self, chosen: Sequence[int] | None) -> Iterator[str]:
        """Where one table gives way to another, they must neither overlap nor leave a gap."""
        steps, breaks = self.steps, self.steps.breaks
        sources = np.searchsorted(self._offsets, steps.rows, side="right") - 1
        joints = np.flatnonzero((sources[1:] != sources[:-1]) & (breaks != 0))
        earlier, later = years_of(steps.starts[joints]), years_of(steps.starts[joints + 1])
        is_gap = (breaks[joints] > 0) & (earlier == later) & (not self.skips)
        is_fault = ((breaks[joints] < 0) | is_gap) & (np.isin(later, chosen) if chosen else True)
        for joint in joints[is_fault][:1]:
            first, second = (self.timelines[s].table.label for s in sources[joint : joint + 2])
            if breaks[joint] < 0:
                yield (
                    f"{first} and {second} both have a column {self.name!r} for "
                    f"{moment(steps.starts[joint + 1])}: remove the overlap, or tell the columns "
                    f'apart in series.file, as in {{ path = "...", rename = {{ "{self.name}" = '
                    '"wind" } }'
                )
            else:
                yield (
                    f"{first} stops at {moment(steps.ends[joint])}, and {second} takes over "
                    f"{self.name!r} after a gap of {breaks[joint] / HOUR:g} h: add the missing "
                    'rows, or set series.gaps = "skip" to leave that time out'
                )
