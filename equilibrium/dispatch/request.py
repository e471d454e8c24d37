"""What a dispatch is asked for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kkt.market import Array

NO_POWER = 1e-30  # MW; a smaller store is not built


@dataclass(frozen=True, eq=False)
class Leeway:
    """How far a dispatch may depart from the exact one, on a method's way to an equilibrium."""

    # The balance gives way around the last prices, by this share of peak demand for a high price to
    # double. A carbon cap gives way with it, and by at least the share `cap` of itself.
    balance: float = 0.0
    cap: float = 0.0
    # (stores,) The least smoothing of each store that is not built. It moves no price, yet it
    # takes the most iterations, as no price answers it. Its margin is then an upper bound.
    idle_smoothing: Array | float = 0.0
    # The share by which margins may be out. Where that allows, siblings are predicted from their
    # leaders, until a chain of runs has once dispatched them.
    roughness: float = 0.0


@dataclass(frozen=True, eq=False)
class Request:
    """As in `Dispatcher.run`."""

    capacity: Array  # (technologies,) MW
    smoothing: float
    design: Array  # (design choices, 2)
    leeway: Leeway
    varied: NDArray[np.intp]  # as in `Siblings`, if they are predicted; or else none

    def least_smoothing(self, generators: int) -> Array:
        """(stores,) Zero where the smoothing is the request's own."""
        least = (self.capacity[generators:] <= NO_POWER) * self.leeway.idle_smoothing
        return np.where(least > self.smoothing, least, 0.0)
