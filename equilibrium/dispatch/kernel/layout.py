"""The kernel's arrays. Units are the market's own: MW, hours and $/MWh.

Rows of shares: the generators, fixed demand, flexible demand, and then each store's charge,
discharge and level. Rows of duals: the price, and then each store's value of stored energy.
"""

from typing import NamedTuple

import numpy as np

from kkt.market import Array

DEMAND_ROWS = 2
ROWS_PER_STORE = 3


class Problem(NamedTuple):
    """One scenario's dispatch at given capacities."""

    generators: int
    hours: Array  # (steps,)
    availability: Array  # (generators, steps)
    injection: Array  # (generators + 2, steps) MW put into the grid at a share of one
    cost: Array  # (generators + 2, steps) $/MWh; minus the price cap for demand
    power: Array  # (stores,) MW, kept above zero so that the system stays symmetric
    duration: Array  # (stores,) hours
    charge_efficiency: Array  # (stores,)
    discharge_efficiency: Array  # (stores,)
    mean_hours: float  # the hours that a level's gain is spread over
    price_scale: float  # $/MWh: each bound's slack x multiplier at a smoothing of one
    # The balance gives way by elasticity x (price - anchor), which pins a price that is not unique.
    elasticity: float  # MW per $/MWh
    stiffness: float
    anchor: Array  # (steps,) $/MWh


class Iterate(NamedTuple):
    share: Array  # (rows, steps)
    headroom: Array  # (rows, steps) 1 - share, kept apart because it can be below rounding
    at_lower: Array  # (rows, steps) $/MWh, multiplier of share >= 0
    at_upper: Array  # (rows, steps) $/MWh, multiplier of share <= 1
    duals: Array  # (1 + stores, steps) $/MWh


class System(NamedTuple):
    """The factorised Newton system."""

    response: Array  # (rows, steps) change of a share per $/MWh of its gain
    price_impact: Array  # (steps,) $/MWh per MW of shortfall, stored-energy values held fixed
    coupling: Array  # (stores, steps) MW of extra draw per $/MWh of stored-energy value
    block: Array  # (steps,) scratch
    band: Array  # (steps x stores + padding, 2 x stores + 1)
    folded: Array  # (steps x stores + padding,) a right-hand side in the band's order


class Step(NamedTuple):
    gain: Array  # (rows, steps) $/MWh earned by raising a share, at the iterate
    imbalance: Array  # (1 + stores, steps) residuals of the constraints, at the iterate
    lower_target: Array  # (rows, steps) the value sought for at_lower x share, over share
    upper_target: Array  # (rows, steps) likewise for at_upper
    share: Array  # (rows, steps)
    duals: Array  # (1 + stores, steps)
    scratch: Array  # (rows, steps)


def row_count(generators: int, stores: int) -> int:
    return generators + DEMAND_ROWS + ROWS_PER_STORE * stores


def allocate(generators: int, stores: int, steps: int) -> tuple[Iterate, System, Step]:
    def rows() -> Array:
        return np.empty((row_count(generators, stores), steps))

    def duals() -> Array:
        return np.empty((1 + stores, steps))

    width = 2 * stores
    unknowns = steps * stores + 2 * width
    system = System(
        rows(),
        np.empty(steps),
        np.empty((stores, steps)),
        np.empty(steps),
        np.empty((unknowns, width + 1)),
        np.zeros(unknowns),
    )
    iterate = Iterate(rows(), rows(), rows(), rows(), duals())
    return iterate, system, Step(rows(), duals(), rows(), rows(), rows(), duals(), rows())
