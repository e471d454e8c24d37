"""Optimal prices that no search over capacities explores.

Where supply just meets inflexible demand, a price may lie anywhere in a jump, and a small change
in capacity moves it through that jump. But if two scenarios jump at the same capacities, their
prices move together, though each is free by itself. Investors who weigh those scenarios
differently may then all break even at prices that were never tried.
"""

import numpy as np

from equilibrium.economics.risk import RiskMeasure
from equilibrium.methods.newton.probe import Prober
from kkt.market import Array, Market

NUDGE = 1e-5  # of peak demand: enough to cross a jump, and too little to move a smooth margin
SMOOTHING = 1e-10  # which spreads a jump over far less than that
LEAST_JUMP = 1e-3  # of annual cost; a smaller change is taken to be smooth
ALIKE = 1e-2  # jumps whose directions differ by less are the same jump


def untried_range(prober: Prober, capacity: Array) -> Array:
    """(technologies,) How far such prices may move each profit, as a share of annual cost."""
    market, movable, untried = prober.market, prober.fleet.movable, np.zeros(len(capacity))
    if not _may_jump(market):
        return untried
    here = prober.dispatcher.run(capacity, SMOOTHING)
    nudges = NUDGE * prober.fleet.peak * np.eye(len(capacity))[movable]
    # Each is (nudged technology, technology, scenario): margins, as shares of annual cost.
    highest, lowest = (
        np.array([prober.dispatcher.run(each, SMOOTHING, here).margins[movable] for each in nudged])
        / prober.cost_scale[:, None]
        for nudged in (np.maximum(capacity - nudges, 0.0), capacity + nudges)
    )
    directions, sizes, _ = np.linalg.svd((highest - lowest).T)
    jumps = directions.swapaxes(1, 2)[sizes > LEAST_JUMP]
    if len(jumps) > 1 and np.linalg.matrix_rank(jumps, ALIKE) < len(jumps):
        for row, index in enumerate(movable):
            low, high = lowest[row, row], highest[row, row]
            weights = _own_weights(market, prober.agents.investors[index], low, high)
            untried[index] = weights @ np.abs(high - low)
    return untried


def _own_weights(market: Market, investor: RiskMeasure, lowest: Array, highest: Array) -> Array:
    """(scenarios,) The most weight that is not in proportion to everyone else's."""
    least, most = investor.limits
    if market.contracts:  # which may pay on any price, and reorder the scenarios
        return most
    if market.complete_risk_trading:
        return 0 * most
    return (most - least) * (lowest <= investor.value_at_risk(highest))


def _may_jump(market: Market) -> bool:
    """Flexible demand pins every price from zero to the cap."""
    return any(
        (scenario.flexible_demand == 0).any() or (scenario.variable_cost < 0).any()
        for scenario in market.scenarios
    )
