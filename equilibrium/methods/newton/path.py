"""Newton steps in the capacities, while the smoothing falls to its final value."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from equilibrium.methods.newton.entry import EntryModel
from equilibrium.methods.newton.probe import Elasticity, Probe, Prober
from kkt.market import Array

LEAST_DAMPING = 1e-7  # keeps a step finite where profit is flat, as between identical plants
MOST_SEARCH_ROUNDS = 12
LOST = 0.1  # a residual above this, just after the smoothing fell, means that it fell too fast
NEARBY = 3.0  # step lengths within which another probe's slopes count


@dataclass(frozen=True)
class PathSettings:
    first_smoothing: float
    fastest_fall: float  # the least ratio of one smoothing to the one before
    give: Elasticity
    patience: int = 100  # rounds to spend without the smoothing falling tenfold
    damping: float = 0.3  # the least, over the smoothing
    caution: float = 1.0  # the smoothing, over the error in capacities
    spread: float = 0.0  # the least smoothing, over the sum of a step's moves
    memory: int = 0  # how many other probes' slopes a step may average with its own


@dataclass(frozen=True, eq=False)
class Step:
    model: EntryModel
    capacity: Array  # at its end
    damping: float

    @property
    def move(self) -> Array:
        return self.capacity - self.model.capacity


def follow(probes: Iterable[Probe], good_enough: float, final: float) -> Probe:
    """The first probe at the final smoothing whose residual is good enough, or else the best."""
    best: tuple[float, Probe] | None = None
    for probe in probes:
        if (residual := probe.residual) <= good_enough and probe.smoothing == final:
            return probe
        if best is None or residual < best[0]:
            best = residual, probe
    assert best is not None
    return best[1]


class Path:
    """Iterate over it for each round's probe. It ends when it has stalled."""

    def __init__(self, prober: Prober, settings: PathSettings, start: Array, final: float) -> None:
        self.prober, self.settings, self.final = prober, settings, final
        first = max(settings.first_smoothing, final)
        self.base = prober.probe(start, first, None, settings.give)
        self.radius, self.fall = 0.5, settings.fastest_fall
        # Capacities and slopes only, because a whole probe holds every scenario's dispatch.
        self._recent = deque([(start, self.base.slopes)], settings.memory + 1)

    def __iter__(self) -> Iterator[Probe]:
        yield self.base
        milestone, idle = self.base.smoothing, 0
        while idle < self.settings.patience and np.isfinite(self.base.residual):
            smoothing = self._next_smoothing()
            step = self._step(smoothing, self.radius)
            falling = smoothing < self.base.smoothing
            for probe in self._descend(step, smoothing) if falling else self._search(step):
                yield probe
                idle += 1
            if self.base.smoothing <= max(0.1 * milestone, self.final) < milestone:
                milestone, idle = self.base.smoothing, 0

    def _step(self, smoothing: float, radius: float) -> Step:
        model = self.base.model(smoothing)
        damping = max(self.settings.damping * smoothing, LEAST_DAMPING)
        step = Step(model, *model.step_within(radius, damping))
        reach = NEARBY * model.length(step.move)
        others = [
            slopes
            for capacity, slopes in self._recent
            if capacity is not model.capacity and model.length(capacity - model.capacity) <= reach
        ]
        if not others or not self.settings.memory:
            return step
        model = replace(model, slopes=np.mean([model.slopes, *others], axis=0))
        return Step(model, *model.step_within(radius, damping))

    def _probe(self, capacity: Array, smoothing: float) -> Probe:
        probe = self.prober.probe(capacity, smoothing, self.base, self.settings.give)
        if np.isfinite(probe.slopes).all():
            self._recent.append((capacity, probe.slopes))
        return probe

    def _next_smoothing(self) -> float:
        """As low as the error in capacities warrants. Both measures of it are second order."""
        current = self.base.smoothing
        step = self._step(current, 1.0)
        error = self.settings.caution * max(
            step.model.pull(step.move)[0], max(step.model.residual(), self.base.imbalance) ** 2
        )
        # A long step across sharp kinks spoils the kernel's warm start and the next slopes.
        crossed = self.settings.spread * float(np.abs(step.move).sum())
        wanted = min(max(error, crossed, self.fall * current, self.final), current)
        return wanted if wanted < 0.6 * current or wanted == self.final else current

    def _descend(self, step: Step, smoothing: float) -> Iterator[Probe]:
        """Take the whole step to a lower smoothing, unless that loses the path."""
        trial = self._probe(step.capacity, smoothing)
        yield trial
        fall = smoothing / self.base.smoothing
        before = self.base.model(self.base.smoothing).residual()
        if fall < 0.3 and not trial.model(smoothing).residual() < max(LOST, 3 * before):
            self.fall = fall**0.5
        else:
            self.fall = max(self.fall**1.5, self.settings.fastest_fall)
            self.base, self.radius = trial, min(2 * self.radius, 1.0)

    def _search(self, step: Step) -> Iterator[Probe]:
        """Go along the step to about where its MW stop earning."""
        smoothing, move = self.base.smoothing, step.move
        first_pull = step.model.pull(move)[0]
        low, high, part = 0.0, 1.0, 1.0
        for turn in range(MOST_SEARCH_ROUNDS):
            trial = self._probe(step.capacity - (1 - part) * move, smoothing)
            yield trial
            here = trial.model(smoothing)
            pull, slope = here.pull(move, arriving=True)
            as_modelled = _model_error(step, here) < part
            if first_pull <= 0:
                # Investors who weigh risks differently can make a good step look unprofitable.
                done, pull, slope = as_modelled or turn == 6, -1.0, 0.0
            else:
                done = -0.5 * first_pull <= pull <= (0.9 * first_pull if turn else np.inf)
                done |= not turn and as_modelled and here.residual() < 0.7 * step.model.residual()
            if done:
                break
            low, high = (part, high) if pull > 0 else (low, part)
            root, clearance = part - pull / slope if slope < 0 else low, 0.1 * (high - low)
            part = root if low + clearance < root < high - clearance else (low + high) / 2
        reach = 2 * part * step.model.length(move) if turn else 2 * self.radius
        self.base = trial
        self.radius = float(np.clip(reach, self.radius / 4, min(2 * self.radius, 1.0)))


def _model_error(step: Step, found: EntryModel) -> float:
    """How far the step's end would move, given the profits found, as a share of its length."""
    corrected = step.model.through(found).solve(step.damping)
    if corrected is None:
        return np.inf
    return step.model.length(corrected - step.capacity) / max(step.model.length(step.move), 1e-300)
