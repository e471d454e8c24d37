"""The kernel's one entry point. One unit compiles faster than several that share their parts."""

from equilibrium.compiling import compiled, inner
from equilibrium.dispatch.kernel.accounts import write_accounts
from equilibrium.dispatch.kernel.iteration import follow_path, move_anchor
from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.layout import (
    MARKET_ROWS,
    Iterate,
    Ledger,
    Position,
    Problem,
    Series,
    Source,
    Step,
    System,
    Totals,
)
from equilibrium.dispatch.kernel.passes import linearise
from kkt.market import Array

COLD_SMOOTHING = 100.0
MOST_ITERATIONS = 400  # stores of 1,000 hours under a high price cap can take over 150
MOST_WARM_ITERATIONS = 40


@inner
def write_series(problem: Problem, source: Source, series: Series) -> None:
    limit, cost, demand = series.limit, series.cost, problem.demand
    for block in range(series.blocks):
        for lane in range(LANES):
            t = source.step_at[block, lane]
            real, t = 1.0 if t >= 0 else 0.0, max(t, 0)
            series.hours[block, lane] = real * source.hours[t]
            for unit in range(problem.units):
                series.availability[block, unit, lane] = real * source.availability[unit, t]
                cost[block, problem.row[unit], lane] = source.variable_cost[unit, t]
            limit[block, demand, lane] = real * source.fixed_demand[t]
            limit[block, demand + 1, lane] = real * source.flexible_demand[t]
            cost[block, demand, lane] = cost[block, demand + 1, lane] = source.price_cap[t]
            for store in range(problem.stores):
                series.retention[block, store, lane] = source.retention[store, t] if real else 1.0
        series.availability[block, problem.units] = series.hours[block] > 0
        for row in range(demand):
            limit[block, row] = 0.0
        for unit in range(problem.units):
            limit[block, problem.row[unit]] += problem.part[unit] * series.availability[block, unit]
        for row in range(demand + MARKET_ROWS - 1, problem.first_store):
            limit[block, row] = series.hours[block] > 0
            cost[block, row] = source.highest_price + problem.price_scale
    for cycle in range(series.cycles):
        start, end = source.first_block[cycle], source.first_block[cycle + 1]
        series.first_block[cycle + 1], tail = end, series.blocks + cycle
        for block in range(start, end):
            series.after[block] = block + 1 if block + 1 < end else tail
            series.repeats[block] = source.repeats[cycle]
        for store in range(problem.stores):
            for lane in range(LANES):
                next_head = series.retention[start, store, (lane + 1) % LANES]
                series.retention[tail, store, lane] = next_head
    for store in range(problem.stores):
        series.depth[store] = problem.duration[store] / source.mean_hours


@inner
def start_from(
    problem: Problem, series: Series, iterate: Iterate, step: Step, start: Position, cold: bool
) -> None:
    for block in range(series.blocks + series.cycles):
        for row in range(problem.duals):
            step.duals[block, row] = 0.0
            if cold:
                iterate.duals[block, row] = problem.price_scale
            else:
                iterate.duals[block, row] = start.duals[block, row]
    for block in range(series.blocks):
        for row in range(problem.rows):
            if cold:
                iterate.share[block, row] = 0.5
            else:
                iterate.share[block, row] = start.share[block, row]


@compiled
def dispatch(
    problem: Problem,
    ledger: Ledger,
    source: Source,
    series: Series,
    iterate: Iterate,
    system: System,
    step: Step,
    totals: Totals,
    start: Position,
    warm: float,
    end: Position,
    accounts: Array,
) -> tuple[int, float, bool]:
    """Fill in `end`, and the accounts for a balance that is anchored at its own prices.

    A `warm` above zero is the smoothing at which to begin from `start`. Returns the iterations,
    the most MW by which the balance gave way, and whether a price was out of range.
    """
    write_series(problem, source, series)
    iterations, cold = 0, warm == 0
    while True:
        start_from(problem, series, iterate, step, start, cold)
        if iterations == 0:
            move_anchor(problem, source, series, iterate)
        first, most = (COLD_SMOOTHING, MOST_ITERATIONS) if cold else (warm, MOST_WARM_ITERATIONS)
        iterations += follow_path(
            problem, source, series, iterate, system, step, first, most, warm > 0
        )
        if cold or iterations < most:
            break
        cold = True
    given_way = move_anchor(problem, source, series, iterate)
    if problem.relative_give + problem.cap_give > 0:  # the give has moved with the anchor
        linearise(problem, series, iterate, system, step, 0.0, 0.0, 0.0)
    stray = write_accounts(
        problem, ledger, source, series, iterate, system, step, totals, accounts, end.per_cost
    )
    for block in range(series.blocks + series.cycles):
        for row in range(problem.duals):
            end.duals[block, row] = iterate.duals[block, row]
    for block in range(series.blocks):
        for row in range(problem.rows):
            end.share[block, row] = iterate.share[block, row]
    return iterations, given_way, stray
