"""The kernel's arrays. Units are the market's own: MW, hours and $/MWh.

The scenario is cut into one stretch of steps for each lane. A block holds the same step of every
stretch, so step t is in block t % blocks and lane t // blocks. Steps of no hours, in which nothing
can run, pad the end. Shapes below leave out the last axis where it is the lanes.

Rows of shares: the generators, fixed demand, flexible demand, the backstop, and then each store's
charge, discharge and level. Rows of duals: the price, and then each store's value of stored energy.
Duals have one more block, for the values of stored energy in the step after each stretch.

The backstop is a generator dearer than the price cap, so it never runs. It gives a step with no
other supply an interior, without which that step's price would be unbounded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.tables import Table, new_table, of_tables
from kkt.market import Array

MARKET_ROWS = 3
ROWS_PER_STORE = 3
# Where a ring's nodes lie, counted from the tails of its stretches: the chain of their heads, then
# the middle of a chain of three. See `ring`.
HEADS = 1
LAST = HEADS + LANES + 2
RING_EXTRA_NODES = LAST + 2


@of_tables
class Problem(NamedTuple):
    """What all scenarios share at given capacities. These arrays have no lanes."""

    generators: int
    stores: int
    rows: int
    size: Array  # (generators + 3,) MW put into the grid at a share and a limit of one
    direction: Array  # (generators + 3,) the sign of the size
    power: Array  # (stores,) MW
    counted: Array  # (stores,) MW in its ring: its power, or one if it is not built
    by_slot: NDArray[np.intp]  # (stores,) in the order of the rings' rows: the built ones first
    built: int
    rings: int  # one for all the built stores, and one for each other
    duration: Array  # (stores,) hours
    stored: Array  # (stores,) MWh into the store per MWh charged
    drawn: Array  # (stores,) MWh out of the store per MWh discharged
    barrier_weight: Array  # (rows,) $/MWh: each bound's slack x multiplier at a smoothing of one
    smoothing: float  # the point of the central path to stop at
    accuracy: float  # the most that the last step may change prices, as a share of them
    peak: float  # MW
    price_scale: float  # $/MWh
    price_slack: float  # $/MWh by which smoothing alone can carry a price out of its range
    # The balance gives way around an anchor, which pins a price that is not unique: by a fixed
    # amount, and by more for each relative change in a price that is counted from -base_price.
    least_give: float  # MW per $/MWh
    relative_give: float  # MW
    base_price: float  # $/MWh


@of_tables
class Ledger(NamedTuple):
    """Which accounts to keep: the technologies', sums of prices, and last the consumer's. A sum is
    of its row's limit x (price - strike), while the price is above its threshold. These arrays
    have no lanes."""

    accounts: int
    sums: int
    has_consumer: bool
    keeps_price_changes: bool  # for accounts that are kept outside the kernel
    row: NDArray[np.intp]  # (sums,)
    strike: Array  # (sums,) $/MWh
    threshold: Array  # (sums,) $/MWh
    changes: int  # 2 + movable
    movable: NDArray[np.intp]  # the technologies to differentiate by


@of_tables
class Source(NamedTuple):
    """A `Scenario`'s own arrays, in order of time and with no lanes."""

    steps: int
    hours: Array
    fixed_demand: Array
    flexible_demand: Array
    price_cap: Array
    availability: Array
    variable_cost: Array
    mean_hours: float
    lowest_price: float
    highest_price: float


@of_tables
class Series(NamedTuple):
    """A scenario in blocks."""

    blocks: int
    hours: Table  # (blocks,)
    limit: Table  # (blocks, generators + 3) availability; MW for demand
    cost: Table  # (blocks, generators + 3) $/MWh; the cap for demand
    depth: Array  # (stores,) with no lanes: duration in mean steps, which scales a level's gain
    anchor: Table  # (blocks,) $/MWh
    give: Table  # (blocks,) MW per $/MWh by which the price leaves its anchor


@of_tables
class Position(NamedTuple):
    """All that a warm start needs."""

    share: Table  # (blocks, rows)
    duals: Table  # (blocks + 1, 1 + stores) $/MWh


@of_tables
class Iterate(NamedTuple):
    share: Table  # (blocks, rows)
    headroom: Table  # (blocks, rows) 1 - share, kept apart because it can be below rounding
    lower: Table  # (blocks, rows) $/MWh: share x the multiplier of share >= 0
    upper: Table  # (blocks, rows) $/MWh: headroom x the multiplier of share <= 1
    duals: Table  # (blocks + 1, 1 + stores) $/MWh


@of_tables
class Ring(NamedTuple):
    """A symmetric matrix of square blocks, one to a step, in which each step touches the next."""

    nodes: int  # in each lane
    front: Table  # (nodes + extra, size, 4 x size)
    vector: Table  # (nodes + extra, size)


@of_tables
class System(NamedTuple):
    """The factorised Newton system."""

    mobility: Table  # (blocks, rows) per $/MWh; x (share x headroom) squared, it is the response
    price_impact: Table  # (blocks,) $/MWh per MW of shortfall, stored-energy values held fixed
    coupling: Table  # (blocks, stores) MW of extra draw per $/MWh of stored-energy value
    ring: Ring
    # For the block in hand:
    response: Table  # (rows,) change of a share per $/MWh of its gain
    curvature: Table  # (rows,) $/MWh of gain lost per unit of share


@of_tables
class Step(NamedTuple):
    move: Table  # (blocks, rows) the change in share, over share x headroom
    lower: Table  # (blocks, rows) the product that is sought, and then the change towards it
    upper: Table  # (blocks, rows) likewise
    duals: Table  # (blocks + 1, 1 + stores)
    imbalance: Table  # (blocks, 1 + stores) residuals of the constraints, after the step so far
    level: Table  # (blocks, stores) after the step so far
    correction: Table  # (blocks + 1, 1 + stores) the change in duals that removes the imbalance
    # For the block in hand:
    gain: Table  # (rows,) $/MWh earned by raising a share
    share: Table  # (rows,) after the step so far


@of_tables
class Totals(NamedTuple):
    exposure: Table  # (blocks, accounts) MW; a technology's is its net output per MW
    hours: Table  # (blocks,) zero where the price is out of range, and so held
    sums: Table  # (accounts,) $
    price_changes: Table  # (blocks, changes) $/MWh, if the ledger keeps them


class Workspace(NamedTuple):
    series: Series
    iterate: Iterate
    system: System
    step: Step
    totals: Totals


def row_count(generators: int, stores: int) -> int:
    return generators + MARKET_ROWS + ROWS_PER_STORE * stores


def block_count(steps: int) -> int:
    return -(-steps // LANES)


def in_order_of_time(table: Table, steps: int) -> Array:
    """A copy as (rows, steps), from (blocks or one more, rows)."""
    by_row = table[: block_count(steps)].transpose(1, 2, 0).copy()
    return by_row.reshape(len(by_row), -1)[:, :steps]


def allocate(generators: int, stores: int, accounts: int, changes: int, blocks: int) -> Workspace:
    rows, market = row_count(generators, stores), generators + MARKET_ROWS

    def each(*width: int) -> Table:
        return new_table(blocks, *width)

    def duals() -> Table:
        return new_table(blocks + 1, 1 + stores)

    def in_hand() -> Table:
        return new_table(rows)

    ring = allocate_ring(stores, blocks)
    return Workspace(
        Series(blocks, each(), each(market), each(market), np.zeros(stores), each(), each()),
        Iterate(each(rows), each(rows), each(rows), each(rows), duals()),
        System(each(rows), each(), each(stores), ring, in_hand(), in_hand()),
        Step(
            move=each(rows),
            lower=each(rows),
            upper=each(rows),
            duals=duals(),
            imbalance=each(1 + stores),
            level=each(stores),
            correction=duals(),
            gain=in_hand(),
            share=in_hand(),
        ),
        Totals(each(accounts), each(), new_table(accounts), each(changes)),
    )


def allocate_ring(size: int, nodes: int) -> Ring:
    count = nodes + RING_EXTRA_NODES
    return Ring(nodes, new_table(count, size, 4 * size), new_table(count, size))
