"""The conditions of an agent's risk-adjusted value, in the linear form that INV and CON share."""

from dataclasses import dataclass

import numpy as np

from kkt.conditions.system import Places, System, Terms
from kkt.market import Market, Risk


@dataclass(frozen=True, eq=False)
class Attitude:
    """How one agent judges outcomes that differ by scenario."""

    places: Places  # the agent, along the scenarios
    risk: Risk
    probabilities: Terms  # (scenarios,) variables, where risk trading is complete
    scale: float = 1.0  # the money that the agent's gains are compared with

    @property
    def place(self) -> Places:
        return Places(self.places.agent)

    @property
    def is_neutral(self) -> bool:
        return self.risk.is_neutral or len(self.probabilities) == 1


@dataclass(frozen=True)
class Valuation:
    value: Terms
    weights: Terms  # (scenarios,) probabilities under which the value is a mean


def along_scenarios(
    market: Market, agent: str | None = None, contract: str | None = None
) -> Places:
    return Places(agent, contract, scenarios=tuple(scenario.name for scenario in market.scenarios))


def risk_adjusted(
    system: System, position: str, attitude: Attitude, outcomes: Terms, size: float = 1.0
) -> Valuation:
    """Value = w x mean + (1 - w) x (value at risk - mean shortfall / tail probability).

    `in_tail` is the multiplier on the shortfall's definition: the part of each scenario, from 0
    to 1, that lies in the tail.
    """
    probabilities, places = attitude.probabilities, attitude.places
    mean = np.dot(probabilities, outcomes)
    if attitude.is_neutral:
        return Valuation(mean, probabilities)
    weight = attitude.risk.expectation_weight
    tail = probabilities / attitude.risk.tail_probability

    value_at_risk = system.variable(f"{position}_value_at_risk", attitude.place)
    in_tail = system.variable(f"{position}_in_tail", places)
    shortfall = system.multiplier(f"{position}_shortfall", places, value_at_risk - outcomes)
    system.complements(
        f"{position}_tail_size", attitude.place, value_at_risk, np.dot(tail, in_tail) - 1.0
    )
    # A scenario on the wrong side of the tail matters as far as it moves the value.
    scale = attitude.scale / np.maximum((1 - weight) * tail * size, np.finfo(float).eps)
    above = outcomes + shortfall - value_at_risk
    system.complements(f"{position}_tail_choice", places, in_tail, above, lower=0.0, scale=scale)
    system.complements(
        f"{position}_tail_limit", places, shortfall, 1.0 - in_tail, lower=0.0, scale=scale
    )
    value = weight * mean + (1 - weight) * (value_at_risk - np.dot(tail, shortfall))
    return Valuation(
        value=system.define(f"{position}_value", attitude.place, value),
        weights=weight * probabilities + (1 - weight) * tail * in_tail,
    )
