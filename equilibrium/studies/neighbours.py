"""Solving many cases that differ only in risk attitudes and in the terms of one cap and floor.

Such cases share their second stage. The yearly accounts of each solved mix, and their slopes, are
small enough to keep, and they predict the next case's equilibrium with no dispatch at all. Taken in
order of predicted capacity, a case then needs two or three warm dispatches, or none where its mix
is that of the case before. The certificate judges every point, so a poor prediction costs only time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from equilibrium.case import Case
from equilibrium.dispatch.dispatcher import EXACT, Dispatch, Dispatcher
from equilibrium.economics.certificate import certify
from equilibrium.economics.contracts import unbounded_reason
from equilibrium.methods import newton
from equilibrium.methods.base import Settings
from equilibrium.methods.newton.path import Path, Tactic
from equilibrium.methods.newton.probe import Probe, Prober
from equilibrium.solution import Solution, Status, verdict
from kkt.market import Array, Market
from kkt.point import Point

MOST_ESTIMATE_ROUNDS = 25
MOST_DISPATCHES = 7
SAME_MIX = 1e-13  # of peak demand


class _Resuming(Dispatcher):
    """Starts from its last dispatch, and does not repeat it."""

    last: Dispatch | None = None

    def run(
        self,
        capacity: Array,
        smoothing: float = EXACT,
        start: Dispatch | None = None,
        elasticity: float = 0.0,
    ) -> Dispatch:
        if start is None and self.last is not None:
            start = self.last
            if np.abs(capacity - start.capacity).max() <= SAME_MIX * self.fleet.peak:
                return start
        self.last = super().run(capacity, smoothing, start, elasticity)
        return self.last


class _Predicting(Dispatcher):
    """Answers from the nearest known dispatch, to first order."""

    def __init__(self, market: Market) -> None:
        super().__init__(market, threads=1)
        self.known: list[Dispatch] = []
        self._mixes = np.empty((0, len(market.technologies)))

    def learn(self, dispatch: Dispatch) -> None:
        if np.isfinite(dispatch.accounts).all() and np.isfinite(dispatch.changes).all():
            self.known.insert(0, replace(dispatch, states=(), imbalance=0.0))
            self._mixes = np.vstack([dispatch.capacity, self._mixes])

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
        return replace(near, capacity=capacity, accounts=accounts)


class Neighbours:
    """Use it in a `with` block. `template` is one of the cases, with its contract."""

    def __init__(self, template: Case, tolerance: float, threads: int | None) -> None:
        market = template.to_market()
        self._settings = Settings(tolerance=tolerance, threads=threads)
        self._smoothing = max(1e-3 * tolerance, newton.LEAST_SMOOTHING)
        self._real, self._predicting = _Resuming(market, threads), _Predicting(market)
        self._fixed = [plant.is_fixed for plant in market.technologies]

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
        market = case.to_market()
        if reason := unbounded_reason(market):
            return replace(self._judged(case, None), message=reason)
        estimate = self._estimate(market)
        is_alike = self._fixed == [plant.is_fixed for plant in market.technologies]
        if estimate is not None and is_alike and (point := self._refine(market, estimate)):
            solution = self._judged(case, point)
            if solution.status is Status.SOLVED:
                return solution
        point = newton.solve(market, replace(self._settings, start=estimate)).point
        self._predicting.learn(self._real.run(point.capacity, self._smoothing))
        return self._judged(case, point)

    def _estimate(self, market: Market) -> Array | None:
        if not self._predicting.known:
            return None
        start = self._predicting.known[0].capacity
        if unbounded_reason(market):
            return start
        _, best = self._follow(self._predicting, market, start, MOST_ESTIMATE_ROUNDS)
        return best.dispatch.capacity

    def _refine(self, market: Market, estimate: Array) -> Point | None:
        prober, best = self._follow(self._real, market, estimate, MOST_DISPATCHES)
        if not best.residual() <= self._settings.tolerance:
            return None
        if not np.array_equal(best.dispatch.capacity, self._predicting.known[0].capacity):
            self._predicting.learn(best.dispatch)
        return prober.point(best)

    def _follow(
        self, dispatcher: Dispatcher, market: Market, start: Array, rounds: int
    ) -> tuple[Prober, Probe]:
        """Newton's steps with no smoothing, which serve only near an equilibrium."""
        dispatcher.market = market  # its fleet, which decides the accounts, stays the template's
        prober, smoothing = Prober(dispatcher), self._smoothing
        tactic = Tactic(first_smoothing=smoothing, fastest_fall=1.0, softness=0.0, patience=rounds)
        path = Path(prober, tactic, prober.scaled(start), smoothing)
        best = path.base
        for _, probe in zip(range(rounds), path, strict=False):
            best = min(best, probe, key=Probe.residual)
            if best.residual() <= 0.5 * self._settings.tolerance:
                break
        return prober, best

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
