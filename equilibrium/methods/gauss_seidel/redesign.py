"""What an investor gains by changing its store's design, at the prices of one round.

Risk weights jump where two scenarios change places in the tail, and the best design may lie just
there. So the weights are those at the end of a short, penalised move. The gain is then continuous,
and is still zero only where no change pays.
"""

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.trading import Trader, best_responses, investors
from equilibrium.methods.gauss_seidel.admm import penalised_weights
from kkt.market import Array

HEDGE_LOT = 100.0  # annual costs at risk; so large that the penalty hardly holds a hedge back


def design_gains(outlook: Outlook, trade: Trade | None) -> tuple[Array, Array]:
    """(design choices, 2) $/MW-year for each rise by its own size: risk-adjusted, and the mean."""
    earnings, choices = outlook.earnings, outlook.market.design_choices
    adjusted, mean = np.zeros((2, len(choices), 2))
    for row, (index, choice) in enumerate(choices.items()):
        design, measure = earnings.design[row, :, 0], outlook.investors[index]
        gains = design[:, None] * (earnings.rents[row, ..., 0].T - choice.annual_cost).T
        weights = measure.probabilities
        if not measure.is_neutral:
            room = np.array([choice.least, choice.most]) / design - 1.0
            weights = _weights_ahead(outlook, trade, index, gains, room)
        adjusted[row], mean[row] = gains @ weights, gains @ measure.probabilities
    return adjusted, mean


def _weights_ahead(
    outlook: Outlook, trade: Trade | None, index: int, gains: Array, room: Array
) -> Array:
    """The two parts of a design are like two more contracts, of which it holds none."""
    money = outlook.agents.scales.annual_cost[index]
    outcomes, payout = outlook.revenue[index, :, 0], gains / money
    if trade:
        holder, net_payout = investors(outlook)[index], outlook.net_payout(trade.premium)
        hedge = best_responses([holder], net_payout)[0].volume
        lot = HEDGE_LOT * money / np.hypot(money, net_payout.std(axis=1))  # MW
        outcomes = outcomes + hedge @ net_payout
        payout = np.vstack([payout, net_payout * lot[:, None] / money])
        room = np.hstack([room, (np.array([holder.lowest, holder.highest]) - hedge) / lot])
    return penalised_weights(Trader(outlook.investors[index], outcomes / money, *room), payout)
