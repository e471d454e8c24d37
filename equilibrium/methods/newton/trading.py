"""The contract market at given margins, smoothed by a barrier so that it has derivatives.

Each agent picks volumes per MW to maximise its risk-adjusted value, which is the least mean
over tail weights. Volumes and tail weights are both shares in [0, 1] with a gain:

    volume:       the payout's mean under the agent's risk weights, less the premium;
    tail weight:  the agent's value at risk, less its cash in that scenario.

Tail weights add up to one, and volumes clear. That is a linear programme, solved here by an
interior-point method that stops at a chosen smoothing. The shares drop out of its Newton system
but for the volumes, which leaves a small dense matrix. All numbers here are of order one.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kkt.market import Array

STIFFNESS = 1e-8  # bounds the cancellation in the Newton system; it does not move the answer
MOST_ITERATIONS = 400
HELD_BACK, OVERSHOOT = 0.008, 10.0  # the most shares, as a part of all; times the feasible step
LAG_COUNTS_BELOW = 1e-9  # the smoothing; at a higher one, tails that lag are no cause to wait


@dataclass(frozen=True, eq=False, kw_only=True)
class ContractMarket:
    """The last axis of `size`, `cash`, `payout` and `rents` is a value followed by its changes."""

    size: Array  # (agents, 1 + changes)
    cash: Array  # (agents, scenarios, 1 + changes) per MW, before contracts
    payout: Array  # (contracts, scenarios, 1 + changes)
    mean_payout: Array  # (contracts,) taken off payouts and premiums, so the anchor moves with it
    rents: Array  # (rents, scenarios, 1 + changes) to be valued by an agent's risk weights
    rent_owner: NDArray[np.intp]  # (rents,)
    lowest: Array  # (agents, contracts) volume per MW
    highest: Array  # (agents, contracts)
    mean_weights: Array  # (agents, scenarios) expectation weight x probability
    tail_limits: Array  # (agents, scenarios) probability / tail probability
    aversion: Array  # (agents,) 1 - expectation weight
    # Clearing gives way by elasticity x (premium - anchor) / spread, which pins a premium that is
    # not unique.
    elasticity: float
    anchor: Array  # (contracts,) premiums
    spread: Array  # (contracts,) the range of the payout, and at least one
    # Tails give way too, because outcomes that are steep in the capacities would make them jump.
    tail_anchor: Array  # (agents, scenarios) shares
    inertia: Array  # (agents, 1) the gain that it takes to move a share by one from there
    next_inertia: Array  # (agents, 1) around the shares that this round ends at


@dataclass(eq=False)
class Iterate:
    """Each agent's shares are its volumes, then its tail weights."""

    share: Array  # (agents, contracts + scenarios), like the next three
    headroom: Array
    at_lower: Array
    at_upper: Array
    threshold: Array  # (agents,) value at risk
    premium: Array  # (contracts,)

    def move_inside(self, gain: Array, target: float) -> None:
        """Multipliers for these gains, and shares whose products are not far below the target."""
        self.at_lower, self.at_upper = target + np.maximum(-gain, 0), target + np.maximum(gain, 0)
        share = np.maximum(self.share, 0.5 * target / self.at_lower)
        headroom = np.maximum(self.headroom, 0.5 * target / self.at_upper)
        self.share, self.headroom = share / (share + headroom), headroom / (share + headroom)

    def advance(self, move: Array, threshold: Array, premium: Array, target: float) -> float:
        """Take as much of a Newton step as stays inside, and return that part."""
        share, headroom, lower, upper = self.share, self.headroom, self.at_lower, self.at_upper
        lower_change = (target - lower * move) / share - lower
        upper_change = (target + upper * move) / headroom - upper
        shrinking = [-move / share, move / headroom, -lower_change / lower, -upper_change / upper]
        # Among many scenarios, the few that block a step are held back, so that the rest go on.
        ranked = np.sort(np.max(shrinking, axis=0), axis=None)
        length = 0.99 / max(0.99, ranked[-1])
        if length < 1 and (held_back := int(HELD_BACK * move.size)):
            length = min(0.99 / max(0.99, ranked[-1 - held_back]), OVERSHOOT * length, 0.999)
            move = move.clip(-0.99 * share / length, 0.99 * headroom / length)
        self.share, self.headroom = share + length * move, headroom - length * move
        self.at_lower = np.maximum(lower + length * lower_change, 0.1 * target / self.share)
        self.at_upper = np.maximum(upper + length * upper_change, 0.1 * target / self.headroom)
        self.threshold = self.threshold + length * threshold
        self.premium = self.premium + length * premium
        return float(length)


def next_target(target: float, length: float, smoothing: float) -> float:
    """With many scenarios, a target that runs ahead of the iterate makes every step short."""
    return max(smoothing, target * (0.1 if length == 1 else 0.3 if length > 0.7 else 1.0))


@dataclass(frozen=True, eq=False)
class Cleared:
    premium: Array  # (contracts,)
    volume: Array  # (agents, contracts) per MW
    value: Array  # (agents + rents, 1 + changes) risk-adjusted, per MW
    imbalance: float  # the volume that does not clear, times the spread of its payout
    # For the next round to start from.
    market: ContractMarket
    iterate: Iterate
    smoothing: float

    @property
    def cash(self) -> Array:
        """(agents, scenarios) with contracts."""
        return self.market.cash[..., 0] + self.volume @ self.market.payout[..., 0]


class Linearisation:
    """The conditions at an iterate, and Newton's system there."""

    def __init__(self, market: ContractMarket, iterate: Iterate, anchor: Array) -> None:
        self.market, self.iterate = market, iterate
        self.payout, self.count = market.payout[..., 0], len(anchor)
        self.width = market.highest - market.lowest
        volume_share, tail_share = np.split(iterate.share, [self.count], axis=1)
        self.volume = market.lowest + self.width * volume_share
        tail = market.tail_limits * tail_share
        self.weights = market.mean_weights + market.aversion[:, None] * tail
        self.cash = market.cash[..., 0] + self.volume @ self.payout
        surplus = self.weights @ self.payout.T - iterate.premium
        self.gain = np.hstack([self.width * surplus, iterate.threshold[:, None] - self.cash])
        self.gain[:, self.count :] -= market.inertia * (tail_share - market.tail_anchor)
        self.tail_excess = tail.sum(axis=1) - 1
        self.excess = (
            market.size[:, 0] @ self.volume
            - market.elasticity * (iterate.premium - anchor) / market.spread
        )
        self.curvature = (
            iterate.at_lower / iterate.share + iterate.at_upper / iterate.headroom + STIFFNESS
        )
        self.curvature[:, self.count :] += market.inertia
        self._eliminate_tails()

    def _eliminate_tails(self) -> None:
        """Tail weights answer to cash through a covariance, which makes volumes' gains concave."""
        market, width = self.market, self.width
        self.yielding = market.tail_limits / self.curvature[:, self.count :]
        self.total = self.yielding.sum(axis=1)
        self.centre = self.yielding @ self.payout.T / self.total[:, None]
        self.centred = width[:, :, None] * (self.payout - self.centre[:, :, None])
        covariance = (self.centred * self.yielding[:, None]) @ self.centred.transpose(0, 2, 1)
        self.own = market.aversion[:, None, None] * covariance
        diagonal = np.arange(self.count)
        self.own[:, diagonal, diagonal] *= 1 + 1e-15
        self.own[:, diagonal, diagonal] += self.curvature[:, : self.count]
        self.per_premium = np.linalg.solve(self.own, width[:, :, None] * np.eye(self.count))
        self.clearing = np.einsum("a,ak,akj->kj", market.size[:, 0], width, self.per_premium)
        self.clearing += np.diag(
            market.elasticity / market.spread + 1e-15 * self.clearing.diagonal()
        )

    def solve(self, gain: Array, tail_excess: Array, excess: Array) -> tuple[Array, Array, Array]:
        """Changes in shares, thresholds and premiums. Each array has a last axis of cases."""
        market, width = self.market, self.width[:, :, None]
        volume_gain, tail_gain = np.split(gain, [self.count], axis=1)
        push = self.yielding[:, :, None] * tail_gain
        through_tail = self.centred @ push - width * self.centre[:, :, None] * tail_excess[:, None]
        volume = np.linalg.solve(
            self.own, volume_gain + market.aversion[:, None, None] * through_tail
        )
        demand = excess + np.einsum("a,akj->kj", market.size[:, 0], width * volume)
        premium = np.linalg.solve(self.clearing, demand)
        volume -= self.per_premium @ premium
        tail_gain = tail_gain - self.payout.T @ (width * volume)
        pushed = np.einsum("as,asj->aj", self.yielding, tail_gain)
        threshold = -(tail_excess + pushed) / self.total[:, None]
        tail = (tail_gain + threshold[:, None]) / self.curvature[:, self.count :, None]
        return np.concatenate([volume, tail], axis=1), threshold, premium

    def responses(self, *targets: float) -> tuple[Array, Array, Array, Array]:
        """The changes of `solve` for each change in the market, and `Cleared.value`.

        The first changes also lead to the path, one at each target.
        """
        market, iterate, count, aimed = self.market, self.iterate, self.count, len(targets)
        payout = market.payout[..., 1:]
        cash = market.cash[..., 1:] + np.einsum("ak,ksj->asj", self.volume, payout)
        surplus = np.einsum("as,ksj->akj", self.weights, payout)
        gain = np.concatenate([self.width[:, :, None] * surplus, -cash], axis=1)
        barrier = 1 / iterate.share - 1 / iterate.headroom
        gain[..., :aimed] += self.gain[..., None] + barrier[..., None] * targets
        excess, tail_excess = self.volume.T @ market.size[:, 1:], 0 * market.size[:, 1:]
        excess[:, :aimed] += self.excess[:, None]
        tail_excess[:, :aimed] = self.tail_excess[:, None]
        moves, threshold, premium = self.solve(gain, tail_excess, excess)

        tail_gain = -market.aversion[:, None] * market.tail_limits * self.gain[:, count:]
        changes = np.einsum("ai,aij->aj", np.hstack([self.gain[:, :count], tail_gain]), moves)
        changes += np.einsum("as,asj->aj", self.weights, cash) - self.volume @ premium
        changes -= (market.aversion * iterate.threshold)[:, None] * tail_excess
        value = (self.weights * self.cash).sum(axis=1) - self.volume @ iterate.premium
        owner = market.rent_owner
        rents = np.einsum("rs,rsj->rj", self.weights[owner], market.rents)
        per_share = (market.aversion[:, None] * market.tail_limits)[owner] * market.rents[..., 0]
        rents[:, 1:] += np.einsum("rs,rsj->rj", per_share, moves[owner, count:])
        return moves, threshold, premium, np.vstack([np.column_stack([value, changes]), rents])


def clear(market: ContractMarket, smoothing: float, earlier: Cleared | None) -> Cleared:
    """The first two changes also lead to the path at `smoothing`, and to its end."""
    agents, contracts = market.lowest.shape
    cash = market.cash[..., 0]
    half = np.full((agents, contracts + cash.shape[1]), 0.5)
    iterate = Iterate(half, half, half, half, cash.mean(axis=1), market.anchor)
    target = 1 + float(np.abs(Linearisation(market, iterate, market.anchor).gain).mean())
    if earlier is not None:
        moved = np.abs(
            Linearisation(market, earlier.iterate, market.anchor).cash - earlier.cash
        ).max()
        moved += np.abs(market.size[:, 0] - earlier.market.size[:, 0]).max()
        iterate, target = replace(earlier.iterate), min(target, max(moved, earlier.smoothing))
    _follow_path(market, iterate, max(target, smoothing), smoothing)
    tails = iterate.share[:, contracts:]
    lag = (market.aversion[:, None] * market.inertia * np.abs(tails - market.tail_anchor)).max()
    lag *= min(LAG_COUNTS_BELOW / smoothing, 1.0) ** 0.5
    market = replace(market, tail_anchor=tails, inertia=market.next_inertia)
    here = Linearisation(market, iterate, iterate.premium)
    return Cleared(
        premium=iterate.premium + market.mean_payout,
        volume=here.volume,
        value=here.responses(smoothing, 0.0)[-1],
        imbalance=max(float(np.abs(here.excess * market.spread).max(initial=0.0)), float(lag)),
        market=market,
        iterate=iterate,
        smoothing=smoothing,
    )


def _follow_path(market: ContractMarket, iterate: Iterate, target: float, smoothing: float) -> None:
    iterate.move_inside(Linearisation(market, iterate, market.anchor).gain, target)
    settled = 0
    for _ in range(MOST_ITERATIONS):
        here = Linearisation(market, iterate, market.anchor)
        gain = here.gain + target / iterate.share - target / iterate.headroom
        changes = here.solve(gain[..., None], here.tail_excess[:, None], here.excess[:, None])
        move, threshold, premium = (change[..., 0] for change in changes)
        length = iterate.advance(move, threshold, premium, target)
        settled = settled + 1 if length == 1 and target == smoothing else 0
        if settled == 4:
            return
        target = next_target(target, length, smoothing)
