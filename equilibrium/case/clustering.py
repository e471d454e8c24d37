"""Chronological clustering (Pineda and Morales 2018): Ward's criterion between neighbours.

Every sum is a plain loop in a fixed order, so that the same series gives the same steps each time.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from equilibrium.compiling import compiled_exactly
from kkt.market import Array, Period

Indices = NDArray[np.int64]


def cluster(hours: Array, values: Array, steps: int) -> tuple[Array, Array]:
    """Merge neighbours until `steps` remain; each holds the hour-weighted mean of its members.

    `hours` is (n,) and `values` is (columns, n). The result has the same form.
    """
    return cluster_periods(hours, values, steps, ())[:2]


def cluster_periods(
    hours: Array, values: Array, steps: int, periods: tuple[Period, ...]
) -> tuple[Array, Array, tuple[Period, ...]]:
    """As `cluster`, within periods. A step weighs in the criterion as often as it repeats."""
    count = len(hours)
    if steps >= count:
        return hours, values, periods
    lengths = [period.steps for period in periods] or [count]
    labels = np.repeat(np.arange(len(lengths)), lengths)
    repeats = np.array([period.repeats for period in periods] or [1.0])
    hours = np.array(hours, dtype=np.float64)
    values = np.array(values, dtype=np.float64, order="C")
    weights = hours * repeats[labels]
    scores = np.zeros((count, len(values)))
    for index, column in enumerate(values):
        scores[:, index] = _z_scores(weights, column)
    starts = _ward_starts(weights, scores, labels, max(steps, len(lengths)))
    merged_hours = np.add.reduceat(hours, starts)
    means = np.add.reduceat(values * hours, starts, axis=1) / merged_hours
    # Rounding could otherwise carry a mean of ones to just above one.
    lowest = np.minimum.reduceat(values, starts, axis=1)
    highest = np.maximum.reduceat(values, starts, axis=1)
    kept = np.bincount(labels[starts]).tolist()
    merged = tuple(replace(period, steps=kept[row]) for row, period in enumerate(periods))
    return merged_hours, np.clip(means, lowest, highest), merged


def _z_scores(hours: Array, column: Array) -> Array:
    extent = column.max() - column.min()
    if extent == 0:
        return np.zeros_like(column)
    unit = (column - column.min()) / extent  # its square can neither overflow nor vanish
    shares = hours / np.cumsum(hours)[-1]
    centred = unit - np.cumsum(shares * unit)[-1]
    return centred / np.sqrt(np.cumsum(shares * centred * centred)[-1])


def _ward_starts(hours: Array, scores: Array, labels: Indices, steps: int) -> Indices:
    """The first member of each cluster."""
    count = len(hours)
    leaves = 1 << (count - 1).bit_length()
    following, preceding = np.arange(1, count + 2), np.arange(-1, count)
    costs = np.full(leaves, np.inf)
    # Node i of the tournament has children 2i and 2i + 1. With equal costs the leftmost leaf wins.
    levels = [np.arange(0, leaves, leaves >> depth) for depth in range(leaves.bit_length())]
    winners = np.concatenate([np.zeros(1, dtype=np.int64), *levels])
    weights = hours.copy()
    _merge(weights, scores, labels, following, preceding, costs, winners, count - steps)
    return np.flatnonzero(weights)


@compiled_exactly
def _merge(
    weights: Array,
    means: Array,
    labels: Indices,
    following: Indices,
    preceding: Indices,
    costs: Array,
    winners: Indices,
    merges: int,
) -> None:
    """Make the cheapest merge, `merges` times, each in O(log n).

    A cluster is known by its first member, and `costs` holds the cost of merging it with the
    next. A cluster that has been absorbed is left with zero weight.
    """
    count = len(weights)
    for left in range(count - 1):
        _set_cost(costs, winners, left, _ward_cost(weights, means, labels, left, left + 1))
    for _ in range(merges):
        left = winners[1]
        right = following[left]
        before, after = preceding[left], following[right]
        weights[left] += weights[right]
        share = weights[right] / weights[left]
        for column in range(means.shape[1]):
            means[left, column] += share * (means[right, column] - means[left, column])
        weights[right] = 0.0
        following[left], preceding[after] = after, left
        _set_cost(costs, winners, right, np.inf)
        cost = _ward_cost(weights, means, labels, left, after) if after < count else np.inf
        _set_cost(costs, winners, left, cost)
        if before >= 0:
            _set_cost(costs, winners, before, _ward_cost(weights, means, labels, before, left))


@compiled_exactly
def _ward_cost(weights: Array, means: Array, labels: Indices, left: int, right: int) -> float:
    """The rise in the hour-weighted sum of squares if two clusters merge."""
    if labels[left] != labels[right]:  # of different periods
        return np.inf
    distance = 0.0
    for column in range(means.shape[1]):
        difference = means[left, column] - means[right, column]
        distance += difference * difference
    return distance * weights[left] * (weights[right] / (weights[left] + weights[right]))


@compiled_exactly
def _set_cost(costs: Array, winners: Indices, leaf: int, cost: float) -> None:
    costs[leaf] = cost
    node = (len(costs) + leaf) >> 1
    while node > 0:
        left, right = winners[2 * node], winners[2 * node + 1]
        winner = left if costs[left] <= costs[right] else right
        if winner == winners[node] and winner != leaf:
            break  # nothing above can change
        winners[node] = winner
        node >>= 1
