"""The layout with a time column: each calendar year is a scenario, and files join on time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from equilibrium.case.scenario_rows import Layout, Pick, ScenarioRows, Sources, compact
from equilibrium.case.steps import Mask, moment
from equilibrium.case.timelines import ColumnTimeline
from equilibrium.errors import InputError, collecting, listed, refuse
from equilibrium.files import limits
from equilibrium.files.reading.dates import Seconds
from equilibrium.files.reading.spellings import DAY
from equilibrium.files.reading.table import Rows
from equilibrium.files.reading.times import HOUR

SHORTEST_YEAR_DAYS = 360


def by_year(
    timelines: Mapping[Sources, ColumnTimeline],
    chosen: Sequence[int] | None,
    step_hours: float | None,
) -> Layout:
    every = list(timelines.values())
    years = sorted(chosen or {year for timeline in every for year in timeline.years})
    faults = [
        fault for timeline in every for line in timeline.timelines for fault in line.faults(chosen)
    ]
    faults += [fault for timeline in every for fault in timeline.joint_faults(chosen)]
    refuse([*faults, *_short_year_faults(every, years)])
    step = round(step_hours * HOUR) if step_hours else None
    if step:
        limits.ROWS.check(f"series.step_hours = {step_hours:g}", len(years) * 366 * DAY // step)
    scenarios = []
    for year in years:
        with collecting(faults):
            scenarios.append(_year_rows(year, timelines, step))
    refuse(faults[:5])
    notes = [
        *_coverage_notes(scenarios),
        *(n for s, t in timelines.items() for n in _notes(s, t, scenarios)),
    ]
    return Layout(scenarios, notes)


def _new_year(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("datetime64[s]").astype(np.int64))


def _days(timeline: ColumnTimeline, year: int) -> float:
    steps = timeline.years.get(year)
    return (
        float(timeline.steps.ends[steps][-1] - timeline.steps.starts[steps][0]) / DAY
        if steps
        else 0
    )


def _short_year_faults(timelines: Sequence[ColumnTimeline], years: Sequence[int]) -> Iterator[str]:
    whole = [
        y for y in timelines[0].years if all(_days(t, y) >= SHORTEST_YEAR_DAYS for t in timelines)
    ]
    remedy = f"choose whole years, as in series.years = [{listed(whole, 100)}]"
    if not whole:
        remedy = "give a whole year in every file, or a scenario column for shorter periods"
    for timeline in timelines:
        if absent := [year for year in years if year not in timeline.years]:
            yield f"{timeline.label} has no rows in {listed(absent, 5)}: {remedy}"
        for year in [y for y in years if 0 < _days(timeline, y) < SHORTEST_YEAR_DAYS][:5]:
            starts = timeline.steps.starts[timeline.years[year]]
            hint = '; if each time marks the end of its step, set series.time_marks = "end"'
            yield (
                f"{timeline.label}: the year {year} (UTC) covers {_days(timeline, year):.5g} "
                f"days from {moment(starts[0])}, and a scenario needs {SHORTEST_YEAR_DAYS}: "
                f"{remedy}"
                f"{hint if starts[-1] == _new_year(year) else ''}"
            )


def _year_rows(
    year: int, timelines: Mapping[Sources, ColumnTimeline], step: int | None
) -> ScenarioRows:
    """Cut the year wherever any step starts or ends, and gather the pieces into steps."""
    leaders = _leaders(year, list(timelines.values()))
    low, high = _window(year, leaders[0])
    near = {timeline: _steps_between(timeline, low, high) for timeline in timelines.values()}
    limits.STEPS.check(f"the year {year}", max(part.stop - part.start for part in near.values()))
    marks = [np.arange(low, high, step)] if step else [t.steps.starts[near[t]] for t in leaders]
    edges = [e[part] for t, part in near.items() for e in (t.steps.starts, t.steps.ends)]
    cuts = np.unique(np.concatenate(marks + edges).clip(low, high))
    found = {timeline: _covering(timeline, part, cuts[:-1]) for timeline, part in near.items()}
    kept = _shared_pieces(
        cuts, {timeline: is_covered for timeline, (_, is_covered) in found.items()}
    )
    starts, lengths = cuts[kept], np.diff(cuts)[kept]
    if lengths.sum() < SHORTEST_YEAR_DAYS * DAY:
        raise InputError(
            f"{listed(t.label for t in timelines.values())}: the year {year} (UTC) covers "
            f"{lengths.sum() / DAY:.5g} days once gaps are skipped, and a scenario needs "
            f"{SHORTEST_YEAR_DAYS}: add the missing rows, or leave it out with series.years"
        )
    is_first = np.isin(starts, np.concatenate(marks)) | (np.diff(kept, prepend=-2) > 1)
    firsts = np.flatnonzero(is_first)
    seconds = np.add.reduceat(lengths, firsts)
    shares = lengths / seconds[np.cumsum(is_first) - 1]
    picks = {}
    for sources, timeline in timelines.items():
        rows = timeline.steps.rows[found[timeline][0][kept]]
        is_averaged = (np.diff(rows) != 0)[~is_first[1:]].any()
        picks[sources] = Pick(rows, shares, firsts) if is_averaged else Pick(compact(rows[firsts]))
    return ScenarioRows(str(year), None, seconds / HOUR, picks)


def _leaders(year: int, timelines: Sequence[ColumnTimeline]) -> list[ColumnTimeline]:
    """The timelines that set the steps, finest first. The others are averaged.

    Half-hours give way to hours, but hours do not give way to a daily price.
    """
    usual = {timeline: timeline.usual_step(year) for timeline in timelines}
    step = max((s for s in usual.values() if s <= HOUR), default=min(usual.values()))
    return sorted(
        (timeline for timeline in timelines if usual[timeline] >= step), key=usual.__getitem__
    )


def _window(year: int, leader: ColumnTimeline) -> tuple[int, int]:
    """A step that runs over New Year belongs to the year in which it starts."""
    steps, ends = leader.years[year], leader.steps.ends
    low = max(_new_year(year), ends[steps.start - 1]) if steps.start else _new_year(year)
    return int(low), int(max(_new_year(year + 1), ends[steps.stop - 1]))


def _steps_between(timeline: ColumnTimeline, low: int, high: int) -> slice:
    first, stop = np.searchsorted(timeline.steps.starts, [low, high])
    return slice(first - bool(first and timeline.steps.ends[first - 1] > low), stop)


def _covering(timeline: ColumnTimeline, part: slice, moments: Seconds) -> tuple[Rows, Mask]:
    """The step that was last to start at each moment, and whether it has yet to end."""
    found = part.start + np.searchsorted(timeline.steps.starts[part], moments, side="right") - 1
    return found, (found >= part.start) & (timeline.steps.ends[found] > moments)


def _shared_pieces(cuts: Seconds, covered: Mapping[ColumnTimeline, Mask]) -> Rows:
    masks = np.array(list(covered.values()))
    for timeline, is_covered in covered.items():
        if not timeline.skips and len(lacking := np.flatnonzero(masks.any(axis=0) & ~is_covered)):
            other = next(other for other in covered if covered[other][lacking[0]])
            raise InputError(
                f"{timeline.label} lacks {np.diff(cuts)[lacking].sum() / HOUR:g} h that "
                f"{other.label} has, the first at {moment(cuts[lacking[0]])}: give both the same "
                'times, or set series.gaps = "skip" to keep only the times that all files have'
            )
    return np.flatnonzero(masks.all(axis=0))


def _coverage_notes(scenarios: Sequence[ScenarioRows]) -> Iterator[str]:
    short = []
    for scenario in scenarios:
        year = int(scenario.name)
        missing = (_new_year(year + 1) - _new_year(year)) / HOUR - scenario.hours.sum()
        if missing > 1e-6:
            short.append(f"{missing:g} h of {year}")
    if short:
        yield f"The series leaves out {listed(short, 5)}. The rest is scaled up to a year."


def _notes(
    sources: Sources, timeline: ColumnTimeline, scenarios: Sequence[ScenarioRows]
) -> Iterator[str]:
    if averaged := [
        scenario for scenario in scenarios if scenario.picks[sources].shares is not None
    ]:
        yield f"{timeline.label}: averaged to steps of {np.median(averaged[0].hours):g} h."
    lengths = timeline.steps.ends - timeline.steps.starts
    own = np.concatenate([lengths[timeline.years[int(s.name)]] for s in scenarios])
    if own.min() < own.max():
        yield (
            f"{timeline.label}: steps are uneven, from {own.min() / HOUR:g} h to "
            f"{own.max() / HOUR:g} h. Each row holds through its step."
        )
