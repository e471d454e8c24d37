"""Free entry and the contract market as one system, when accounts are linear in the capacities.

Equilibria often lie where a premium jumps. With the market solved out, profit is a cliff there,
whose slopes mislead. In the whole system it is one more complementarity. So the market's
interior-point method takes the capacities as unknowns too, and needs no dispatch to do so.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from equilibrium.methods.newton.entry import MOST_DAMPING, EntryModel, Step
from equilibrium.methods.newton.positions import Positions
from equilibrium.methods.newton.trading import (
    Cleared,
    ContractMarket,
    Iterate,
    Linearisation,
    next_target,
)
from kkt.market import Array

# The system is not monotone, so its path can end at a fold. Then it is followed again: from a
# smoothing of so many times the error, and to a stable point or to any.
STARTS = ((0.1, False), (0.1, True), (3.0, False), (0.003, True))
MOST_ITERATIONS, MOST_WITH_ENTRY = 150, 60  # after the second, the market clears by itself
# Curvature of the tails, over their cash's slope in capacity. It bounds the slopes of profit,
# which would round the others away. It does not move the answer.
STIFFNESS = 1e-9
ELASTICITY = 0.1  # times the smoothing; it pins a premium that is not unique


@dataclass(frozen=True, eq=False)
class Holders:
    """The unknowns whose profit the market decides."""

    rows: NDArray[np.intp]  # in the EntryModel
    agents: NDArray[np.intp]  # in its values
    scale: Array  # of profit, per unit of the market's money
    cost: Array

    def put_into(self, model: EntryModel, value: Array, slopes: Array) -> EntryModel:
        """From every agent's value and its slopes."""
        profit, all_slopes = model.profit.copy(), model.slopes.copy()
        profit[:, self.rows] = self.scale * value[self.agents] - self.cost
        all_slopes[:, self.rows] = self.scale[:, None] * slopes[self.agents]
        return replace(model, profit=profit, slopes=all_slopes)


class HedgedEntry:
    """`cleared` is the market at the step's start. `changes` (jet, 2 + technologies) takes its jets
    to the expected value, a zero, and the slopes in the model's capacities."""

    def __init__(
        self, step: Step, radius: float, cleared: Cleared, changes: Array, holders: Holders
    ) -> None:
        self._step, self._cleared, self._holders = step, cleared, holders
        market, start = cleared.market, step.model.capacity
        cash = market.cash @ changes
        self._market = replace(
            market,
            size=market.size @ changes,
            cash=cash,
            payout=market.payout @ changes,
            rents=market.rents @ changes,
            anchor=cleared.iterate.premium,
            inertia=STIFFNESS * cash[..., 1:].std(axis=1).max(axis=1, keepdims=True),
        )
        self._unit = np.maximum(start, 1.0)
        self._box = step.model.edges.clip(start - radius * self._unit, start + radius * self._unit)

    def step(self, smoothing: float, error: float) -> Step:
        """The first that leaves no more error than there was, or else the best."""
        tried = []
        for ratio, may_be_unstable in STARTS:
            start = max(min(ratio * error, 1.0), smoothing)
            tried.append(self._follow_path(start, smoothing, may_be_unstable))
            if tried[-1][0] <= 2 * error + 10 * smoothing:
                break
        return min(tried, key=lambda outcome: outcome[0])[1]

    def _follow_path(
        self, target: float, smoothing: float, may_be_unstable: bool
    ) -> tuple[float, Step]:
        """A step, after the residual that is expected at its end.

        Capacities are counted from the iterate's, because a move can be below their rounding.
        """
        model, iterate = self._step.model, self._start()
        room, move, settled = self._box - model.capacity, np.zeros(len(model.capacity)), 0
        iterate.move_inside(self._linearised(iterate, move, target).gain, target)
        for turn in range(MOST_ITERATIONS):
            *responses, value = self._linearised(iterate, move, target).responses(target)
            further, is_newton = 0 * move, True
            if turn < MOST_WITH_ENTRY:
                further, is_newton = self._entry(move, room, value, may_be_unstable)
            share, threshold, premium = (each @ np.append(1.0, further) for each in responses)
            length = iterate.advance(share, threshold, premium, target)
            at_edge = (further == room - move) & (length == 1)
            move = np.select(list(at_edge), list(room), move + length * further)
            settled = settled + 1 if length == 1 and target == smoothing and is_newton else 0
            if is_settled := settled == 2 + (smoothing < 1e-7):
                break
            target = next_target(target, length * is_newton, smoothing)
        positions = Positions.at(self._linearised(iterate, move, target), smoothing)
        value = positions.value(self._market)
        model = self._holders.put_into(model, value[:, 0], value[:, 2:])
        end = np.select(list(move == room), list(self._box), model.capacity + move)
        step = Step(model, end, self._step.damping, positions)
        return model.at(end).residual() if is_settled else math.inf, step

    def _entry(
        self, move: Array, room: Array, value: Array, may_be_unstable: bool
    ) -> tuple[Array, bool]:
        """A further move, and whether it is Newton's own, with no more than the step's damping."""
        model, resistance = self._step.model, self._step.damping / self._unit
        model = replace(model, profit=model.profit + model.slopes @ move)
        model = self._holders.put_into(model, value[:, 0] + value[:, 1], value[:, 2:])
        profit, slopes = model.profit - resistance * move, model.slopes - np.diag(resistance)
        model, damping = EntryModel(room - move, 0 * move, profit, slopes, model.weights), 0.0
        while (further := model.solve(damping, may_be_unstable)) is None:
            if (damping := max(4 * damping, self._step.damping, 1e-3)) > MOST_DAMPING:
                return 0 * move, False
        if damping and (safer := model.solve(2 * damping)) is not None:
            further = safer  # the least damping that will do is nearly singular
        return further, not damping

    def _start(self) -> Iterate:
        """The last iterate, for this round's cash and this round's limits on the consumer."""
        market, iterate, volume = self._market, self._cleared.iterate, self._cleared.volume
        count, share, headroom = volume.shape[1], iterate.share.copy(), iterate.headroom.copy()
        width = np.maximum(market.highest[-1] - market.lowest[-1], 1e-300)
        share[-1, :count] = np.clip((volume[-1] - market.lowest[-1]) / width, 1e-12, 1 - 1e-12)
        headroom[-1, :count] = 1 - share[-1, :count]
        on_edge = (share * headroom)[:, count:] * market.tail_limits
        cash = market.cash[..., 0] + volume @ market.payout[..., 0]
        threshold = (on_edge * cash).sum(axis=1) / on_edge.sum(axis=1)
        return replace(iterate, share=share, headroom=headroom, threshold=threshold)

    def _linearised(self, iterate: Iterate, move: Array, target: float) -> Linearisation:
        def moved(jet: Array) -> Array:
            jet = jet.copy()
            jet[..., 0] += jet[..., 2:] @ move
            return jet

        start = self._market
        market: ContractMarket = replace(
            start,
            size=moved(start.size),
            cash=moved(start.cash),
            payout=moved(start.payout),
            rents=moved(start.rents),
            elasticity=ELASTICITY * target,
            tail_anchor=iterate.share[:, len(start.anchor) :],
        )
        return Linearisation(market, iterate, market.anchor)
