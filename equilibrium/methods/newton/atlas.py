"""Predicting the yearly accounts at any mix, from those of the mixes that have been dispatched."""

from collections.abc import Iterable

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.dispatch.request import Leeway, Request
from equilibrium.methods.newton import NEAR_SMOOTHING
from equilibrium.methods.newton.prober import FIRST_IDLE_SMOOTHING
from kkt.market import Array, Market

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
    """Answers from the nearest known mix, to first order. Blending several is no better."""

    def __init__(self, market: Market) -> None:
        super().__init__(market, threads=1)
        self.mixes = np.empty((0, len(market.technologies)))  # the latest first
        self._known: list[tuple[Array, Array]] = []  # accounts, and their changes

    def learn(self, mix: Array, accounts: Array, smoothed: Dispatch) -> None:
        """Exact accounts fall in small stairs, so the slopes are those of a smoothed dispatch."""
        changes = smoothed.changes.copy()
        changes[..., :2] = 0.0
        if np.isfinite(accounts).all() and np.isfinite(changes).all():
            self.mixes = np.vstack([mix, self.mixes])
            self._known.insert(0, (accounts, changes))

    def distances(self, mix: Array) -> Array:
        """To each known mix, as a share of peak demand."""
        return np.abs(self.mixes - mix).sum(axis=1) / self.fleet.peak

    def _answer(self, request: Request, start: Dispatch | None) -> Dispatch:
        accounts, changes = self._known[near := int(self.distances(request.capacity).argmin())]
        move = (request.capacity - self.mixes[near])[self.fleet.movable]
        accounts = accounts + changes[..., 2 : 2 + len(move)] @ move
        return Dispatch(request.capacity, request.design, request.smoothing, accounts, changes)
