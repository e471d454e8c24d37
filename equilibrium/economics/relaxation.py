"""How a method makes the first stage continuous in the capacities."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Relaxation:
    smoothing: float  # the share of peak demand over which a jump in a price is spread
    # A market misses clearing by this share of peak demand for each annual cost by which its price
    # leaves the last round's. That pins a price that is not unique.
    elasticity: float
