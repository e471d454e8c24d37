"""The decomposed loop of Mays, Morton and O'Neill (2019): dispatch, contracts, then capacities.

It sees only what each round pays the agents, and uses no derivative of the dispatch. Prices jump
where dispatch is linear, so it follows the equilibrium from a smoothed dispatch to the exact one.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from equilibrium.dispatch.cluster import open_dispatcher
from equilibrium.economics.certificate import certify
from equilibrium.errors import InputError
from equilibrium.methods.base import Attempt, Settings
from equilibrium.methods.budget import StoppedError
from equilibrium.methods.gauss_seidel.rounds import Outcome, Rounds
from equilibrium.methods.gauss_seidel.search import RUNAWAY, Search
from kkt.market import Array, Market
from kkt.point import Point

FIRST_SMOOTHINGS = (1e-1, 1e-2, 1.0, 1e-3, 3e-2)  # one for each descent
SHARPENING = 0.1
SHARP_ENOUGH = 0.02  # the smoothing, as a share of the tolerance, at which to ask the certificate
MARGIN = 0.2  # of the tolerance; what the loop itself aims for
LOOSEST_TARGET = 1e-2
GOOD_GUESS = 0.05  # a residual that needs no second guess
PLAUSIBLE = 100.0  # times peak demand; a larger size is no place to start from
MOST_FIXED_STEPS = 10_000


@dataclass(frozen=True, eq=False)
class _Judged:
    residual: float
    point: Point


def solve(market: Market, settings: Settings) -> Attempt:
    if settings.fixed_step is not None and market.design_choices:
        store = market.technologies[min(market.design_choices)].name
        raise InputError(
            f"fixed_step moves capacities alone, and storage.{store} has a range for its design. "
            "Leave out fixed_step, or give one duration_hours and one charge_ratio."
        )
    with open_dispatcher(market, settings.threads, settings.client) as dispatcher:
        rounds = Rounds(market, dispatcher, settings)
        count = len(market.technologies)
        even_mix = np.full(count, 1.5 * rounds.scales.power / max(count, 1))
        sizes = rounds.tranches.sizes(even_mix if settings.start is None else settings.start)
        if settings.fixed_step is None:
            outcomes = _descents(rounds, sizes, settings.tolerance)
        else:
            outcomes = _fixed_steps(rounds, sizes, settings.fixed_step, settings.tolerance)
        judged: list[_Judged] = []
        for outcome in _until_stopped(rounds, outcomes):
            point = rounds.point(outcome)
            judged.append(_Judged(certify(market, point).residual, point))
            judged = [min(judged, key=lambda one: one.residual)]
            if judged[0].residual <= settings.tolerance:
                break
    return Attempt(judged[0].point, len(rounds.history), tuple(rounds.history))


def _until_stopped(rounds: Rounds, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
    try:
        yield from outcomes
    except StoppedError:
        if rounds.best is None:
            raise
        yield rounds.best


def _descents(rounds: Rounds, sizes: Array, tolerance: float) -> Iterator[Outcome]:
    """Outcomes for the certificate. A descent that loses its way is followed by a fresh one."""
    for smoothing in FIRST_SMOOTHINGS:
        last = yield from _descend(rounds, sizes, smoothing, tolerance)
        if last.max(initial=0.0) < PLAUSIBLE:
            sizes = last


def _descend(
    rounds: Rounds, sizes: Array, smoothing: float, tolerance: float
) -> Generator[Outcome, None, Array]:
    search, sharp = Search(rounds), SHARP_ENOUGH * tolerance
    anchor: Outcome | None = None
    earlier: Outcome | None = None
    misses = 0
    while misses < 2 and smoothing > 1e-3 * sharp:
        play = rounds.player(smoothing, anchor)
        if anchor and earlier:
            # Near its end, the path is a straight line in the smoothing.
            current = play(sizes + SHARPENING * (sizes - earlier.sizes))
            if current.residual > GOOD_GUESS:
                current = min(current, play(sizes), key=lambda outcome: outcome.distance)
        else:
            current = play(sizes)
        target = MARGIN * tolerance
        if smoothing > sharp:
            target = max(target, min(smoothing**0.5, LOOSEST_TARGET))
        earlier, anchor = anchor, search.approach(current, play, smoothing, target)
        sizes = anchor.sizes
        misses = misses + 1 if anchor.residual > target else 0
        if smoothing <= sharp:
            yield anchor
        smoothing *= SHARPENING
    if smoothing > SHARPENING * sharp:
        yield rounds.player(sharp, anchor)(sizes)
    return sizes


def _fixed_steps(rounds: Rounds, sizes: Array, step: float, tolerance: float) -> Iterator[Outcome]:
    """The published rule: capacity grows by step x its total profit / its annual cost per MW."""
    tranches, smoothing = rounds.tranches, SHARP_ENOUGH * tolerance / 10
    best = current = rounds.player(smoothing, None)(sizes)
    while len(rounds.history) < MOST_FIXED_STEPS and current.sizes.max(initial=0.0) < RUNAWAY:
        if current.residual <= MARGIN * tolerance:
            yield current
        built = current.dispatch.capacity[tranches.owner] / tranches.peak
        sizes = tranches.within(current.sizes + step * built * current.profit / tranches.cost)
        if np.array_equal(sizes, current.sizes):
            break
        current = rounds.player(smoothing, current)(sizes)
        best = min(best, current, key=lambda outcome: outcome.residual)
    yield best
