"""The layout with a time column: each calendar year is a scenario, and files join on time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from equilibrium.case.scenario_rows import Layout, Pick, ScenarioRows, Sources, compact
from equilibrium.case.steps import Mask, moment
from equilibrium.case.timelines import SHORTEST_YEAR_DAYS, WIDEST_OFFSET, ColumnTimeline
from equilibrium.errors import InputError, collecting, listed, refuse
from equilibrium.files import limits
from equilibrium.files.reading.dates import Seconds, new_year
from equilibrium.files.reading.spellings import DAY, HOUR
from equilibrium.files.reading.table import Rows


def by_year(
    timelines: Mapping[Sources, ColumnTimeline],
    chosen: Sequence[int] | None,
    step_hours: float | None,
) -> Layout:
    every = list(timelines.values())
    years = sorted(chosen or {year for timeline in every for year in _own_years(timeline)})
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
        *_shift_notes(every, chosen),
        *(n for s, t in timelines.items() for n in _notes(s, t, scenarios)),
    ]
    return Layout(scenarios, notes)


def _own_years(timeline: ColumnTimeline) -> list[int]:
    """The hours by which a local year reaches into its neighbour make no year of their own."""
    least = WIDEST_OFFSET / DAY * timeline.has_local_years
    lengths = timeline.steps.ends - timeline.steps.starts
    years = [year for year, steps in timeline.years.items() if lengths[steps].sum() > least * DAY]
    return years or [*timeline.years]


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
            align = timeline.timelines[0].table.options.setting("align", '"calendar"')
            is_one_year = sum(_days(timeline, y) >= SHORTEST_YEAR_DAYS for y in timeline.years) == 1
            other = f"; or, to repeat its one year under the others, set {align}" * is_one_year
            yield f"{timeline.label} has no rows in {listed(absent, 5)}: {remedy}{other}"
        for year in [y for y in years if 0 < _days(timeline, y) < SHORTEST_YEAR_DAYS][:5]:
            starts = timeline.steps.starts[timeline.years[year]]
            yield (
                f"{timeline.label}: the year {year} (UTC) covers {_days(timeline, year):.5g} "
                f"days from {moment(starts[0])}, and a scenario needs {SHORTEST_YEAR_DAYS}: "
                f"{_mark_hint([timeline]) or remedy}"
            )


def _mark_hint(timelines: Iterable[ColumnTimeline]) -> str:
    """To choose years, or to skip gaps, would hide that every value of a file is late."""
    lines = [line for timeline in timelines for line in timeline.timelines]
    is_out_of_phase = len({line.steps.starts[0] % HOUR for line in lines}) > 1
    for line in lines:
        is_half_past = line.times.clock[line.steps.rows[0]] % HOUR == HOUR // 2
        is_middle = is_half_past and is_out_of_phase and not line.times.marks
        if mark := line.doubtful_mark or "middle" * bool(is_middle):
            setting = line.table.options.setting("time_marks", f'"{mark}"')
            return (
                f"if each time in {line.table.label} marks the {mark} of its step, set {setting}, "
                'and otherwise "start"'
            )
    return ""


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
    # These are runs in order, which sort much faster than np.unique and np.isin can hash them.
    marked = np.sort(np.concatenate(marks), kind="stable")
    cuts = np.sort(np.concatenate([marked, *edges]).clip(low, high), kind="stable")
    cuts = cuts[np.diff(cuts, prepend=low - 1) > 0]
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
    is_marked = np.searchsorted(marked, starts) < np.searchsorted(marked, starts, "right")
    is_first = is_marked | (np.diff(kept, prepend=-2) > 1)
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
    low = max(new_year(year), ends[steps.start - 1]) if steps.start else new_year(year)
    return int(low), int(max(new_year(year + 1), ends[steps.stop - 1]))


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
        lacking = np.flatnonzero(masks.any(axis=0) & ~is_covered)
        if len(lacking := lacking[~timeline.may_lack(cuts[lacking])]):
            skip = timeline.timelines[0].table.options.shared.setting("gaps", '"skip"')
            remedy = (
                f"give both the same times, or set {skip} to keep only those that all files have"
            )
            other = next(other for other in covered if covered[other][lacking[0]])
            raise InputError(
                f"{timeline.label} lacks {np.diff(cuts)[lacking].sum() / HOUR:g} h that "
                f"{other.label} has, the first at {moment(cuts[lacking[0]])}: "
                f"{_mark_hint(covered) or remedy}"
            )
    return np.flatnonzero(masks.all(axis=0))


def _coverage_notes(scenarios: Sequence[ScenarioRows]) -> Iterator[str]:
    short = []
    for scenario in scenarios:
        year = int(scenario.name)
        missing = (new_year(year + 1) - new_year(year)) / HOUR - scenario.hours.sum()
        if missing > 1e-6:
            short.append(f"{missing:g} h of {year}")
    if short:
        yield f"The series leaves out {listed(short, 5)}. The rest is scaled up to a year."


def _shift_notes(
    timelines: Sequence[ColumnTimeline], chosen: Sequence[int] | None
) -> Iterator[str]:
    """What may show that a file's values are early or late."""
    for timeline in timelines:
        if timeline.has_local_years and not chosen:
            yield (
                f"{timeline.label} starts at {moment(timeline.steps.starts[0])}. Years are counted "
                "in UTC, so the hours that reach into another year are left out."
            )
    if hint := _mark_hint(timelines):
        yield f"Times are taken as the starts of steps: {hint}."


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
