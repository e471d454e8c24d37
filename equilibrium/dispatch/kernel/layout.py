"""The kernel's arrays. Units are the market's own: MW, hours and $/MWh.

Rows of shares: the generators, fixed demand, flexible demand, the backstop, and then each store's
charge, discharge and level. Rows of duals: the price, and then each store's value of stored energy.

The backstop is a generator dearer than the price cap, so it never runs. It gives a step with no
other supply an interior, without which that step's price would be unbounded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kkt.market import Array

MARKET_ROWS = 3
ROWS_PER_STORE = 3


class Problem(NamedTuple):
    """One scenario's dispatch at given capacities."""

    generators: int
    hours: Array  # (steps,)
    availability: Array  # (generators, steps)
    variable_cost: Array  # (generators, steps) $/MWh
    injection: Array  # (generators + 3, steps) MW put into the grid at a share of one
    cost: Array  # (generators + 3, steps) $/MWh; minus the cap for demand; zero with no injection
    power: Array  # (stores,) MW, kept above zero so that the system stays symmetric
    duration: Array  # (stores,) hours
    charge_efficiency: Array  # (stores,)
    discharge_efficiency: Array  # (stores,)
    mean_hours: float  # the hours that a level's gain is spread over
    smoothing: float  # the point of the central path to stop at
    accuracy: float  # the most that the last step may change prices, as a share of them
    peak: float  # MW
    price_scale: float  # $/MWh
    barrier_weight: Array  # (rows,) $/MWh: each bound's slack x multiplier at a smoothing of one
    # The balance gives way by elasticity x (price - anchor), which pins a price that is not unique.
    elasticity: float  # MW per $/MWh
    anchor: Array  # (steps,) $/MWh
    price_range: tuple[float, float]  # that the anchor stays within


class Iterate(NamedTuple):
    share: Array  # (rows, steps)
    headroom: Array  # (rows, steps) 1 - share, kept apart because it can be below rounding
    at_lower: Array  # (rows, steps) $/MWh, multiplier of share >= 0
    at_upper: Array  # (rows, steps) $/MWh, multiplier of share <= 1
    duals: Array  # (1 + stores, steps) $/MWh


class Ring(NamedTuple):
    """A symmetric matrix of blocks, one to a step, in which each step touches only the next."""

    row_sum: Array  # (stores, stores, steps + 1) the sum of the three blocks in step t's rows
    link: Array  # (stores, stores, steps) the block in step t's rows and step t + 1's columns
    passes: NDArray[np.intp]  # the nodes eliminated before each pass, and after the last
    factor: Array  # (stores, 4 x stores, steps) in order of elimination; pivots are inverted
    vector: Array  # (stores, steps + 1)
    eliminated: Array  # (stores, steps) the vector's entries, in order of elimination


class System(NamedTuple):
    """The factorised Newton system."""

    response: Array  # (rows, steps) change of a share per $/MWh of its gain
    price_impact: Array  # (steps,) $/MWh per MW of shortfall, stored-energy values held fixed
    coupling: Array  # (stores, steps) MW of extra draw per $/MWh of stored-energy value
    give: Array  # (stores, steps) MW per $/MWh of price, from all but this store
    ring: Ring


class Step(NamedTuple):
    gain: Array  # (rows, steps) $/MWh earned by raising a share, at the iterate
    imbalance: Array  # (1 + stores, steps) residuals of the constraints, at the iterate
    lower_target: Array  # (rows, steps) the value sought for at_lower x share, over share
    upper_target: Array  # (rows, steps) likewise for at_upper
    share: Array  # (rows, steps)
    duals: Array  # (1 + stores, steps)


class Outputs(NamedTuple):
    movable: NDArray[np.intp]  # the technologies to differentiate by
    margins: Array  # (technologies,) $/MW over the scenario
    unit_output: Array  # (technologies, steps)
    # (2 + movable, steps) to the path at this smoothing, to its end, and per MW of each movable.
    price_changes: Array


def row_count(generators: int, stores: int) -> int:
    return generators + MARKET_ROWS + ROWS_PER_STORE * stores


def allocate(generators: int, stores: int, steps: int) -> tuple[Iterate, System, Step]:
    def rows() -> Array:
        return np.empty((row_count(generators, stores), steps))

    def duals() -> Array:
        return np.empty((1 + stores, steps))

    coupling, give = np.empty((2, stores, steps))
    system = System(rows(), np.empty(steps), coupling, give, allocate_ring(stores, steps))
    iterate = Iterate(rows(), rows(), rows(), rows(), duals())
    return iterate, system, Step(rows(), duals(), rows(), rows(), rows(), duals())


def allocate_ring(size: int, nodes: int) -> Ring:
    passes = [0]
    while (links := nodes - passes[-1]) > 0:
        passes.append(passes[-1] + max(links // 2, 1))
    return Ring(
        row_sum=np.zeros((size, size, nodes + 1)),
        link=np.zeros((size, size, nodes)),
        passes=np.array(passes, dtype=np.intp),
        factor=np.zeros((size, 4 * size, nodes)),
        vector=np.zeros((size, nodes + 1)),
        eliminated=np.zeros((size, nodes)),
    )
