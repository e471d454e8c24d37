"""What signing one contract is worth to its investor, and what it costs the consumer."""

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.payouts import underlying
from equilibrium.economics.scales import NO_VOLUME
from kkt.market import Array

WEIGHT_ROUNDING = 1e-14


def investor_gain(outlook: Outlook, row: int) -> Array:
    """(jet,) $/MW-year of risk-adjusted value: the highest premium that it would pay."""
    index = underlying(outlook.market.contracts[row])
    signed = outlook.investors[index].value_jet(outlook.revenue[index] + outlook.payout[row])
    return signed - outlook.merchant[index]


def consumer_loss(outlook: Outlook, row: int, volume: Array) -> Array:
    """(jet,) $/MW-year of risk-adjusted value, on a (jet,) of MW: the lowest premium it accepts.

    The two values are too large to subtract. Their difference is the payout under the new
    weights, plus what the shift of weight between scenarios is worth.
    """
    least = NO_VOLUME * outlook.agents.scales.power
    if volume[0] < least:
        volume = least * outlook.earnings.one
    consumer, outcomes, payout = outlook.consumer, outlook.consumer_outcomes, outlook.payout[row]
    after = consumer.weights(outcomes[:, 0] - volume[0] * payout[:, 0])
    shift, loss = consumer.weights(outcomes[:, 0]) - after, consumer.mean_jet(after, payout)
    if (moved := np.abs(shift) > WEIGHT_ROUNDING).any():
        reordering = shift[moved] @ (outcomes[moved] - outcomes[moved].mean(axis=0)) / volume[0]
        reordering[1:] -= reordering[0] * volume[1:] / volume[0]
        loss += reordering
    return loss


def offered_volume(outlook: Outlook, row: int) -> Array:
    """(jet,) MW: the capacity, up to the contract's limit."""
    contract = outlook.market.contracts[row]
    capacity = outlook.capacity[underlying(contract)]
    if capacity[0] <= contract.max_volume:
        return capacity
    return contract.max_volume * outlook.earnings.one
