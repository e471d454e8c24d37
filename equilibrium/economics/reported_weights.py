"""Which risk weights to report. Where outcomes tie at the tail's edge, many give the same value.

Contracts make such ties the rule: a floor levels the worst years, and a hedge is bought up to the
point where two scenarios change places.
"""

import numpy as np

from equilibrium.economics.risk import (
    risk_adjusted_value,
    risk_weights,
    tail_shares,
    within_weight_limits,
)
from equilibrium.economics.trading import (
    Trader,
    solve_lp,
    variable_limits,
    weight_costs,
    weight_rows,
)
from kkt.market import Array, Risk

TIE = 1e-12  # of the largest outcome
NEAR_BEST = 1e-5  # of the most money at stake


def even_weights(risk: Risk, outcomes: Array, probabilities: Array) -> Array:
    """Tied scenarios share their weight by probability, so their order does not matter."""
    weights = np.array(risk_weights(risk, outcomes, probabilities))
    if not risk.is_neutral and np.isfinite(outcomes).all():
        edge = outcomes[tail_shares(risk, outcomes, probabilities) > 0].max()
        tied = np.abs(outcomes - edge) <= TIE * np.abs(outcomes).max()
        weights[tied] = weights[tied].sum() * (probabilities[tied] / probabilities[tied].sum())
    return weights


def trading_weights(trader: Trader, volume: Array, net_payout: Array) -> Array:
    """The weights under which the trader wants no other volume, if this one is its best.

    Under them, a contract held strictly inside its limits is worth exactly its premium.
    """
    risk, probabilities = trader.risk, trader.probabilities
    outcomes = trader.outcomes + volume @ net_payout
    size = float(np.abs([trader.lowest, trader.highest]).max())
    money = float(np.abs(net_payout).mean())
    if size * money > 0 and not risk.is_neutral:
        rows = weight_rows(net_payout / money).tocsc()
        total = np.eye(rows.shape[0])[0]
        found, _ = solve_lp(
            weight_costs(trader, money) / size, rows, total, variable_limits(trader)
        )
        weights = within_weight_limits(risk, found[: len(outcomes)], probabilities)
        excess = weights @ outcomes - risk_adjusted_value(risk, outcomes, probabilities)
        if excess <= NEAR_BEST * max(size * money, np.ptp(outcomes)):
            return weights
    return even_weights(risk, outcomes, probabilities)
