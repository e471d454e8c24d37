"""Risk-adjusted value: a blend of the mean and the mean of the worst outcomes (CVaR)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kkt.market import Array, Risk

TIE = 1e-12  # of the largest outcome


@dataclass(frozen=True, eq=False)
class RiskMeasure:
    """One agent's value is the least mean of its outcomes, over weights that add up to one.

    Each weight is its `mean_weights`, plus `aversion` x a tail share from 0 to its `tail_limits`.
    """

    risk: Risk
    probabilities: Array  # (scenarios,)
    changes: Array | None = None  # (scenarios, jet - 1) in the probabilities, if they can move

    @classmethod
    def common_to(cls, risks: list[Risk], probabilities: Array) -> "RiskMeasure":
        """The one whose weights are those that all the others admit."""
        if any(risk.is_neutral for risk in risks):
            return cls(Risk(), probabilities)
        weight = max(risk.expectation_weight for risk in risks)
        most = min(
            r.expectation_weight + (1 - r.expectation_weight) / r.tail_probability for r in risks
        )
        return cls(Risk(weight, min((1 - weight) / (most - weight), 1.0)), probabilities)

    @cached_property
    def is_neutral(self) -> bool:
        return self.risk.is_neutral

    @cached_property
    def aversion(self) -> float:
        return 0.0 if self.is_neutral else 1 - self.risk.expectation_weight

    @cached_property
    def mean_weights(self) -> Array:
        return (1 - self.aversion) * self.probabilities

    @property
    def tail_limits(self) -> Array:
        """A neutral agent's tail is immaterial, and is given room for a barrier to work in."""
        return self.probabilities / (0.5 if self.is_neutral else self.risk.tail_probability)

    @property
    def limits(self) -> tuple[Array, Array]:
        """The least and the most weight that each scenario can have, whatever the outcomes."""
        least = self.mean_weights
        return least, least + self.aversion * np.minimum(self.tail_limits, 1.0)

    def weights(self, outcomes: Array) -> Array:
        """The probabilities under which the mean of `outcomes` is their risk-adjusted value."""
        if self.is_neutral:
            return self.probabilities
        return self.mean_weights + self.aversion * self._tail_shares(outcomes)

    def value(self, outcomes: Array) -> float:
        return float(self.weights(outcomes) @ outcomes)

    def value_jet(self, outcomes: Array) -> Array:
        return self.mean_jet(self.weights(outcomes[:, 0]), outcomes)

    def mean_jet(self, weights: Array, outcomes: Array) -> Array:
        """Under some of this agent's weights."""
        mean = weights @ outcomes
        if self.changes is not None:
            mean[1:] += outcomes[:, 0] @ self.changes
        return mean

    def value_at_risk(self, outcomes: Array) -> float:
        """The best outcome in the tail."""
        return float(outcomes[self._tail_shares(outcomes) > 0].max())

    def even_weights(self, outcomes: Array) -> Array:
        """Those to report. Scenarios that tie at the tail's edge, as under a floor, share their
        weight by probability, so their order does not matter."""
        weights, odds = np.array(self.weights(outcomes)), self.probabilities
        if not self.is_neutral and np.isfinite(outcomes).all():
            tied = np.abs(outcomes - self.value_at_risk(outcomes)) <= TIE * np.abs(outcomes).max()
            weights[tied] = weights[tied].sum() * (odds[tied] / odds[tied].sum())
        return weights

    def admissible(self, weights: Array) -> Array:
        """Nearly admissible weights, moved inside their limits and made to add up to one."""
        least, most = self.limits
        weights = np.clip(weights, least, most)
        missing = 1.0 - weights.sum()
        room = most - weights if missing > 0 else weights - least
        # Weights between their limits are on the tail's edge, so moving them costs the least.
        between = room * ((least < weights) & (weights < most))
        room = between if between.sum() >= abs(missing) else room
        return weights + missing * room / room.sum() if room.sum() > 0 else weights

    def _tail_shares(self, outcomes: Array) -> Array:
        """The last scenario into the tail may fit only partly."""
        order = outcomes.argsort(kind="stable")
        ranked = self.probabilities[order]
        worse = ranked.cumsum() - ranked
        shares = np.empty(len(order))
        shares[order] = np.minimum(np.maximum(self.risk.tail_probability - worse, 0.0), ranked)
        return shares / shares.sum()
