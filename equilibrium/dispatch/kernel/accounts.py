"""Margins, sums of prices and the consumer's cost at a solved dispatch, and how each would change.

An account changes by its exposure x the change in prices, and each such change is one back-solve.
"""

from equilibrium.compiling import inlined, inner
from equilibrium.dispatch.kernel import system as newton_system
from equilibrium.dispatch.kernel.lanes import Lanes, filled, larger, largest, smaller, total
from equilibrium.dispatch.kernel.layout import (
    MARKET_ROWS,
    ROWS_PER_STORE,
    Iterate,
    Ledger,
    Problem,
    Series,
    Source,
    Step,
    System,
    Totals,
)
from equilibrium.dispatch.kernel.operators import finish_imbalance, write_store_revenue
from equilibrium.dispatch.kernel.passes import aim
from kkt.market import Array

TO_PATH, TO_END, PER_MW = range(3)  # the kinds of change


@inlined
def add_generators(
    problem: Problem, series: Series, iterate: Iterate, totals: Totals, block: int, price: Lanes
) -> None:
    for generator in range(problem.generators):
        available, spread = series.limit[block, generator], price - series.cost[block, generator]
        totals.sums[generator] += series.hours[block] * available * larger(spread, 0.0)
        used = iterate.share[block, generator] if problem.direction[generator] else spread > 0
        totals.exposure[block, generator] = available * used


@inlined
def add_stores(
    problem: Problem, series: Series, iterate: Iterate, step: Step, totals: Totals, block: int
) -> None:
    """A store's margin is the sum of the scarcity rents on its three limits."""
    gain, share = step.gain, iterate.share
    write_store_revenue(problem, series, iterate.duals, block, gain)
    for store in range(problem.stores):
        row = problem.generators + MARKET_ROWS + ROWS_PER_STORE * store
        rent = series.hours[block] * (larger(gain[row], 0.0) + larger(gain[row + 1], 0.0))
        rent += problem.duration[store] / series.depth[store] * larger(gain[row + 2], 0.0)
        account = problem.generators + store
        totals.sums[account] += rent
        totals.exposure[block, account] = share[block, row + 1] - share[block, row]


@inlined
def add_sums_and_consumer(
    problem: Problem, ledger: Ledger, series: Series, totals: Totals, block: int, price: Lanes
) -> None:
    """The last account is the consumer's bill and lost utility."""
    hours, demand, consumer = series.hours[block], problem.generators, ledger.accounts - 1
    for index in range(ledger.sums):
        account = consumer - ledger.sums + index
        volume = series.limit[block, ledger.row[index]] * (price > ledger.threshold[index])
        totals.sums[account] += hours * volume * (price - ledger.strike[index])
        totals.exposure[block, account] = volume
    fixed, flexible = series.limit[block, demand], series.limit[block, demand + 1]
    cap = series.cost[block, demand]
    paid = smaller(price, cap)
    curtailed = larger(paid, 0.0) / larger(cap, 1e-300)
    totals.sums[consumer] += hours * paid * (fixed + flexible * (1 - 0.5 * curtailed))
    totals.exposure[block, consumer] = (cap > price) * (fixed + flexible * (1 - curtailed))


@inner
def write_values(
    problem: Problem,
    ledger: Ledger,
    source: Source,
    series: Series,
    iterate: Iterate,
    step: Step,
    totals: Totals,
    accounts: Array,
) -> bool:
    """Fill in the first column. Returns whether a price had to be brought within range.

    That happens in a step with no supply or no demand, and leaves the stores' margins wrong.
    """
    slack, strays = problem.price_slack, filled(0.0)
    for account in range(ledger.accounts):
        totals.sums[account] = 0.0
    for block in range(series.blocks):
        found = iterate.duals[block, 0]
        price = smaller(larger(found, source.lowest_price - slack), source.highest_price + slack)
        stray = abs(price - found) > 0
        strays += stray
        totals.hours[block] = series.hours[block] * (1 - stray)
        add_generators(problem, series, iterate, totals, block, price)
        add_stores(problem, series, iterate, step, totals, block)
        if ledger.has_consumer:
            add_sums_and_consumer(problem, ledger, series, totals, block, price)
    for account in range(ledger.accounts):
        accounts[account, 0] = total(totals.sums[account])
    return largest(strays) > 0


@inner
def write_changes(
    problem: Problem,
    ledger: Ledger,
    series: Series,
    iterate: Iterate,
    system: System,
    step: Step,
    totals: Totals,
    accounts: Array,
) -> None:
    """The other columns: to the path at this smoothing, to its end, and per MW of each movable."""
    for turn in range(ledger.changes):
        # The first two swap turns, because `linearise` left the step aimed at the end.
        change = TO_END if turn == 0 else TO_PATH if turn == 1 else turn
        if change == TO_PATH:
            aim(problem, series, iterate, system, step, problem.smoothing, 0.0)
        if change < PER_MW:
            finish_imbalance(problem, series, iterate, step)
        else:
            for block in range(series.blocks):
                step.imbalance[block, 0] = totals.exposure[block, ledger.movable[change - PER_MW]]
                for store in range(problem.stores):
                    step.imbalance[block, 1 + store] = 0.0
        newton_system.solve(problem, series, system, step, min(problem.rings, 1))
        if ledger.keeps_price_changes:
            for block in range(series.blocks):
                is_free = totals.hours[block] > 0
                totals.price_changes[block, change] = is_free * step.correction[block, 0]
        for account in range(ledger.accounts):
            money = filled(0.0)
            for block in range(series.blocks):
                energy = totals.hours[block] * totals.exposure[block, account]
                money += energy * step.correction[block, 0]
            accounts[account, 1 + change] = total(money)
