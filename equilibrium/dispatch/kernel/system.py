"""The Newton system of dispatch, reduced to the values of stored energy.

Linearised, each share moves by `response` x the change in its gain. Put that into the balance
of step t, with dp the change in price and dv the changes in the values of stored energy:

    dp / price_impact - sum over stores of coupling x dv = -excess supply.

That gives dp from dv, step by step. What is left are the storage balances, which tie each step's
dv to its two neighbours in a ring. A store's rows are multiplied by its power, for symmetry.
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
    """One block's rows of the ring, from `system.response`."""
    response, front, stores = system.response, system.ring.front, problem.stores
    first, hours = problem.generators + MARKET_ROWS, series.hours[block]
    real, market_give = hours > 0, series.give[block]  # MW per $/MWh of price
    for row in range(first):
        market_give += abs(problem.size[row]) * series.limit[block, row] * response[row]
    give = market_give
    for store in range(stores):
        row, power = first + ROWS_PER_STORE * store, real * problem.power[store]
        charge, discharge = power * response[row], power * response[row + 1]
        response[row], response[row + 1] = charge, discharge  # in MW from here on
        coupling = problem.stored[store] * charge + problem.drawn[store] * discharge
        system.coupling[block, store] = coupling
        give += charge + discharge
    system.price_impact[block] = impact = 1 / give
    for store in range(stores):
        through_price, others_give = -hours * impact * system.coupling[block, store], market_give
        for other in range(stores):
            if other != store:
                row = first + ROWS_PER_STORE * other
                others_give += response[row] + response[row + 1]
                coupled = through_price * system.coupling[block, other]
                front[block, store, ROW_SUM * stores + other] = coupled
        # The store's own response less what the price takes back, written with no subtraction.
        row, stored = first + ROWS_PER_STORE * store, problem.stored[store]
        charge, discharge, drawn = response[row], response[row + 1], problem.drawn[store]
        own = (stored * stored * charge + drawn * drawn * discharge) * others_give
        own += (drawn - stored) * (drawn - stored) * charge * discharge
        front[block, store, ROW_SUM * stores + store] = (1 + ROUNDING) * hours * impact * own
        for other in range(stores):
            front[block, store, TO_NEXT * stores + other] = 0.0
        tie = problem.power[store] * problem.duration[store] * series.depth[store]
        front[block, store, TO_NEXT * stores + store] = -tie * response[row + 2]


@inner
def solve(problem: Problem, series: Series, system: System, step: Step) -> None:
    """Write the correction to the duals whose responses remove the step's imbalance."""
    values, correction = system.ring.vector, step.correction
    for block in range(series.blocks):
        correction[block, 0] = price = -system.price_impact[block] * step.imbalance[block, 0]
        for store in range(problem.stores):
            through_price = series.hours[block] * system.coupling[block, store] * price
            rise = problem.power[store] * step.imbalance[block, 1 + store]
            values[block, store] = rise + through_price
    ring.solve(system.ring)
    for store in range(problem.stores):
        for block in range(series.blocks):
            correction[block, 1 + store] = value = values[block, store]
            draw = system.coupling[block, store] * value
            correction[block, 0] += system.price_impact[block] * draw
        correction[series.blocks, 1 + store] = values[series.blocks, store]
