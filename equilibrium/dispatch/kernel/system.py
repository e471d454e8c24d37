"""The Newton system of dispatch, reduced to the values of stored energy.

Linearised, each share moves by `response` x the change in its gain. Put that into the balance
of step t, with dp the change in price and dv the changes in the values of stored energy:

    dp / price_impact - sum over stores of coupling x dv = -excess supply.

That gives dp from dv, step by step. What is left are the storage balances, which tie each step's
dv to its two neighbours in a ring. A store's rows are multiplied by its power, for symmetry.

A store that is not built does not move the price. So the built stores share the first ring, and
each of the others has a ring of its own, for one MW, which is solved once dp is known.
"""

from equilibrium.compiling import inlined, inner
from equilibrium.dispatch.kernel import ring
from equilibrium.dispatch.kernel.layout import (
    MARKET_ROWS,
    ROWS_PER_STORE,
    Problem,
    Series,
    Step,
    System,
)
from equilibrium.dispatch.kernel.ring import ROW_SUM, TO_NEXT

ROUNDING = 5e-16  # added to the diagonal, so that the matrix stays positive definite as stored


@inlined
def assemble(problem: Problem, series: Series, system: System, block: int) -> None:
    """One block's rows of the rings, from `system.response`."""
    response, front, built = system.response, system.ring.front, problem.built
    first, hours = problem.generators + MARKET_ROWS, series.hours[block]
    real, market_give = hours > 0, series.give[block]  # MW per $/MWh of price
    for row in range(first):
        market_give += abs(problem.size[row]) * series.limit[block, row] * response[row]
    give = market_give
    for slot in range(problem.stores):
        store = problem.by_slot[slot]
        row, power = first + ROWS_PER_STORE * store, real * problem.counted[store]
        charge, discharge = power * response[row], power * response[row + 1]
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
        front[block, slot, ROW_SUM * size + column] = (1 + ROUNDING) * hours * own
        tie = problem.counted[store] * problem.duration[store] * series.depth[store]
        front[block, slot, TO_NEXT * size + column] = -tie * response[row + 2]


@inlined
def slots_of(problem: Problem, number: int) -> tuple[int, int]:
    """The first slot of a ring, and its size."""
    return (problem.built + number - 1, 1) if number else (0, problem.built)


@inner
def factorise(problem: Problem, system: System) -> None:
    for number in range(problem.rings):
        first, size = slots_of(problem, number)
        ring.factorise(system.ring, first, size)


@inner
def solve(problem: Problem, series: Series, system: System, step: Step, rings: int) -> None:
    """Write the correction to the duals whose responses remove the step's imbalance.

    Prices need only the first ring.
    """
    values, correction = system.ring.vector, step.correction
    for block in range(series.blocks):
        correction[block, 0] = -system.price_impact[block] * step.imbalance[block, 0]
    for number in range(rings):
        first, size = slots_of(problem, number)
        for slot in range(first, first + size):
            store = problem.by_slot[slot]
            for block in range(series.blocks):
                draw = series.hours[block] * system.coupling[block, slot] * correction[block, 0]
                rise = problem.counted[store] * step.imbalance[block, 1 + store]
                values[block, slot] = rise + draw
        ring.solve(system.ring, first, size)
        for slot in range(first, first + size):
            row = 1 + problem.by_slot[slot]
            for block in range(series.blocks):
                correction[block, row] = value = values[block, slot]
                if number == 0:
                    draw = system.coupling[block, slot] * value
                    correction[block, 0] += system.price_impact[block] * draw
            correction[series.blocks, row] = values[series.blocks, slot]
