"""A market's profits at given capacities, scaled for `entry`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch
from equilibrium.economics.first_stage import Valuation
from equilibrium.methods.newton.entry import EntryModel
from kkt.market import Array

LEAST_SMOOTHING = 1e-12


def final_smoothing(tolerance: float) -> float:
    return max(1e-3 * tolerance, LEAST_SMOOTHING)


@dataclass(frozen=True)
class Elasticity:
    """How far markets give way around the last round's prices. More turns jumps into ramps, but
    then prices take more rounds to settle."""

    balance: float = 0.0  # as in `Leeway`
    clearing: float = 1e-3  # of the first stage's markets, as in `Relaxation`
    cap: float = 0.0  # of carbon, as in `Leeway`
    is_rough: bool = False  # a dispatch need be no more exact than the round can make use of


@dataclass(frozen=True, eq=False)
class Probe:
    dispatch: Dispatch
    valuation: Valuation
    edges: Array  # (3, unknowns) as in EntryModel, like the next two
    capacity: Array  # (unknowns,)
    profit: Array  # (2, unknowns, 1 + changes)
    weights: Array  # (unknowns,)
    designed_at: float = np.inf  # the smoothing at which stores not built last chose their designs

    @property
    def smoothing(self) -> float:
        return self.dispatch.smoothing

    @property
    def slopes(self) -> Array:
        return self.profit[..., 3:]

    @property
    def imbalance(self) -> float:
        """How far markets are from clearing."""
        return max(self.dispatch.imbalance, self.valuation.imbalance)

    @property
    def given_way(self) -> float:
        """The part of that which comes from their give."""
        return max(self.dispatch.imbalance, self.valuation.given_way)

    def prediction(self, smoothing: float | None) -> Array:
        """(3,) Weights on the first entries of a jet, as in `model`."""
        kept = (smoothing or 0.0) / self.smoothing
        return np.array([1.0, kept, 1 - kept] if smoothing else [1.0, 0.0, 0.0])

    def model(self, smoothing: float | None) -> EntryModel:
        """Profits as predicted on the central path at this or a lower smoothing, with prices
        anchored anew. With None, they are as found."""
        profit = self.profit[..., :3] @ self.prediction(smoothing)
        return EntryModel(self.edges, self.capacity, profit, self.slopes, self.weights)

    @property
    def found(self) -> EntryModel:
        return EntryModel(self.edges, self.capacity, self.profit[..., 0], self.slopes, self.weights)

    @cached_property
    def residual(self) -> float:
        """An estimate of the certificate's."""
        is_finite = np.isfinite(self.profit).all() and np.isfinite(self.imbalance)
        return max(self.found.residual(), self.imbalance, self.smoothing) if is_finite else np.inf
