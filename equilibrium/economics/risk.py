"""Risk-adjusted value: a blend of the mean and the mean of the worst outcomes (CVaR)."""

import numpy as np

from kkt.market import Array, Risk


def tail_shares(risk: Risk, outcomes: Array, probabilities: Array) -> Array:
    """Each scenario's share of the tail. A scenario on the tail's edge counts in part."""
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
