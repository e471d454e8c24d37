"""Risk-adjusted value: a blend of the mean and the mean of the worst outcomes (CVaR)."""

import numpy as np

from kkt.market import Array, Risk


def tail_shares(risk: Risk, outcomes: Array, probabilities: Array) -> Array:
    """Each scenario's share of the tail. The last one in may fit only partly."""
    order = np.argsort(outcomes, kind="stable")
    ranked = probabilities[order]
    worse = np.cumsum(ranked) - ranked
    shares = np.empty(len(order))
    shares[order] = np.clip(risk.tail_probability - worse, 0.0, ranked)
    return shares / shares.sum()


def risk_weights(risk: Risk, outcomes: Array, probabilities: Array) -> Array:
    """The probabilities under which the mean of `outcomes` is their risk-adjusted value."""
    if risk.is_neutral:
        return probabilities
    weight = risk.expectation_weight
    return weight * probabilities + (1 - weight) * tail_shares(risk, outcomes, probabilities)


def risk_adjusted_value(risk: Risk, outcomes: Array, probabilities: Array) -> float:
    return float(risk_weights(risk, outcomes, probabilities) @ outcomes)


def weight_limits(risk: Risk, probabilities: Array) -> tuple[Array, Array]:
    """The least and the most weight that each scenario can have, whatever the outcomes."""
    if risk.is_neutral:
        return probabilities, probabilities
    weight = risk.expectation_weight
    tail = np.minimum(probabilities / risk.tail_probability, 1.0)
    return weight * probabilities, weight * probabilities + (1 - weight) * tail


def within_weight_limits(risk: Risk, weights: Array, probabilities: Array) -> Array:
    """Nearly admissible risk weights, moved inside their limits and made to add up to one."""
    least, most = weight_limits(risk, probabilities)
    weights = np.clip(weights, least, most)
    missing = 1.0 - weights.sum()
    room = most - weights if missing > 0 else weights - least
    # Weights between their limits are on the tail's edge, so moving them costs the least.
    between = room * ((least < weights) & (weights < most))
    room = between if between.sum() >= abs(missing) else room
    return weights + missing * room / room.sum() if room.sum() > 0 else weights
