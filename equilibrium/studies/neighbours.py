"""Solving many cases that differ only in risk attitudes and in the terms of one cap and floor.

Such cases share their second stage. The yearly accounts of each solved mix, and their slopes, are
small enough to keep, and they predict the next case's equilibrium with no dispatch at all. Taken in
order of predicted capacity, a case then needs a few warm dispatches, or none where its mix is that
of the case before. The certificate judges every point, so a poor prediction costs only time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Self

import numpy as np

from equilibrium.case import Case
from equilibrium.dispatch.dispatcher import EXACT, Dispatch, Dispatcher
from equilibrium.economics.certificate import Status, certify, verdict
from equilibrium.economics.contracts import settle, unbounded_reason
from equilibrium.methods import newton
from equilibrium.methods.base import Settings
from equilibrium.methods.newton.path import Path, PathSettings
from equilibrium.methods.newton.probe import Probe, Prober
from equilibrium.results.solution import Solution
from kkt.market import Array, Market
from kkt.point import Point

# Exact margins fall in small stairs, so only smoothed slopes tell how they change over a distance.
FROM_ESTIMATE = replace(newton.NEAR_START, first_smoothing=1e-4)
MOST_ESTIMATE_ROUNDS = 25
SAME_MIX = 1e-13  # of peak demand


class _Resuming(Dispatcher):
    """A chain of runs starts warm, from the start of the chain before."""

    first: Dispatch | None = None

    def run(
        self,
        capacity: Array,
        smoothing: float = EXACT,
        start: Dispatch | None = None,
        elasticity: float = 0.0,
    ) -> Dispatch:
        dispatch = super().run(capacity, smoothing, start or self.first, elasticity)
        if start is None:
            self.first = dispatch
        return dispatch


class _Predicting(Dispatcher):
    """Answers from the nearest known dispatch, to first order."""

    def __init__(self, market: Market) -> None:
        super().__init__(market, threads=1)
        self.known: list[Dispatch] = []  # the latest first
        self._mixes = np.empty((0, len(market.technologies)))

    def learn(self, exact: Dispatch, smoothed: Dispatch) -> None:
        slopes = smoothed.changes.copy()
        slopes[..., :2] = 0.0
        if np.isfinite(exact.accounts).all() and np.isfinite(slopes).all():
            self.known.insert(0, replace(exact, changes=slopes, states=(), imbalance=0.0))
            self._mixes = np.vstack([exact.capacity, self._mixes])

    def run(
        self,
        capacity: Array,
        smoothing: float = EXACT,
        start: Dispatch | None = None,
        elasticity: float = 0.0,
    ) -> Dispatch:
        near = self.known[int(np.abs(self._mixes - capacity).sum(axis=1).argmin())]
        move = (capacity - near.capacity)[self.fleet.movable]
        accounts = near.accounts + near.changes[..., 2:] @ move
        return replace(near, capacity=capacity, smoothing=smoothing, accounts=accounts)


class Neighbours:
    """Use it in a `with` block. `template` is one of the cases, with its contract."""

    def __init__(self, template: Case, tolerance: float, threads: int | None) -> None:
        market = template.to_market()
        self._settings = Settings(tolerance=tolerance, threads=threads)
        self._smoothing = newton.final_smoothing(tolerance)
        self._real, self._predicting = _Resuming(market, threads), _Predicting(market)
        self._fixed = [plant.is_fixed for plant in market.technologies]
        self._last: Point | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._real.__exit__()

    def solve_each(self, cases: Sequence[Case], index: int) -> Iterator[tuple[int, Solution]]:
        """Each case's position and solution, by rising capacity of the technology at `index`."""
        estimates = [self._estimate(case.to_market()) for case in cases]
        sizes = [0.0 if estimate is None else estimate[index] for estimate in estimates]
        for position in sorted(range(len(cases)), key=sizes.__getitem__):
            yield position, self.solve(cases[position])

    def solve(self, case: Case) -> Solution:
        """The solution has no history, and does not count its rounds or seconds."""
        if reason := unbounded_reason(case.to_market()):
            return replace(self._judged(case, None), message=reason)
        for point in self._attempts(case.to_market()):
            solution = self._judged(case, point)
            if solution.status is Status.SOLVED:
                self._last = point
                break
        return solution

    def _attempts(self, market: Market) -> Iterator[Point]:
        """The cheapest first."""
        estimate, last = self._estimate(market), self._last
        if estimate is not None and self._fixed == [t.is_fixed for t in market.technologies]:
            if last and np.abs(estimate - last.capacity).max() <= SAME_MIX * self._real.fleet.peak:
                yield settle(market, last.capacity, last.operations)
            yield self._refine(market, estimate)
            estimate = None  # it has had its turn
        point = newton.solve(market, replace(self._settings, start=estimate)).point
        smoothed = self._real.run(point.capacity, FROM_ESTIMATE.first_smoothing)
        self._predicting.learn(self._real.run(point.capacity, self._smoothing, smoothed), smoothed)
        yield point

    def _estimate(self, market: Market) -> Array | None:
        if not self._predicting.known or unbounded_reason(market):
            return None
        tactic = replace(FROM_ESTIMATE, first_smoothing=self._smoothing)
        path = self._path(self._predicting, market, tactic, self._predicting.known[0].capacity)
        return self._best(islice(path, MOST_ESTIMATE_ROUNDS)).dispatch.capacity

    def _refine(self, market: Market, estimate: Array) -> Point:
        path = self._path(self._real, market, FROM_ESTIMATE, estimate)
        smoothed = path.base.dispatch
        best = self._best(iter(path))
        self._predicting.learn(best.dispatch, smoothed)
        return path.prober.point(best)

    def _path(
        self, dispatcher: Dispatcher, market: Market, tactic: PathSettings, start: Array
    ) -> Path:
        dispatcher.market = market  # its fleet, which decides the accounts, stays the template's
        prober = Prober(dispatcher)
        return Path(prober, tactic, prober.scaled(start), self._smoothing)

    def _best(self, probes: Iterator[Probe]) -> Probe:
        """The first that is good enough, or else the best of all."""
        best = next(probes)
        while not best.residual() <= 0.3 * self._settings.tolerance and (
            probe := next(probes, None)
        ):
            best = min(best, probe, key=Probe.residual)
        return best

    def _judged(self, case: Case, point: Point | None) -> Solution:
        market, tolerance = case.to_market(), self._settings.tolerance
        certificate = certify(market, point) if point else None
        status, message = verdict(certificate, tolerance) if certificate else (Status.UNBOUNDED, "")
        return Solution(
            case=case,
            market=market,
            method="newton",
            solver=None,
            status=status,
            message=message,
            notes=(),
            tolerance=tolerance,
            iterations=0,
            seconds=0.0,
            history=(),
            point=point,
            certificate=certificate,
        )
