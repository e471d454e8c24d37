"""Predicting the yearly accounts at any mix, from those of the mixes that have been dispatched."""

from collections.abc import Iterable

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.dispatch.request import Leeway, Request
from equilibrium.methods.newton import NEAR_SMOOTHING
from equilibrium.methods.newton.prober import FIRST_IDLE_SMOOTHING
from kkt.market import Array, Market

NEIGHBOURS, CLOSENESS = 16, 4  # the nearest mixes count, by this power of their nearness
SPACING = 0.1  # of peak demand; a closer landmark would save less than it costs


def landmarks(template: Market, mixes: Iterable[Array], threads: int | None) -> list[Dispatch]:
    """Rough dispatches, which hold under any odds."""
    found, rough = (
        list[Dispatch](),
        Leeway(idle_smoothing=FIRST_IDLE_SMOOTHING, roughness=NEAR_SMOOTHING),
    )
    with Dispatcher(template, threads) as dispatcher:
        for mix in mixes:
            if all(apart(each, mix) > SPACING * dispatcher.fleet.peak for each in found):
                found.append(dispatcher.run(mix, NEAR_SMOOTHING, leeway=rough))
    return found


def apart(dispatch: Dispatch, mix: Array) -> float:
    """MW"""
    return float(np.abs(dispatch.capacity - mix).sum())


class Atlas(Dispatcher):
    """Answers from the nearest known mixes, by the trapezium rule along the way from each."""

    def __init__(self, market: Market) -> None:
        super().__init__(market, threads=1)
        self.mixes = np.empty((0, len(market.technologies)))  # the latest last
        self._jets: list[Array] = []  # each (accounts, scenarios, 1 + movable)

    def learn(self, mix: Array, accounts: Array, smoothed: Dispatch) -> None:
        """Exact accounts fall in small stairs, so the slopes are those of a smoothed dispatch."""
        slopes = smoothed.changes[..., 2 : 2 + len(self.fleet.movable)]
        if np.isfinite(jet := np.dstack([accounts, slopes])).all():
            self.mixes = np.vstack([self.mixes, mix])
            self._jets.append(jet)

    def distances(self, mix: Array) -> Array:
        """To each known mix, as a share of peak demand."""
        return np.abs(self.mixes - mix).sum(axis=1) / self.fleet.peak

    def _answer(self, request: Request, start: Dispatch | None) -> Dispatch:
        distances = self.distances(request.capacity) + 1e-30
        near = distances.argsort(kind="stable")[:NEIGHBOURS]
        jets, weights = np.array([self._jets[n] for n in near]), distances[near] ** -CLOSENESS
        weights /= weights.sum()
        moves = (request.capacity - self.mixes[near])[:, self.fleet.movable] * weights[:, None]
        mean = np.einsum("n,nasj->asj", weights, jets)
        rise = np.einsum("nm,nasm->as", moves, jets[..., 1:]) + mean[..., 1:] @ moves.sum(axis=0)
        changes = np.zeros((*rise.shape, 2 + moves.shape[1] + request.design.size))
        changes[..., 2 : 2 + moves.shape[1]] = mean[..., 1:]
        accounts = mean[..., 0] + rise / 2
        return Dispatch(request.capacity, request.design, request.smoothing, accounts, changes)
