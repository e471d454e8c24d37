"""Optimal prices that no search over capacities explores.

Where supply just meets inflexible demand, a price may lie anywhere in a jump, and a small change
in capacity moves it through that jump. But if two scenarios jump at the same capacities, their
prices move together, though each is free by itself. Investors who weigh those scenarios
differently may then all break even at prices that were never tried.
"""

import numpy as np

from equilibrium.methods.newton.probe import Prober
from kkt.market import Array, Market

NUDGE = 1e-5  # of peak demand: enough to cross a jump, and too little to move a smooth margin
SMOOTHING = 1e-10  # which spreads a jump over far less than that
LEAST_JUMP = 1e-3  # of annual cost; a smaller change is taken to be smooth
ALIKE = 1e-2  # jumps whose directions differ by less are the same jump


def untried_range(prober: Prober, capacity: Array) -> Array:
    """(technologies,) How far such prices may move each profit, as a share of annual cost."""
    market, agents, untried = prober.market, prober.agents, np.zeros(len(capacity))
    if _weighs_alike(market) or not _may_jump(market):
        return untried
    movable, dispatcher = prober.fleet.movable, prober.dispatcher
    here = dispatcher.run(capacity, SMOOTHING)
    jumps = np.zeros((len(market.scenarios), len(movable), len(movable)))  # margin, by capacity
    for column, nudge in enumerate(NUDGE * prober.fleet.peak * np.eye(len(capacity))[movable]):
        less, more = (
            dispatcher.run(np.maximum(nudged, 0.0), SMOOTHING, here).margins[movable]
            for nudged in (capacity - nudge, capacity + nudge)
        )
        jumps[:, :, column] = (less - more).T / agents.scales.annual_cost[movable]
    directions, sizes, _ = np.linalg.svd(jumps)
    each_own = directions.swapaxes(1, 2)[sizes > LEAST_JUMP]
    if len(each_own) < 2 or np.linalg.matrix_rank(each_own, ALIKE) == len(each_own):
        return untried
    most_weight = np.array([agents.investors[index].limits[1] for index in movable])
    untried[movable] = np.einsum("is,sii->i", most_weight, np.abs(jumps))
    return untried


def _weighs_alike(market: Market) -> bool:
    """Then the mix is a planner's, and small changes in capacity reach every marginal value."""
    are_neutral = all(plant.risk.is_neutral or plant.is_fixed for plant in market.technologies)
    return not market.contracts and (are_neutral or market.complete_risk_trading)


def _may_jump(market: Market) -> bool:
    """Flexible demand pins every price from zero to the cap."""
    return any(
        (scenario.flexible_demand == 0).any() or (scenario.variable_cost < 0).any()
        for scenario in market.scenarios
    )
