"""The Newton system of dispatch, reduced to the values of stored energy.

Linearised, each share moves by `response` x the change in its gain. Put that into the balance
of step t, with dp the change in price and dv the changes in the values of stored energy:

    dp / price_impact - sum over stores of coupling x dv = -excess supply.

That gives dp from dv, step by step. What is left are the storage balances, which tie each step's
dv to its two neighbours in a ring. A store's rows are multiplied by its power, for symmetry.

A store that is not built does not move the price. So the built stores share the first ring, and
each of the others has a ring of its own, for one MW, which is solved once dp is known.

A carbon cap borders all this with one row, which takes one more solve for each factorisation.
"""

from equilibrium.compiling import inlined, inner
from equilibrium.dispatch.kernel import ring
from equilibrium.dispatch.kernel.lanes import filled, from_lane_before, total
from equilibrium.dispatch.kernel.layout import (
    RING_EXTRA_NODES,
    ROWS_PER_STORE,
    Problem,
    Series,
    Step,
    System,
)
from equilibrium.dispatch.kernel.ring import ROW_SUM, TO_NEXT
from equilibrium.dispatch.kernel.tables import Table
from kkt.market import HOURS_PER_YEAR

ROUNDING = 5e-16  # added to the diagonal, so that the matrix stays positive definite as stored


@inlined
def assemble(problem: Problem, series: Series, system: System, block: int) -> None:
    """One block's rows of the rings, from `system.response`."""
    response, front, built = system.response, system.ring.front, problem.built
    first, hours = problem.first_store, series.hours[block]
    real, market_give = hours > 0, series.give[block]  # MW per $/MWh of price
    for row in range(first):
        market_give += abs(problem.size[row]) * series.limit[block, row] * response[row]
    if problem.has_cap:
        displaced = abated = filled(0.0)
        for row in range(first):
            answer = series.limit[block, row] * response[row] * problem.rate[row]
            displaced += problem.size[row] * answer
            abated += problem.emitted[row] * answer
        system.displaced[block] = displaced
        system.abated[0] += series.repeats[block] * total(hours * abated) / HOURS_PER_YEAR
    give = market_give
    for slot in range(problem.stores):
        store = problem.by_slot[slot]
        row, power = first + ROWS_PER_STORE * store, real * problem.counted[store]
        charge = problem.charge_ratio[store] * power * response[row]
        discharge = power * response[row + 1]
        response[row], response[row + 1] = charge, discharge  # in MW from here on
        coupling = problem.stored[store] * charge + problem.drawn[store] * discharge
        system.coupling[block, slot] = coupling
        if slot < built:
            give += charge + discharge
    system.price_impact[block] = impact = 1 / give
    for slot in range(problem.stores):
        store = problem.by_slot[slot]
        size, column = (built, slot) if slot < built else (1, 0)
        row, stored = first + ROWS_PER_STORE * store, problem.stored[store]
        charge, discharge, drawn = response[row], response[row + 1], problem.drawn[store]
        own = stored * stored * charge + drawn * drawn * discharge
        if slot < built:
            through_price, others_give = -hours * impact * system.coupling[block, slot], market_give
            for other in range(built):
                if other != slot:
                    others_row = first + ROWS_PER_STORE * problem.by_slot[other]
                    others_give += response[others_row] + response[others_row + 1]
                    coupled = through_price * system.coupling[block, other]
                    front[block, slot, ROW_SUM * size + other] = coupled
                    front[block, slot, TO_NEXT * size + other] = 0.0
            # Less what the price takes back, written with no subtraction.
            loss = drawn - stored
            own = impact * (own * others_give + loss * loss * charge * discharge)
        tie = problem.counted[store] * problem.duration[store] * series.depth[store]
        tie, kept = tie * response[row + 2], series.retention[series.after[block], store]
        summed = (1 + ROUNDING) * hours * own + (1 - kept) * tie
        if problem.stores_give:
            summed += problem.counted[store] * series.value_give[block, store]
        front[block, slot, ROW_SUM * size + column] = summed
        front[block, slot, TO_NEXT * size + column] = -kept * tie


@inlined
def slots_of(problem: Problem, number: int) -> tuple[int, int]:
    """The first slot of a ring, and its size."""
    return (problem.built + number - 1, 1) if number else (0, problem.built)


@inner
def add_leaks(problem: Problem, series: Series, system: System) -> None:
    """A link that loses energy also takes from the row sum of the step that it leads to."""
    front = system.ring.front
    for slot in range(problem.stores):
        size, column = (problem.built, slot) if slot < problem.built else (1, 0)
        link, summed = TO_NEXT * size + column, ROW_SUM * size + column
        for cycle in range(series.cycles):
            end = series.first_block[cycle + 1]
            before = from_lane_before(front[end - 1, slot, link])
            for block in range(series.first_block[cycle], end):
                lost = 1 - series.retention[block, problem.by_slot[slot]]
                front[block, slot, summed] += lost * before
                before = front[block, slot, link]


@inner
def factorise(problem: Problem, series: Series, system: System) -> None:
    if problem.leaks:
        add_leaks(problem, series, system)
    for number in range(problem.rings):
        first, size = slots_of(problem, number)
        for cycle in range(series.cycles):
            start, end = series.first_block[cycle], series.first_block[cycle + 1]
            tail = series.blocks + cycle * RING_EXTRA_NODES
            ring.factorise(system.ring, first, size, start, end, tail)
    if problem.has_cap:
        change = system.per_allowance
        for block in range(series.blocks + series.cycles):
            for row in range(problem.duals):
                change[block, row] = 0.0
        for block in range(series.blocks):
            change[block, 0] = -system.displaced[block]
        solve_rings(problem, series, system, change, change, problem.rings)
        unchecked, undone = system.abated[0], rebound(series, system, change)
        system.abated[0] = max(unchecked - undone, ROUNDING * unchecked) + series.allowance[1]


@inner
def rebound(series: Series, system: System, change: Table) -> float:
    """t/h by which the year's mean emissions rise with this change in prices."""
    summed = filled(0.0)
    for block in range(series.blocks):
        hours = series.repeats[block] * series.hours[block]
        summed += hours * system.displaced[block] * change[block, 0]
    return total(summed) / HOURS_PER_YEAR


@inner
def solve(problem: Problem, series: Series, system: System, step: Step, rings: int) -> None:
    """Write the correction to the duals whose responses remove the step's imbalance.

    Prices need only the first ring.
    """
    correction, last = step.correction, problem.duals - 1
    solve_rings(problem, series, system, step.imbalance, correction, rings)
    if problem.has_cap:
        excess = step.imbalance[0, last] + rebound(series, system, correction)
        rise = excess / system.abated[0]
        for block in range(series.blocks + series.cycles):
            for row in range(last):
                correction[block, row] += rise * system.per_allowance[block, row]
            correction[block, last] = rise


@inner
def solve_rings(
    problem: Problem,
    series: Series,
    system: System,
    imbalance: Table,
    correction: Table,
    rings: int,
) -> None:
    """At a fixed price of allowances. The two tables may be one."""
    values = system.ring.vector
    for block in range(series.blocks):
        correction[block, 0] = -system.price_impact[block] * imbalance[block, 0]
    for cycle in range(series.cycles):
        correction[series.blocks + cycle, 0] = 0.0  # never read, but it would grow without bound
    for number in range(rings):
        first, size = slots_of(problem, number)
        for slot in range(first, first + size):
            store = problem.by_slot[slot]
            for block in range(series.blocks):
                draw = series.hours[block] * system.coupling[block, slot] * correction[block, 0]
                values[block, slot] = problem.counted[store] * imbalance[block, 1 + store] + draw
        for cycle in range(series.cycles):
            start, end = series.first_block[cycle], series.first_block[cycle + 1]
            tail = series.blocks + cycle * RING_EXTRA_NODES
            ring.solve(system.ring, first, size, start, end, tail)
            for slot in range(first, first + size):
                correction[series.blocks + cycle, 1 + problem.by_slot[slot]] = values[tail, slot]
        for slot in range(first, first + size):
            row = 1 + problem.by_slot[slot]
            for block in range(series.blocks):
                correction[block, row] = value = values[block, slot]
                if number == 0:
                    draw = system.coupling[block, slot] * value
                    correction[block, 0] += system.price_impact[block] * draw
