"""The ADMM's sweeps, compiled: each agent's problem is solved thousands of times, from warm.

An agent chooses volumes v to maximise its value, less premium . v, less penalty / 2 x |v - aim|^2.
Its value is the least of sum_j weight_j x (cost_j + effect_j . v) over weights within limits. The
first weights are the scenarios' risk weights and add up to one; the rest price its volume limits.
Exchanging the maximum and the minimum gives

    v = aim + (sum_j weight_j x effect_j - premium) / penalty

and leaves a QP in the weights whose gradient is cost_j + effect_j . v. An active-set method solves
it to rounding error. One scenario, the edge of the tail, absorbs the other scenarios' changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.compiling import compiled, inner
from kkt.market import Array

Indices = NDArray[np.intp]

ROUNDING = 1e-14
SPARE_PLACES = 4  # in the free set, beyond one for each contract


class Agents(NamedTuple):
    scenarios: int
    effect: Array  # (weights, contracts)
    cost: Array  # (agents, weights)
    least: Array  # (agents, weights)
    most: Array  # (agents, weights)
    weights: Array  # (agents, weights); kept from one sweep to the next


class Workspace(NamedTuple):
    free: Indices  # the edge scenario, then the weights that are between their limits
    rows: Array  # (free, contracts) effects, net of the edge scenario's
    hessian: Array  # (free, free)
    move: Array  # (free,)

    @classmethod
    def of(cls, agents: Agents) -> "Workspace":
        contracts = agents.effect.shape[1]
        size = 1 + contracts + SPARE_PLACES
        free, hessian = np.zeros(size, np.intp), np.zeros((size, size))
        return cls(free, np.zeros((size, contracts)), hessian, np.zeros(size))


@compiled
def sweep(
    agents: Agents,
    work: Workspace,
    volume: Array,
    aim: Array,
    premium: Array,
    penalty: float,
    elasticity: float,
    count: int,
) -> None:
    """Agents respond; premiums move with the imbalance; aims are volumes less a share of it."""
    traders = len(volume)
    for _ in range(count):
        for agent in range(traders):
            _respond(agents, agent, work, aim[agent], premium, penalty, volume[agent])
        for k in range(len(premium)):
            imbalance = -elasticity * premium[k]
            for agent in range(traders):
                imbalance += volume[agent, k]
            share = imbalance / (traders + penalty * elasticity)
            premium[k] += penalty * share
            for agent in range(traders):
                aim[agent, k] = volume[agent, k] - share


@inner
def _respond(
    agents: Agents,
    agent: int,
    work: Workspace,
    aim: Array,
    premium: Array,
    penalty: float,
    volume: Array,
) -> None:
    effect, weights, free = agents.effect, agents.weights[agent], work.free
    size = _free_set(agents, agent, free)
    for k in range(len(volume)):
        worth = -premium[k]
        for j in range(len(weights)):
            worth += weights[j] * effect[j, k]
        volume[k] = aim[k] + worth / penalty
    for _ in range(20 + 4 * len(weights)):
        _newton_move(agents, agent, work, size, penalty, volume)
        blocked = _advance(agents, agent, work, size, penalty, volume)
        if blocked >= 0:
            size = _release(agents, free, size, blocked)
            continue
        entering = _most_wanted(agents, agent, work, size, volume)
        if entering < 0 or size == len(free):
            return
        free[size] = entering
        size += 1


@inner
def _free_set(agents: Agents, agent: int, free: Indices) -> int:
    size, has_edge = 1, False
    free[0] = 0
    for j in range(len(agents.effect)):
        if agents.least[agent, j] < agents.weights[agent, j] < agents.most[agent, j]:
            if j < agents.scenarios and not has_edge:
                free[0], has_edge = j, True
            elif size < len(free):
                free[size] = j
                size += 1
    return size


@inner
def _gradient(agents: Agents, agent: int, j: int, volume: Array) -> float:
    gradient = agents.cost[agent, j]
    for k in range(len(volume)):
        gradient += agents.effect[j, k] * volume[k]
    return gradient


@inner
def _newton_move(
    agents: Agents, agent: int, work: Workspace, size: int, penalty: float, volume: Array
) -> None:
    """The best move of the free weights. Along a flat direction it is huge, and meets a limit."""
    free, rows, hessian, move = work.free, work.rows, work.hessian, work.move
    at_edge = _gradient(agents, agent, free[0], volume)
    for i in range(1, size):
        in_sum = 1.0 if free[i] < agents.scenarios else 0.0
        move[i] = penalty * (in_sum * at_edge - _gradient(agents, agent, free[i], volume))
        for k in range(len(volume)):
            rows[i, k] = agents.effect[free[i], k] - in_sum * agents.effect[free[0], k]
        for other in range(1, i + 1):
            product = 0.0
            for k in range(len(volume)):
                product += rows[i, k] * rows[other, k]
            hessian[i, other] = hessian[other, i] = product
        hessian[i, i] += ROUNDING * hessian[i, i] + ROUNDING**2
    for i in range(1, size):
        for below in range(i + 1, size):
            factor = hessian[below, i] / hessian[i, i]
            move[below] -= factor * move[i]
            for column in range(i, size):
                hessian[below, column] -= factor * hessian[i, column]
            hessian[below, below] = max(hessian[below, below], ROUNDING**2)
    move[0] = 0.0
    for i in range(size - 1, 0, -1):
        for column in range(i + 1, size):
            move[i] -= hessian[i, column] * move[column]
        move[i] /= hessian[i, i]
        if free[i] < agents.scenarios:
            move[0] -= move[i]


@inner
def _advance(
    agents: Agents, agent: int, work: Workspace, size: int, penalty: float, volume: Array
) -> int:
    """Move as far as the limits allow. Returns the place that met one, or -1."""
    weights, length, blocked, met = agents.weights[agent], 1.0, -1, 0.0
    for i in range(size):
        j, move = work.free[i], work.move[i]
        limit = agents.most[agent, j] if move > 0 else agents.least[agent, j]
        if move != 0 and (limit - weights[j]) / move < length:
            length, blocked, met = max((limit - weights[j]) / move, 0.0), i, limit
    for i in range(size):
        weights[work.free[i]] += length * work.move[i]
        if i > 0:
            for k in range(len(volume)):
                volume[k] += length * work.move[i] * work.rows[i, k] / penalty
    if blocked >= 0:
        weights[work.free[blocked]] = met
    return blocked


@inner
def _release(agents: Agents, free: Indices, size: int, place: int) -> int:
    """Take a weight out of the free set. If it was the edge, another scenario takes over."""
    if place == 0:
        for i in range(1, size):
            if free[i] < agents.scenarios:
                place = i
        free[0] = free[place]
    free[place] = free[size - 1]
    return size - 1


@inner
def _most_wanted(agents: Agents, agent: int, work: Workspace, size: int, volume: Array) -> int:
    """The weight at a limit whose move would lower the value fastest, or -1."""
    at_edge = _gradient(agents, agent, work.free[0], volume)
    entering, steepest = -1, 0.0
    for j in range(len(agents.effect)):
        gradient = _gradient(agents, agent, j, volume)
        noise = ROUNDING * (abs(agents.cost[agent, j]) + abs(gradient) + 1)
        if j < agents.scenarios:
            gradient -= at_edge
        limit = agents.most[agent, j] if gradient < 0 else agents.least[agent, j]
        if agents.weights[agent, j] != limit and abs(gradient) > max(steepest, noise):
            is_free = False
            for i in range(size):
                is_free |= work.free[i] == j
            if not is_free:
                entering, steepest = j, abs(gradient)
    return entering
