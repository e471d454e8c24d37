"""The premiums that an investor and the consumer would both accept for one contract."""

from typing import NamedTuple

import numpy as np

from equilibrium.economics.consumer import consumer_probabilities
from equilibrium.economics.risk import risk_adjusted_value, risk_weights
from equilibrium.economics.scales import peak_demand
from kkt.market import Array, Market

# The share of peak demand that stands for a volume's limit at zero. It is large enough that the
# payout, not a solver's noise, orders the scenarios in which the consumer fares equally well.
FIRST_VOLUME = 1e-7
WEIGHT_ROUNDING = 1e-14


class AcceptableRange(NamedTuple):
    """In $/MW-year."""

    lowest: float  # the consumer's risk-adjusted loss
    highest: float  # the investor's risk-adjusted gain

    @property
    def has_deal(self) -> bool:
        return self.lowest <= self.highest

    def premium(self, investor_bargaining_power: float) -> float:
        return self.highest - investor_bargaining_power * (self.highest - self.lowest)


def acceptable_range(
    market: Market, index: int, margins: Array, payout: Array, outcomes: Array, volume: float
) -> AcceptableRange:
    """For `volume` MW of technology `index`.

    Arrays are (scenarios,): its margins, the contract's payout, and `consumer_outcomes`.
    """
    return AcceptableRange(
        lowest=consumer_loss(market, outcomes, payout, volume),
        highest=signing_gain(market, index, margins, payout),
    )


def signing_gain(market: Market, index: int, margins: Array, payout: Array) -> float:
    """$/MW-year of risk-adjusted value that a MW with these margins gains from this payout."""
    risk, probabilities = market.technologies[index].risk, market.probabilities
    signed = risk_adjusted_value(risk, margins + payout, probabilities)
    return signed - risk_adjusted_value(risk, margins, probabilities)


def consumer_loss(market: Market, outcomes: Array, payout: Array, volume: float) -> float:
    """$/MW-year of risk-adjusted value that the consumer loses by paying out on `volume` MW.

    The two values are too large to subtract. Their difference is the payout under the new
    weights, plus what the shift of weight between scenarios is worth.
    """
    volume = max(volume, FIRST_VOLUME * peak_demand(market))
    risk, probabilities = market.consumer_risk, consumer_probabilities(market)
    before = risk_weights(risk, outcomes, probabilities)
    after = risk_weights(risk, outcomes - volume * payout, probabilities)
    loss = float(after @ payout)
    moved = np.abs(before - after) > WEIGHT_ROUNDING
    if moved.any():
        loss += float((before - after)[moved] @ (outcomes[moved] - outcomes[moved].mean())) / volume
    return loss
