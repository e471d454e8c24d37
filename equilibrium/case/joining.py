"""The layout with a time column: each calendar year is a scenario, and files join on time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from equilibrium.case import limits
from equilibrium.case.faults import collecting, listed, refuse
from equilibrium.case.reading.dates import Seconds
from equilibrium.case.reading.spellings import DAY
from equilibrium.case.reading.table import Rows
from equilibrium.case.reading.times import HOUR
from equilibrium.case.spans import Layout, Pick, Sources, Span, compact
from equilibrium.case.steps import Mask, moment
from equilibrium.case.tracks import Track
from equilibrium.errors import InputError

SHORTEST_YEAR_DAYS = 360


def by_year(
    tracks: Mapping[Sources, Track], chosen: Sequence[int] | None, step_hours: float | None
) -> Layout:
    every = list(tracks.values())
    years = sorted(chosen or {year for track in every for year in track.years})
    faults = [fault for track in every for line in track.timelines for fault in line.faults(chosen)]
    faults += [fault for track in every for fault in track.joint_faults(chosen)]
    refuse([*faults, *_short_year_faults(every, years)])
    step = round(step_hours * HOUR) if step_hours else None
    if step:
        limits.ROWS.check(f"series.step_hours = {step_hours:g}", len(years) * 366 * DAY // step)
    spans = []
    for year in years:
        with collecting(faults):
            spans.append(_span(year, tracks, step))
    refuse(faults[:5])
    notes = [*_coverage_notes(spans), *(n for s, t in tracks.items() for n in _notes(s, t, spans))]
    return Layout(spans, notes)


def _new_year(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("datetime64[s]").astype(np.int64))


def _days(track: Track, year: int) -> float:
    steps = track.years.get(year)
    return float(track.steps.ends[steps][-1] - track.steps.starts[steps][0]) / DAY if steps else 0


def _short_year_faults(tracks: Sequence[Track], years: Sequence[int]) -> Iterator[str]:
    whole = [y for y in tracks[0].years if all(_days(t, y) >= SHORTEST_YEAR_DAYS for t in tracks)]
    remedy = f"choose whole years, as in series.years = [{listed(whole, 100)}]"
    if not whole:
        remedy = "give a whole year in every file, or a scenario column for shorter periods"
    for track in tracks:
        if absent := [year for year in years if year not in track.years]:
            yield f"{track.label} has no rows in {listed(absent, 5)}: {remedy}"
        for year in [y for y in years if 0 < _days(track, y) < SHORTEST_YEAR_DAYS][:5]:
            starts = track.steps.starts[track.years[year]]
            hint = '; if each time marks the end of its step, set series.time_marks = "end"'
            yield (
                f"{track.label}: the year {year} (UTC) covers {_days(track, year):.5g} days from "
                f"{moment(starts[0])}, and a scenario needs {SHORTEST_YEAR_DAYS}: {remedy}"
                f"{hint if starts[-1] == _new_year(year) else ''}"
            )


def _span(year: int, tracks: Mapping[Sources, Track], step: int | None) -> Span:
    """Cut the year wherever any step starts or ends, and gather the pieces into steps."""
    leaders = _leaders(year, list(tracks.values()))
    low, high = _window(year, leaders[0])
    near = {track: _steps_between(track, low, high) for track in tracks.values()}
    limits.STEPS.check(f"the year {year}", max(part.stop - part.start for part in near.values()))
    marks = [np.arange(low, high, step)] if step else [t.steps.starts[near[t]] for t in leaders]
    edges = [e[part] for t, part in near.items() for e in (t.steps.starts, t.steps.ends)]
    cuts = np.unique(np.concatenate(marks + edges).clip(low, high))
    found = {track: _covering(track, part, cuts[:-1]) for track, part in near.items()}
    kept = _shared_pieces(cuts, {track: is_covered for track, (_, is_covered) in found.items()})
    starts, lengths = cuts[kept], np.diff(cuts)[kept]
    if lengths.sum() < SHORTEST_YEAR_DAYS * DAY:
        raise InputError(
            f"{listed(t.label for t in tracks.values())}: the year {year} (UTC) covers "
            f"{lengths.sum() / DAY:.5g} days once gaps are skipped, and a scenario needs "
            f"{SHORTEST_YEAR_DAYS}: add the missing rows, or leave it out with series.years"
        )
    is_first = np.isin(starts, np.concatenate(marks)) | (np.diff(kept, prepend=-2) > 1)
    firsts = np.flatnonzero(is_first)
    seconds = np.add.reduceat(lengths, firsts)
    shares = lengths / seconds[np.cumsum(is_first) - 1]
    picks = {}
    for sources, track in tracks.items():
        rows = track.steps.rows[found[track][0][kept]]
        is_averaged = (np.diff(rows) != 0)[~is_first[1:]].any()
        picks[sources] = Pick(rows, shares, firsts) if is_averaged else Pick(compact(rows[firsts]))
    return Span(str(year), None, seconds / HOUR, picks)


def _leaders(year: int, tracks: Sequence[Track]) -> list[Track]:
    """The tracks that set the steps, finest first. The others are averaged.

    Half-hours give way to hours, but hours do not give way to a daily price.
    """
    usual = {track: track.usual_step(year) for track in tracks}
    step = max((s for s in usual.values() if s <= HOUR), default=min(usual.values()))
    return sorted((track for track in tracks if usual[track] >= step), key=usual.__getitem__)


def _window(year: int, leader: Track) -> tuple[int, int]:
    """A step that runs over New Year belongs to the year in which it starts."""
    steps, ends = leader.years[year], leader.steps.ends
    low = max(_new_year(year), ends[steps.start - 1]) if steps.start else _new_year(year)
    return int(low), int(max(_new_year(year + 1), ends[steps.stop - 1]))


def _steps_between(track: Track, low: int, high: int) -> slice:
    first, stop = np.searchsorted(track.steps.starts, [low, high])
    return slice(first - bool(first and track.steps.ends[first - 1] > low), stop)


def _covering(track: Track, part: slice, moments: Seconds) -> tuple[Rows, Mask]:
    """The step that was last to start at each moment, and whether it has yet to end."""
    found = part.start + np.searchsorted(track.steps.starts[part], moments, side="right") - 1
    return found, (found >= part.start) & (track.steps.ends[found] > moments)


def _shared_pieces(cuts: Seconds, covered: Mapping[Track, Mask]) -> Rows:
    masks = np.array(list(covered.values()))
    for track, is_covered in covered.items():
        if not track.skips and len(lacking := np.flatnonzero(masks.any(axis=0) & ~is_covered)):
            other = next(other for other in covered if covered[other][lacking[0]])
            raise InputError(
                f"{track.label} lacks {np.diff(cuts)[lacking].sum() / HOUR:g} h that "
                f"{other.label} has, the first at {moment(cuts[lacking[0]])}: give both the same "
                'times, or set series.gaps = "skip" to keep only the times that all files have'
            )
    return np.flatnonzero(masks.all(axis=0))


def _coverage_notes(spans: Sequence[Span]) -> Iterator[str]:
    short = []
    for span in spans:
        year = int(span.name)
        missing = (_new_year(year + 1) - _new_year(year)) / HOUR - span.hours.sum()
        if missing > 1e-6:
            short.append(f"{missing:g} h of {year}")
    if short:
        yield f"The series leaves out {listed(short, 5)}. The rest is scaled up to a year."


def _notes(sources: Sources, track: Track, spans: Sequence[Span]) -> Iterator[str]:
    if averaged := [span for span in spans if span.picks[sources].shares is not None]:
        yield f"{track.label}: averaged to steps of {np.median(averaged[0].hours):g} h."
    lengths = track.steps.ends - track.steps.starts
    own = np.concatenate([lengths[track.years[int(s.name)]] for s in spans])
    if own.min() < own.max():
        yield (
            f"{track.label}: steps are uneven, from {own.min() / HOUR:g} h to "
            f"{own.max() / HOUR:g} h. Each row holds through its step."
        )
