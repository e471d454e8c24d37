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

from kkt.market import Array

STIFFNESS = 1e-8  # bounds the cancellation in the Newton system; it does not move the answer
MOST_ITERATIONS = 400
LAG_COUNTS_BELOW = 1e-9  # the smoothing; at a higher one, tails that lag are no cause to wait


@dataclass(frozen=True, eq=False, kw_only=True)
class ContractMarket:
    """The last axis of `size`, `cash` and `payout` is a value followed by its changes."""

    size: Array  # (agents, 1 + changes)
    cash: Array  # (agents, scenarios, 1 + changes) per MW, before contracts
    payout: Array  # (contracts, scenarios, 1 + changes)
    mean_payout: Array  # (contracts,) taken off payouts and premiums, so the anchor moves with it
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
class _Iterate:
    """Each agent's shares are its volumes, then its tail weights."""

    share: Array  # (agents, contracts + scenarios), like the next three
    headroom: Array
    at_lower: Array
    at_upper: Array
    threshold: Array  # (agents,) value at risk
    premium: Array  # (contracts,)


@dataclass(frozen=True, eq=False)
class Cleared:
    premium: Array  # (contracts,)
    volume: Array  # (agents, contracts) per MW
    value: Array  # (agents, 1 + changes) risk-adjusted, per MW
    imbalance: float  # the volume that does not clear, times the spread of its payout
    # For the next round to start from.
    inertia: Array
    iterate: _Iterate
    smoothing: float
    cash: Array
    size: Array


class _Linearisation:
    """The conditions at an iterate, and Newton's system there."""

    def __init__(self, market: ContractMarket, iterate: _Iterate, anchor: Array) -> None:
        self.market, self.payout, self.count = market, market.payout[..., 0], len(anchor)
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


def clear(market: ContractMarket, smoothing: float, earlier: Cleared | None) -> Cleared:
    """The first two changes also lead to the path at `smoothing`, and to its end."""
    agents, contracts = market.lowest.shape
    cash = market.cash[..., 0]
    half = np.full((agents, contracts + cash.shape[1]), 0.5)
    iterate = _Iterate(half, half, half, half, cash.mean(axis=1), market.anchor)
    target = 1 + float(np.abs(_Linearisation(market, iterate, market.anchor).gain).mean())
    if earlier is not None:
        moved = np.abs(
            _Linearisation(market, earlier.iterate, market.anchor).cash - earlier.cash
        ).max()
        moved += np.abs(market.size[:, 0] - earlier.size).max()
        iterate, target = replace(earlier.iterate), min(target, max(moved, earlier.smoothing))
    _follow_path(market, iterate, max(target, smoothing), smoothing)
    tails = iterate.share[:, contracts:]
    lag = (market.aversion[:, None] * market.inertia * np.abs(tails - market.tail_anchor)).max()
    lag *= min(LAG_COUNTS_BELOW / smoothing, 1.0) ** 0.5
    market = replace(market, tail_anchor=tails, inertia=market.next_inertia)
    here = _Linearisation(market, iterate, iterate.premium)
    return Cleared(
        premium=iterate.premium + market.mean_payout,
        volume=here.volume,
        value=_values(market, iterate, here, smoothing),
        imbalance=max(float(np.abs(here.excess * market.spread).max()), float(lag)),
        inertia=market.inertia,
        iterate=iterate,
        smoothing=smoothing,
        cash=here.cash,
        size=market.size[:, 0],
    )


def _follow_path(
    market: ContractMarket, iterate: _Iterate, target: float, smoothing: float
) -> None:
    gain = _Linearisation(market, iterate, market.anchor).gain
    iterate.at_lower, iterate.at_upper = target + np.maximum(-gain, 0), target + np.maximum(gain, 0)
    share = np.maximum(iterate.share, 0.5 * target / iterate.at_lower)
    headroom = np.maximum(iterate.headroom, 0.5 * target / iterate.at_upper)
    iterate.share, iterate.headroom = share / (share + headroom), headroom / (share + headroom)
    settled = 0
    for _ in range(MOST_ITERATIONS):
        length = _step(market, iterate, target)
        settled = settled + 1 if length == 1 and target == smoothing else 0
        if settled == 4:
            return
        # With many scenarios, a target that runs ahead of the iterate makes every step short.
        if length > 0.7:
            target = max(smoothing, target * (0.1 if length == 1 else 0.3))


def _step(market: ContractMarket, iterate: _Iterate, target: float) -> float:
    """One Newton step towards the path at `target`; returns the part of it that was taken."""
    share, headroom = iterate.share, iterate.headroom
    lower, upper = iterate.at_lower, iterate.at_upper
    here = _Linearisation(market, iterate, market.anchor)
    gain = here.gain + target / share - target / headroom
    changes = here.solve(gain[..., None], here.tail_excess[:, None], here.excess[:, None])
    move, threshold, premium = (change[..., 0] for change in changes)
    lower_change = (target - lower * move) / share - lower
    upper_change = (target + upper * move) / headroom - upper
    shrinking = [-move / share, move / headroom, -lower_change / lower, -upper_change / upper]
    length = 0.99 / max(0.99, np.max(shrinking))
    iterate.share, iterate.headroom = share + length * move, headroom - length * move
    iterate.at_lower = np.maximum(lower + length * lower_change, 0.1 * target / iterate.share)
    iterate.at_upper = np.maximum(upper + length * upper_change, 0.1 * target / iterate.headroom)
    iterate.threshold = iterate.threshold + length * threshold
    iterate.premium = iterate.premium + length * premium
    return float(length)


def _values(
    market: ContractMarket, iterate: _Iterate, here: _Linearisation, smoothing: float
) -> Array:
    count, payout = here.count, market.payout[..., 1:]
    cash = market.cash[..., 1:] + np.einsum("ak,ksj->asj", here.volume, payout)
    surplus = np.einsum("as,ksj->akj", here.weights, payout)
    gain = np.concatenate([here.width[:, :, None] * surplus, -cash], axis=1)
    gain[..., :2] += here.gain[..., None]
    gain[..., 0] += smoothing / iterate.share - smoothing / iterate.headroom
    excess = here.volume.T @ market.size[:, 1:]
    excess[:, :2] += here.excess[:, None]
    moves, _, premium = here.solve(gain, np.zeros(market.size[:, 1:].shape), excess)
    tail_gain = -market.aversion[:, None] * market.tail_limits * here.gain[:, count:]
    by_moves = np.einsum("ai,aij->aj", np.hstack([here.gain[:, :count], tail_gain]), moves)
    changes = np.einsum("as,asj->aj", here.weights, cash) - here.volume @ premium + by_moves
    value = (here.weights * here.cash).sum(axis=1) - here.volume @ iterate.premium
    return np.column_stack([value, changes])
