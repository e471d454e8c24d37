"""Move capacities towards zero profit at one smoothing, by secant steps and a line search."""

import math

import numpy as np

from equilibrium.methods.gauss_seidel.rounds import Outcome, Play, Rounds
from equilibrium.methods.gauss_seidel.secant import Secant

ROUNDS_PER_TRANCHE = 40  # at one smoothing
MOST_TRIALS = 25  # in one line search
PROGRESS = 0.7  # a fall in the distance, or in the profit along a step, that counts
OVERSHOOT = 0.5  # the loss along a step, against the profit at its start, that is too much
SETBACK = 10.0  # a rise in the distance that is too much
NUDGE = 0.1  # of the radius, at most
PATIENCE = 3  # steps without progress, for each tranche, before the slopes are measured afresh
LEAST_RADIUS = 1e-15  # of peak demand
RUNAWAY = 1e5  # times peak demand


class Search:
    """Keeps what it has learnt from one smoothing to the next."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.tranches = rounds, rounds.tranches
        self.secant = Secant(rounds.tranches)
        self.radius = 0.3  # of peak demand

    def approach(self, current: Outcome, play: Play, smoothing: float, target: float) -> Outcome:
        """The first outcome whose residual meets the target, or else the best."""
        count, history = len(current.sizes), self.rounds.history
        last_round = len(history) + ROUNDS_PER_TRANCHE * (count + 1)
        self.radius = max(self.radius, smoothing)
        best, stalled = current, 0
        while current.residual > target:
            if len(history) >= last_round or current.sizes.max() > RUNAWAY:
                return best
            if stalled > PATIENCE * count:
                nudges = self.secant.nudges(current, NUDGE * self.radius)
                self.secant.relearn(current, [play(current.sizes + nudge) for nudge in nudges])
                stalled = 0
            reached = self._line_search(current, play, best.distance)
            self.secant.learn(current, reached)
            moved = float(np.linalg.norm(reached.sizes - current.sizes))
            self.radius = min(
                max(self.radius / 2, 4 * moved, LEAST_RADIUS), 1 + current.sizes.max()
            )
            stalled = 0 if reached.distance < PROGRESS * best.distance else stalled + 1
            current = reached
            best = min(best, current, key=lambda outcome: outcome.distance)
        return current

    def _line_search(self, origin: Outcome, play: Play, best_distance: float) -> Outcome:
        """Go along the secant step until the profit of going on has mostly gone."""
        step, gauge = self.secant.step(origin, self.radius)
        first_profit = float(gauge @ origin.profit)
        doubling = (1 + origin.sizes.max()) / max(np.abs(step).max(), LEAST_RADIUS)
        longest = max(min(self.tranches.reach(origin.sizes, step), doubling), 1.0)
        short, long, length, earned = 0.0, math.inf, 1.0, 0.0
        for _ in range(MOST_TRIALS):
            trial = play(origin.sizes + length * step)
            profit = float(gauge @ trial.profit)
            if trial.distance < PROGRESS * best_distance or not first_profit > 0:
                break
            so_far = earned + (length - short) * profit  # a lower bound, if profit falls all along
            if trial.distance > SETBACK * origin.distance:
                long, profit = length, min(profit, -first_profit)
            elif profit < -OVERSHOOT * first_profit and so_far <= 0:
                long = length
            elif profit > PROGRESS * first_profit and length < longest:
                short, earned = length, so_far
            else:
                break
            if math.isinf(long):
                length = min(4 * length, longest)
            elif short:
                length = (short + long) / 2
            else:
                length = long * float(np.clip(first_profit / (first_profit - profit), 0.1, 0.5))
        return trial
