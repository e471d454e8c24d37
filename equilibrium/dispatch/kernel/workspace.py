"""Making the kernel's arrays, and moving steps into lanes and back."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.layout import (
    RING_EXTRA_NODES,
    ROWS_PER_STORE,
    Iterate,
    Ring,
    Series,
    Source,
    Step,
    System,
    Totals,
)
from equilibrium.dispatch.kernel.tables import Table, new_table
from kkt.market import Array

HUGE_PAGE = 2**21  # bytes
# These three count rows of lanes. NumPy asks for huge pages, but gets them only in a block so large
# that it comes straight from the system. The spare part is never touched, so it takes no memory.
FEWEST_PAGED, PAGED_SPARE = 2**13, 2**19
STAGGER = 3  # between tables, so that they do not compete for the same places in the cache


class Workspace(NamedTuple):
    series: Series
    iterate: Iterate
    system: System
    step: Step
    totals: Totals


def cut_into_lanes(cycles: list[slice]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """A Source's `step_at` and `first_block`."""
    parts = []
    for cycle in cycles:
        steps = np.arange(cycle.start, cycle.stop)
        padded = np.pad(steps, (0, -len(steps) % LANES), constant_values=-1)
        parts.append(padded.reshape(LANES, -1).T)
    return np.vstack(parts).copy(), np.cumsum([0, *map(len, parts)])


def in_order_of_time(table: Table, source: Source) -> Array:
    """A copy as (rows, steps), from (blocks or more, rows)."""
    ordered = np.empty((table.shape[1], len(source.hours) + LANES))
    for start, end in pairwise(source.first_block.tolist()):
        step, blocks = source.step_at[start, 0], end - start
        cycle = ordered[:, step : step + LANES * blocks]  # the next covers its padding
        cycle.reshape(len(ordered), LANES, blocks)[:] = table[start:end].transpose(1, 2, 0)
    return ordered[:, : len(source.hours)]


class Shape(NamedTuple):
    """All that decides the size of a Workspace."""

    units: int
    first_store: int
    stores: int
    duals: int
    accounts: int
    designs: int
    changes: int
    blocks: int
    cycles: int


def allocate(shape: Shape) -> Workspace:
    """Its tables lie in one block, which can have huge pages. That saves a tenth of the time."""
    sizes: list[int] = []

    def measure(*rows: int) -> Table:
        sizes.append(math.prod(rows) + STAGGER)
        return np.empty(0)

    _laid_out(shape, measure)
    is_large = sum(sizes) >= FEWEST_PAGED
    block = new_table(sum(sizes) + is_large * PAGED_SPARE)
    first = is_large * (-block.ctypes.data % HUGE_PAGE) // block[0].nbytes
    places = accumulate(sizes, initial=first)

    def carve(*rows: int) -> Table:
        return block[next(places) :][: math.prod(rows)].reshape(*rows, LANES)

    return _laid_out(shape, carve)


def _laid_out(shape: Shape, new_table: Callable[..., Table]) -> Workspace:
    units, first_store, stores, dual_rows, accounts, designs, changes, blocks, cycles = shape
    rows = first_store + ROWS_PER_STORE * stores

    def each(*width: int) -> Table:
        return new_table(blocks, *width)

    def duals() -> Table:
        return new_table(blocks + cycles, dual_rows)

    def in_hand() -> Table:
        return new_table(rows)

    return Workspace(
        Series(
            blocks=blocks,
            cycles=cycles,
            first_block=np.zeros(cycles + 1, np.intp),
            after=np.zeros(blocks, np.intp),
            repeats=np.zeros(blocks),
            depth=np.zeros(stores),
            hours=each(),
            availability=each(units + 1),
            limit=each(first_store),
            cost=each(first_store),
            retention=new_table(blocks + cycles, stores),
            anchor=each(),
            give=each(),
            value_anchor=each(stores),
            value_give=each(stores),
            allowance=np.zeros(2),
        ),
        Iterate(each(rows), each(rows), each(rows), each(rows), duals()),
        System(
            mobility=each(rows),
            price_impact=each(),
            coupling=each(stores),
            ring=allocate_ring(stores, blocks, cycles, new_table),
            displaced=each(),
            abated=np.zeros(1),
            per_allowance=duals(),
            response=in_hand(),
            curvature=in_hand(),
        ),
        Step(
            move=each(rows),
            lower=each(rows),
            upper=each(rows),
            duals=duals(),
            imbalance=each(dual_rows),
            level=each(stores),
            correction=duals(),
            gain=in_hand(),
            share=in_hand(),
        ),
        Totals(each(accounts), each(2 * designs), each(), new_table(accounts), each(changes)),
    )


def allocate_ring(
    size: int, nodes: int, cycles: int = 1, new_table: Callable[..., Table] = new_table
) -> Ring:
    count = nodes + cycles * RING_EXTRA_NODES
    return Ring(nodes, new_table(count, size, 4 * size), new_table(count, size))
