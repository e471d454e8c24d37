"""Newton steps in the capacities, while the smoothing falls to its final value."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from equilibrium.dispatch.run import upheaval
from equilibrium.methods.newton.entry import EntryModel, Step
from equilibrium.methods.newton.positions import Positions
from equilibrium.methods.newton.probe import Elasticity, Probe
from equilibrium.methods.newton.prober import Prober
from equilibrium.methods.newton.remedies import Cause, Remedies
from kkt.market import Array

LEAST_DAMPING = 1e-7  # keeps a step finite where profit is flat, as between identical plants
FASTEST_FALL = 0.03  # the least ratio of one smoothing to the one before
TOO_FAST = 0.1  # a residual above this, just after the smoothing fell, means that it fell too fast
# Rounds without the smoothing falling tenfold, after which prices are held, and the path stalls.
SWINGING, PATIENCE = 5, 50
MOST_HELD_STEPS = 6
MOST_SEARCH_ROUNDS, MOST_CUTS = 12, 6  # the second, while no part of the step has paid
MOST_HEDGED_CUTS = 1  # the step's positions suit only its end
NARROWEST_SEARCH = 0.06  # of the step
LOST = 1000.0  # times the smoothing; a squared residual that steps at this smoothing cannot mend
LEAST_LOST = 1e-4
LONGEST_STEP = 2.0  # times the root of the smoothing, which is about the error in capacities
LEAST_REACH = 1e-4  # of peak demand; what is left of that at no smoothing
FAR = 0.7  # of the way that capacities have come at one smoothing, which a step may also go
NEARLY_SOLVED = 300.0  # times the final smoothing
# Times it too: a smoothing below this is not worth a round of its own. Small kinks allow more.
NEARLY_FINAL, NEARLY_FINAL_IF_SMOOTH = 20.0, 100.0
NEARBY, MEMORY = 1.5, 3  # the slopes of this many other probes count, within so many step lengths
SMOOTHING_PER_STEP = 0.2  # the least after a step, per unit of its upheaval
CUTS_BEFORE_JUMPS = 3  # of one step, which show that profit has more than small kinks


def follow(probes: Iterable[Probe], good_enough: float, final: float) -> Probe:
    """The first exact probe whose residual is good enough, or else the best."""
    best: tuple[float, Probe] | None = None
    for probe in probes:
        is_exact = probe.smoothing == final and not probe.dispatch.is_predicted
        if (residual := probe.residual) <= good_enough and is_exact:
            return probe
        if best is None or residual < best[0]:
            best = residual, probe
    assert best is not None
    return best[1]


class Path:
    """Iterate over it for each round's probe. It ends when it has stalled.

    Steps start from `base`, and prices give way around those of `anchor`.
    """

    def __init__(
        self, prober: Prober, remedies: Remedies, start: Array, smoothing: float, final: float
    ) -> None:
        self.prober, self.remedies, self.final = prober, remedies, final
        smoothing = max(smoothing, final)
        give = replace(remedies.give(smoothing), balance=0.0, clearing=Elasticity().clearing)
        self.base = self.anchor = prober.probe(start, smoothing, None, give)
        self.radius, self.fall, self._set_out = 0.5, FASTEST_FALL, start
        self._backed_up_at: Array | None = None
        # Capacities and slopes only, because a whole probe holds every scenario's dispatch.
        self._recent = deque([(start, self.base.slopes)], MEMORY + 1)

    def __iter__(self) -> Iterator[Probe]:
        yield self.base
        milestone, idle = self.base.smoothing, 0
        while idle < PATIENCE and np.isfinite(self.base.residual):
            for probe in self._advance(is_slow=idle >= SWINGING or self.remedies.stalls > 0):
                yield probe
                idle += 1
            if self.base.smoothing <= max(0.1 * milestone, self.final) < milestone:
                milestone, idle = self.base.smoothing, 0

    def back_up(self, smoothing: float) -> None:
        """Go on from the same capacities, at a higher smoothing."""
        self.anchor = self.base
        self.base = self._probe(self.base.capacity, smoothing)
        self.radius, self.fall, self._set_out = 0.5, FASTEST_FALL, self.base.capacity
        self._backed_up_at = self.base.capacity

    def _advance(self, is_slow: bool) -> Iterator[Probe]:
        """Anchor prices anew, and take one step, or several if prices must be held."""
        before = self.anchor = self.base
        remedies, error = self.remedies, min(before.model(before.smoothing).residual() ** 2, 1.0)
        # A contract market that has just been cleared afresh is on one side of its jump.
        has_stepped = before.capacity is not self._backed_up_at or not before.valuation.values.trade
        if remedies.gives_way and has_stepped and error > max(LOST * before.smoothing, LEAST_LOST):
            remedies.found(Cause.LOST)
            self.back_up(error / LOST / FASTEST_FALL)
            yield self.base
            return
        smoothing = self._next_smoothing()
        step = self._planned(smoothing)
        is_falling = smoothing < before.smoothing
        yield from self._descend(step, smoothing) if is_falling else self._search(step)
        if remedies.gives_way and is_slow and self.base is not before:
            yield from self._hold_prices()
        now, moved = self.base, step.model.length(self.base.capacity - before.capacity)
        holds_back = smoothing == self.final or remedies.unsettled(now) ** 2 > 0.6 * smoothing
        rest = max(0.5 * before.given_way, now.found.residual(), moved, 50 * self.final)
        remedies.settling(is_creeping=holds_back and now.given_way > rest and not is_falling)

    def _hold_prices(self) -> Iterator[Probe]:
        """Step around one anchor, until profit is small beside what the next anchor will change."""
        for _ in range(MOST_HELD_STEPS):
            base = self.base
            by_anchor = np.abs(base.profit[:, base.capacity > base.edges[0], 1]).max(initial=0.0)
            if base.found.residual() <= max(0.3 * max(base.imbalance, by_anchor), 100 * self.final):
                return
            self.remedies.found(Cause.SWINGS)
            yield from self._search(self._planned(None))

    def _longest_step(self) -> float:
        """Slopes hold about as far as the ramp that a jump is turned into."""
        if not self.remedies.gives_way:
            return np.inf
        longest = max(LONGEST_STEP * self.anchor.smoothing**0.5, LEAST_REACH)
        far = FAR * self.base.found.length(self.base.capacity - self._set_out)
        if far > longest:
            self.remedies.found(Cause.FAR)
        return max(longest, far)

    def _planned(self, smoothing: float | None) -> Step:
        """From the base, on `Probe.model` at this smoothing."""
        base, radius = self.base, min(self.radius, self._longest_step())
        step = self._step(base.model(smoothing), smoothing or base.smoothing, radius)
        return self.prober.hedged(base, step, smoothing, radius)

    def _step(self, model: EntryModel, smoothing: float, radius: float) -> Step:
        averages = self.remedies.averages_slopes
        damping = max((3.0 if averages else 0.3) * smoothing, LEAST_DAMPING)
        step = Step(model, *model.step_within(radius, damping))
        reach = NEARBY * model.length(step.move)
        others = [
            slopes
            for capacity, slopes in (self._recent if averages else ())
            if capacity is not model.capacity and model.length(capacity - model.capacity) <= reach
        ]
        if not others:
            return step
        model = replace(model, slopes=np.mean([model.slopes, *others], axis=0))
        return Step(model, *model.step_within(radius, damping))

    def _probe(self, capacity: Array, smoothing: float, held: Positions | None = None) -> Probe:
        give = self.remedies.give(smoothing)
        if capacity is not self.base.capacity:
            capacity = self.prober.straightened(self.base.capacity, capacity)
        probe = self.prober.probe(capacity, smoothing, self.anchor, give, held)
        if np.isfinite(probe.slopes).all():
            self._recent.append((capacity, probe.slopes))
        return probe

    def _next_smoothing(self) -> float:
        """As low as the error in capacities warrants. Both measures of it are second order."""
        current = self.base.smoothing
        if self.base.residual <= NEARLY_SOLVED * self.final:  # however flat profit is
            return self._or_final(self.fall * current)
        step = self._step(self.base.model(current), current, 1.0)
        residual = max(step.model.residual(), self.remedies.unsettled(self.base))
        error = max(step.model.pull(step.move)[0], residual**2)
        if self.remedies.averages_slopes:
            # A long step across sharp kinks spoils the kernel's warm start and the next slopes.
            error = max(2 * error, SMOOTHING_PER_STEP * upheaval(float(np.abs(step.move).sum())))
        wanted = self._or_final(min(max(error, self.fall * current), current))
        return wanted if wanted < 0.6 * current or wanted == self.final else current

    def _or_final(self, smoothing: float) -> float:
        nearly = NEARLY_FINAL_IF_SMOOTH if self.remedies.averages_slopes else NEARLY_FINAL
        return self.final if smoothing < nearly * self.final else smoothing

    def _descend(self, step: Step, smoothing: float) -> Iterator[Probe]:
        """Take the whole step to a lower smoothing, unless that loses the path."""
        trial = self._probe(step.capacity, smoothing, step.positions)
        yield trial
        fall = smoothing / self.base.smoothing
        before = self.base.model(self.base.smoothing).residual()
        if fall < 0.3 and not trial.model(smoothing).residual() < max(TOO_FAST, 3 * before):
            self.fall = fall**0.5
        else:
            self.fall = max(self.fall**1.5, FASTEST_FALL)
            self.base, self.radius, self._set_out = trial, min(2 * self.radius, 1.0), trial.capacity

    def _search(self, step: Step) -> Iterator[Probe]:
        """Go along the step to about where its MW stop earning."""
        smoothing, move = self.base.smoothing, step.move
        first_pull = step.model.pull(move)[0]
        low, high, part = 0.0, 1.0, 1.0
        for turn in range(MOST_SEARCH_ROUNDS):
            trial = self._probe(step.capacity - (1 - part) * move, smoothing, step.positions)
            yield trial
            here = trial.found if self.remedies.gives_way else trial.model(smoothing)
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
            if turn >= CUTS_BEFORE_JUMPS and self.remedies.averages_slopes:
                self.remedies.found(Cause.JUMPS)
                break
            low, high = (part, high) if pull > 0 else (low, part)
            # If even a short step loses, the new anchor has misled, and a shorter would too.
            is_hedged = step.positions is not None and step.positions.volume.size > 0
            is_futile = not low and turn >= (MOST_HEDGED_CUTS if is_hedged else MOST_CUTS)
            is_narrow = high - low < NARROWEST_SEARCH and turn >= 2
            if (is_futile or is_narrow) and self.remedies.gives_way:
                break
            root, clearance = part - pull / slope if slope < 0 else low, 0.1 * (high - low)
            is_crawling = turn and not low and root > high / 2
            is_useful = low + clearance < root < high - clearance and not is_crawling
            part = root if is_useful else (low + high) / 2
        reach = 2 * part * step.model.length(move) if turn else 2 * self.radius
        self.base = trial
        self.radius = float(np.clip(reach, self.radius / 4, min(2 * self.radius, 1.0)))


def _model_error(step: Step, found: EntryModel) -> float:
    """How far the step's end would move, given the profits found, as a share of its length."""
    corrected = step.model.through(found).solve(step.damping)
    if corrected is None:
        return np.inf
    return step.model.length(corrected - step.capacity) / max(step.model.length(step.move), 1e-300)
