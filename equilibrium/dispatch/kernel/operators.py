"""The constraints of dispatch as a linear map of the shares, and its transpose, block by block.

A share of nothing has no revenue and no cost, so that it never blocks a step.
"""

from equilibrium.compiling import inlined, inner
from equilibrium.dispatch.kernel.lanes import filled, from_lane_before
from equilibrium.dispatch.kernel.layout import (
    MARKET_ROWS,
    ROWS_PER_STORE,
    Iterate,
    Problem,
    Series,
    Step,
)
from equilibrium.dispatch.kernel.tables import Table


@inlined
def write_imbalance(problem: Problem, series: Series, step: Step, block: int) -> None:
    """Excess supply (MW) at `step.share`, and each store's unexplained rise in level (MWh/MW).

    It is whole only after `finish_imbalance`.
    """
    share, first, excess = step.share, problem.generators + MARKET_ROWS, filled(0.0)
    for row in range(first):
        excess += problem.size[row] * series.limit[block, row] * share[row]
    hours = series.hours[block]
    for store in range(problem.stores):
        row = first + ROWS_PER_STORE * store
        charge, discharge = share[row], share[row + 1]
        excess += problem.power[store] * (discharge - charge)
        outflow = problem.drawn[store] * discharge - problem.stored[store] * charge
        step.imbalance[block, 1 + store] = hours * outflow
        step.level[block, store] = share[row + 2]
    step.imbalance[block, 0] = excess


@inner
def finish_imbalance(problem: Problem, series: Series, iterate: Iterate, step: Step) -> None:
    """Add the changes in level, and how far the balance gives way."""
    for block in range(series.blocks):
        away = iterate.duals[block, 0] - series.anchor[block] + step.duals[block, 0]
        step.imbalance[block, 0] += series.give[block] * away
    for store in range(problem.stores):
        before = from_lane_before(step.level[series.blocks - 1, store])
        for block in range(series.blocks):
            level = step.level[block, store]
            step.imbalance[block, 1 + store] += problem.duration[store] * (level - before)
            before = level


@inlined
def write_store_revenue(
    problem: Problem, series: Series, duals: Table, block: int, revenue: Table
) -> None:
    price, real = duals[block, 0], series.hours[block] > 0
    for store in range(problem.stores):
        row = problem.generators + MARKET_ROWS + ROWS_PER_STORE * store
        value = duals[block, 1 + store]
        revenue[row] = real * (problem.stored[store] * value - price)
        revenue[row + 1] = real * (price - problem.drawn[store] * value)
        revenue[row + 2] = series.depth[store] * (duals[block + 1, 1 + store] - value)


@inlined
def write_revenue(
    problem: Problem, series: Series, duals: Table, block: int, revenue: Table
) -> None:
    """The $/MWh that each share earns from the price and the values of stored energy."""
    price = duals[block, 0]
    for row in range(problem.generators + MARKET_ROWS):
        revenue[row] = (series.limit[block, row] > 0) * problem.direction[row] * price
    write_store_revenue(problem, series, duals, block, revenue)


@inlined
def write_gain(problem: Problem, series: Series, iterate: Iterate, block: int, gain: Table) -> None:
    """Revenue less marginal cost. Flexible demand's value falls from the cap to zero."""
    price, flexible = iterate.duals[block, 0], problem.generators + 1
    for row in range(problem.generators + MARKET_ROWS):
        spread = price - series.cost[block, row]
        gain[row] = (series.limit[block, row] > 0) * problem.direction[row] * spread
    cap = (series.limit[block, flexible] > 0) * series.cost[block, flexible]
    gain[flexible] -= cap * iterate.share[block, flexible]
    write_store_revenue(problem, series, iterate.duals, block, gain)
