"""Solving many markets that share a second stage, and differ in risks, odds and contracts' terms.

The yearly accounts of each solved mix, and their slopes, are small enough to keep, and they predict
the next equilibrium with no dispatch at all. A market then needs a few warm dispatches, or none
where its mix is that of the one before. The certificate judges every point, so a poor prediction
costs only time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Self

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.dispatch.request import Request
from equilibrium.economics.endless_entry import guaranteed_entry
from equilibrium.economics.first_stage import restated
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.methods import newton
from equilibrium.methods.base import Attempt, Settings
from equilibrium.methods.newton.atlas import Atlas, apart
from equilibrium.methods.newton.path import Path, follow
from equilibrium.methods.newton.probe import Probe
from equilibrium.methods.newton.prober import Prober
from equilibrium.methods.newton.remedies import Remedies
from kkt.market import Array, Market
from kkt.point import Point

SMOOTHING = 1e-4  # the least at which slopes hold over a distance
# A path begins no lower than this times the square of its distance from the last mix, as a share of
# peak demand. A long move at a low smoothing takes more iterations than a cold solve.
CAUTION, MOST_START = 0.1, 0.1
DOUBT = 0.05  # and no lower than this times its distance from any known mix
MOST_ESTIMATE_ROUNDS = 25
SAME_MIX = 1e-13  # of peak demand


class _Resuming(Dispatcher):
    """A chain of runs starts warm, from `first`."""

    first: Dispatch | None = None

    def _answer(self, request: Request, start: Dispatch | None) -> Dispatch:
        return super()._answer(request, start or self.first)


class Continuation:
    """Use it in a `with` block. `template` is one of the markets, and needs every account that
    any of them does. `known` are `landmarks`, in the template's scenarios."""

    def __init__(
        self, template: Market, settings: Settings, known: Sequence[Dispatch] = ()
    ) -> None:
        self._settings, self._final = settings, newton.final_smoothing(settings.tolerance)
        self._good_enough = 0.3 * settings.tolerance
        self._real, self._atlas = _Resuming(template, settings.threads), Atlas(template)
        self._fixed = [plant.is_fixed for plant in template.technologies]
        self._landmarks = known
        self._last: Point | None = None
        for each in known:
            self._atlas.learn(each.capacity, each.accounts + each.changes[..., 1], each)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._real.__exit__()

    def estimate(self, market: Market, start: Array | None = None) -> Array | None:
        """(technologies,) MW, with no dispatch. It sets out from `start`, or from the last mix."""
        if not len(self._atlas.mixes) or guaranteed_entry(market):
            return start
        prober = Prober(self._atlas, market)
        start = self._atlas.mixes[0] if start is None else start
        path = Path(prober, Remedies(), prober.scaled(start), self._final, self._final)
        for probe in islice(path, MOST_ESTIMATE_ROUNDS):
            doubt = DOUBT * self._atlas.distances(probe.dispatch.capacity).min()
            if probe.residual <= self._good_enough + 0.1 * doubt:
                break
        return (probe if np.isfinite(probe.residual) else path.base).dispatch.capacity

    def attempts(self, market: Market) -> Iterator[Attempt]:
        """The cheapest first, and last a whole search. They have no history."""
        estimate = self.estimate(market)
        if estimate is not None and self._fixed == [t.is_fixed for t in market.technologies]:
            yield from self.nearby(market, estimate)
            estimate = None  # it has had its turn
        best, attempt = newton.find(market, replace(self._settings, start=estimate))
        start = best.dispatch if np.isfinite(best.residual) else None
        smoothed = self._real.first = self._real.run(best.dispatch.capacity, SMOOTHING, start)
        # The search's own dispatch may lack some of the template's accounts.
        exact = self._real.run(smoothed.capacity, self._final, start or smoothed)
        yield self._learnt(market, attempt.point, exact, smoothed)

    def nearby(
        self, market: Market, estimate: Array, most: Array | float = np.inf
    ) -> Iterator[Attempt]:
        """Those that lie close to the estimate. There is none if capacity passes `most` MW."""
        real, estimate = self._real, np.minimum(estimate, most)
        last = self._last
        if last and np.abs(estimate - last.capacity).max() <= SAME_MIX * real.fleet.peak:
            yield Attempt(restated(last, market), 0)
        smoothing, prober = newton.NEAR_SMOOTHING, Prober(real, market)
        if starts := [*filter(None, [real.first]), *self._landmarks]:
            real.first = min(starts, key=lambda each: apart(each, estimate))
            distance = apart(real.first, estimate) / real.fleet.peak
            doubt = DOUBT * float(self._atlas.distances(estimate).min(initial=1.0))
            smoothing = min(max(CAUTION * distance**2, doubt, SMOOTHING), MOST_START)
        has_strayed = False

        def probes() -> Iterator[Probe]:
            nonlocal has_strayed
            for probe in newton.near_probes(prober, estimate, smoothing, self._final):
                if probe.smoothing >= SMOOTHING and np.isfinite(probe.residual):
                    real.first = probe.dispatch
                yield probe
                if has_strayed := any(probe.dispatch.capacity > most):
                    return

        best = follow(probes(), self._good_enough, self._final)
        if not has_strayed:
            smoothed = real.first or best.dispatch
            yield self._learnt(market, prober.point(best), best.dispatch, smoothed)

    def _learnt(self, market: Market, point: Point, exact: Dispatch, smoothed: Dispatch) -> Attempt:
        """Margins are those of the prices, as a dispatch only bounds that of an idle store."""
        margins = margins_by_scenario(market, point.operations)
        accounts = np.vstack([margins, exact.accounts[len(margins) :]])
        self._atlas.learn(exact.capacity, accounts, smoothed)
        self._last = point
        return Attempt(point, 0)
