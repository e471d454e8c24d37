"""The kernel's arrays. Units are the market's own: MW, hours and $/MWh.

Each cycle of a scenario is cut into one stretch of steps for each lane. A block holds the same step
of every stretch, and the cycles' blocks lie end to end. Steps of no hours, in which nothing can
run, pad each cycle. Shapes below leave out the last axis where it is the lanes.

Rows of shares: the units' rows, fixed demand, flexible demand, the backstop, any unused allowances,
and then each store's charge, discharge and level. The units are the generators, then the exports of
each interconnector. Units that cost nothing to run use the same share of their limits, so they have
one row between them. Rows of duals: the price, each store's value of stored energy, and any price
of allowances, which is the same in every step. Duals have one more block for each cycle, for the
values of stored energy in the step after each stretch.

The backstop is a generator dearer than the price cap, so it never runs. It gives a step with no
other supply an interior, without which that step's price would be unbounded. Unused allowances
fill a carbon cap as a plant would that emits and supplies nothing, so the cap is an equality.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.records import of_tables
from equilibrium.dispatch.kernel.tables import Table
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
    units: int
    demand: int  # its first row of shares, like the next
    first_store: int
    stores: int
    rows: int
    duals: int  # rows of them
    size: Array  # (first_store,) MW put into the grid at a share and a limit of one
    direction: Array  # (first_store,) the sign of the size
    owner: NDArray[np.intp]  # (units,) the generator
    row: NDArray[np.intp]  # (units,) of shares
    part: Array  # (units,) of that row's size
    power: Array  # (stores,) MW
    counted: Array  # (stores,) MW in its ring: its power, or one if it is not built
    by_slot: NDArray[np.intp]  # (stores,) in the order of the rings' rows: the built ones first
    built: int
    rings: int  # one for all the built stores, and one for each other
    duration: Array  # (stores,) hours
    charge_ratio: Array  # (stores,)
    running_cost: Array  # (stores,) $/MWh discharged
    leaks: bool
    stored: Array  # (stores,) MWh into the store per MWh charged
    drawn: Array  # (stores,) MWh out of the store per MWh discharged
    barrier_weight: Array  # (rows,) $/MWh: each bound's slack x multiplier at a smoothing of one
    stiffness: Array  # (rows,) $/MWh: curvature that changes the steps, and not where they lead
    smoothing: float  # the point of the central path to stop at
    least_smoothing: Array  # (rows,) a row stays at this, and then has no say in the next target
    accuracy: float  # the most that the last step may change prices, as a share of them
    peak: float  # MW
    price_scale: float  # $/MWh
    price_slack: float  # $/MWh by which smoothing alone can carry a price out of its range
    # The balance gives way around an anchor, which pins a price that is not unique: by a fixed
    # amount, and by more for each relative change in a price that is counted from -base_price.
    least_give: float  # MW per $/MWh
    relative_give: float  # MW
    base_price: float  # $/MWh
    # The rents of a design jump with it even at given prices, so its store's balance gives way too.
    stores_give: bool
    store_give: Array  # (stores,) MW per MW, as relative_give
    # The carbon cap is one more balance, of the year's mean.
    has_cap: bool
    cap: float  # t/h
    rate: Array  # (first_store,) t/MWh that a share's gain is charged for
    emitted: Array  # (first_store,) t/h at a share and a limit of one
    usual_rate: float  # t/MWh, by which the cap's give is that of a balance of power
    cap_give: float  # MW, as relative_give
    cap_size: float  # the cap in MW at that rate, as a share of peak demand


@of_tables
class Ledger(NamedTuple):
    """Which accounts to keep: the technologies', the rents of each design, any price of allowances,
    sums of prices, and last the consumer's. A sum is of an availability x (price - strike),
    while the price is above its threshold. These arrays have no lanes."""

    accounts: int
    rate: Array  # (accounts,) t/MWh
    designs: int
    designed: NDArray[np.intp]  # (designs,) the store
    sums: int
    has_consumer: bool
    keeps_price_changes: bool  # for accounts that are kept outside the kernel
    unit: NDArray[np.intp]  # (sums,) whose availability; one past the last is always available
    strike: Array  # (sums,) $/MWh
    threshold: Array  # (sums,) $/MWh
    # An account changes to the path and to its end, per MW of each movable technology, per unit of
    # each part of each design, and per $/MWh of some generators' costs.
    changes: int
    first_design: int  # among those, like the next
    first_cost: int
    cause: NDArray[np.intp]  # (changes,) the account of what is changed


@of_tables
class Source(NamedTuple):
    """A `Scenario`'s own arrays, in order of time and with no lanes."""

    blocks: int
    cycles: int
    step_at: NDArray[np.intp]  # (blocks, LANES); -1 pads
    first_block: NDArray[np.intp]  # (cycles + 1,)
    repeats: Array  # (cycles,) times a year
    hours: Array
    fixed_demand: Array
    flexible_demand: Array
    price_cap: Array
    availability: Array  # (units, steps), like the next
    variable_cost: Array
    retention: Array  # (stores, steps)
    mean_hours: float
    lowest_price: float
    highest_price: float
    highest_allowance_price: float


@of_tables
class Series(NamedTuple):
    """A scenario in blocks."""

    blocks: int
    cycles: int
    first_block: NDArray[np.intp]  # (cycles + 1,) with no lanes, like the next three
    after: NDArray[np.intp]  # (blocks,) the next step's block of duals
    repeats: Array  # (blocks,) times a year
    depth: Array  # (stores,) duration in mean steps, which scales a level's gain
    hours: Table  # (blocks,)
    availability: Table  # (blocks, units + 1)
    limit: Table  # (blocks, first_store) availability; MW for demand
    cost: Table  # (blocks, first_store) $/MWh; the cap for demand
    retention: Table  # (blocks + cycles, stores) of the level, over the step
    anchor: Table  # (blocks,) $/MWh
    give: Table  # (blocks,) MW per $/MWh by which the price leaves its anchor
    value_anchor: Table  # (blocks, stores) $/MWh
    value_give: Table  # (blocks, stores) MWh/MW per $/MWh
    allowance: Array  # (2,) with no lanes: its price's anchor in $/t, and give in t/h per $/t


@of_tables
class Position(NamedTuple):
    """All that a warm start needs."""

    share: Table  # (blocks, rows)
    duals: Table  # (blocks + cycles, duals) $/MWh
    per_cost: Table  # (the ledger's costs, blocks + cycles, duals) their change per $/MWh


@of_tables
class Iterate(NamedTuple):
    share: Table  # (blocks, rows)
    headroom: Table  # (blocks, rows) 1 - share, kept apart because it can be below rounding
    lower: Table  # (blocks, rows) $/MWh: share x the multiplier of share >= 0
    upper: Table  # (blocks, rows) $/MWh: headroom x the multiplier of share <= 1
    duals: Table  # (blocks + cycles, duals) $/MWh


@of_tables
class Ring(NamedTuple):
    """A symmetric matrix of square blocks, one to a step, in which each step touches the next."""

    nodes: int  # in each lane, over all cycles
    front: Table  # (nodes + extra, size, 4 x size)
    vector: Table  # (nodes + extra, size)


@of_tables
class System(NamedTuple):
    """The factorised Newton system."""

    mobility: Table  # (blocks, rows) per $/MWh; x (share x headroom) squared, it is the response
    price_impact: Table  # (blocks,) $/MWh per MW of shortfall, stored-energy values held fixed
    coupling: Table  # (blocks, slots) MW of extra draw per $/MWh of stored-energy value
    ring: Ring
    displaced: Table  # (blocks,) MW of supply lost per $/t on allowances, at fixed prices
    abated: Array  # (1,) with no lanes: t/h of the year's mean per $/t, once prices have answered
    per_allowance: Table  # (blocks + cycles, duals) their change per $/t
    # For the block in hand:
    response: Table  # (rows,) change of a share per $/MWh of its gain
    curvature: Table  # (rows,) $/MWh of gain lost per unit of share


@of_tables
class Step(NamedTuple):
    move: Table  # (blocks, rows) the change in share, over share x headroom
    lower: Table  # (blocks, rows) the product that is sought, and then the change towards it
    upper: Table  # (blocks, rows) likewise
    duals: Table  # (blocks + cycles, duals)
    imbalance: Table  # (blocks, duals) residuals of the constraints, after the step so far
    level: Table  # (blocks, stores) after the step so far
    correction: Table  # (blocks + cycles, duals) the change in duals that removes the imbalance
    # For the block in hand:
    gain: Table  # (rows,) $/MWh earned by raising a share
    share: Table  # (rows,) after the step so far


@of_tables
class Totals(NamedTuple):
    exposure: Table  # (blocks, accounts) MW; a technology's is its net output per MW
    held: Table  # (blocks, 2 x designs) MWh/MW: what a design's parts add to its store's balance
    hours: Table  # (blocks,) a year; zero where the price is out of range, and so held
    sums: Table  # (accounts,) $
    price_changes: Table  # (blocks, changes) $/MWh, if the ledger keeps them
