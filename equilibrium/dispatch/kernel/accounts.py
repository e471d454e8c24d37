"""Margins, sums of prices and the consumer's cost at a solved dispatch, and how each would change.

An account changes by its exposure x the change in prices, and each such change is one back-solve.
"""

from equilibrium.compiling import inlined, inner
from equilibrium.dispatch.kernel import system as newton_system
from equilibrium.dispatch.kernel.lanes import LANES, Lanes, filled, larger, largest, smaller, total
from equilibrium.dispatch.kernel.layout import (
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
from equilibrium.dispatch.kernel.operators import (
    add_rise,
    finish_imbalance,
    write_store_revenue,
    yearly_mean,
)
from equilibrium.dispatch.kernel.passes import aim
from equilibrium.dispatch.kernel.tables import Table
from kkt.market import HOURS_PER_YEAR, Array

VALUE, TO_PATH, TO_END, PER_MW = range(4)  # an account's first columns


@inlined
def add_units(
    problem: Problem,
    ledger: Ledger,
    series: Series,
    iterate: Iterate,
    totals: Totals,
    duals: Table,
    block: int,
    price: Lanes,
) -> None:
    hours, allowance = series.repeats[block] * series.hours[block], duals[block, problem.duals - 1]
    for unit in range(problem.units):
        owner, row, available = (
            problem.owner[unit],
            problem.row[unit],
            series.availability[block, unit],
        )
        sign = 1.0 if unit < problem.generators else -1.0
        spread = sign * (price - series.cost[block, row] - ledger.rate[owner] * allowance)
        totals.sums[owner] += hours * available * larger(spread, 0.0)
        has_share = series.limit[block, row] > 0
        used = has_share * iterate.share[block, row] + (1 - has_share) * (spread > 0)
        totals.exposure[block, owner] += sign * available * used


@inlined
def add_stores(
    problem: Problem,
    ledger: Ledger,
    series: Series,
    iterate: Iterate,
    step: Step,
    totals: Totals,
    duals: Table,
    block: int,
) -> None:
    """A store's margin is the sum of the scarcity rents on its three limits."""
    gain, share, repeats = step.gain, iterate.share, series.repeats[block]
    write_store_revenue(problem, series, duals, block, 1.0, gain)
    design, hours, real = 0, series.hours[block], series.hours[block] > 0
    for store in range(problem.stores):
        row, ratio = problem.first_store + ROWS_PER_STORE * store, problem.charge_ratio[store]
        on_charge = repeats * hours * larger(gain[row], 0.0)
        on_discharge = repeats * hours * larger(gain[row + 1], 0.0)
        on_level = repeats / series.depth[store] * larger(gain[row + 2], 0.0)
        account = problem.generators + store
        totals.sums[account] += (
            on_discharge + ratio * on_charge + problem.duration[store] * on_level
        )
        charge = real * share[block, row]
        totals.exposure[block, account] = real * share[block, row + 1] - ratio * charge
        if design < ledger.designs and ledger.designed[design] == store:
            account = problem.generators + problem.stores + 2 * design
            totals.sums[account] += on_level
            totals.sums[account + 1] += on_charge
            totals.exposure[block, account + 1] = -charge
            totals.held[block, 2 * design] = 0.0
            totals.held[block, 2 * design + 1] = -problem.stored[store] * hours * charge
            step.level[block, store] = share[block, row + 2]
            design += 1


@inlined
def add_sums_and_consumer(
    problem: Problem, ledger: Ledger, series: Series, totals: Totals, block: int, price: Lanes
) -> None:
    """The last account is the consumer's bill and lost utility."""
    hours = series.repeats[block] * series.hours[block]
    demand, consumer = problem.demand, ledger.accounts - 1
    for index in range(ledger.sums):
        account = consumer - ledger.sums + index
        volume = series.availability[block, ledger.unit[index]] * (price > ledger.threshold[index])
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
    duals: Table,
    accounts: Array,
    column: int,
) -> bool:
    """Fill in a column, at these duals. Returns whether a price had to be brought within range.

    That happens in a step with no supply or no demand, and leaves the stores' margins wrong.
    """
    slack, strays = problem.price_slack, filled(0.0)
    for account in range(ledger.accounts):
        totals.sums[account] = 0.0
    for block in range(series.blocks):
        found = duals[block, 0]
        price = smaller(larger(found, source.lowest_price - slack), source.highest_price + slack)
        stray = abs(price - found) > 0
        strays += stray
        totals.hours[block] = series.repeats[block] * series.hours[block] * (1 - stray)
        for account in range(ledger.accounts):
            totals.exposure[block, account] = 0.0
        add_units(problem, ledger, series, iterate, totals, duals, block, price)
        add_stores(problem, ledger, series, iterate, step, totals, duals, block)
        if ledger.has_consumer:
            add_sums_and_consumer(problem, ledger, series, totals, block, price)
    for account in range(ledger.accounts):
        accounts[account, column] = total(totals.sums[account])
    for design in range(ledger.designs):
        add_rise(series, step.level, ledger.designed[design], 1.0, totals.held, 2 * design)
    if problem.has_cap:
        accounts[allowance_account(problem, ledger), column] = duals[0, problem.duals - 1, 0]
    return largest(strays) > 0


@inlined
def allowance_account(problem: Problem, ledger: Ledger) -> int:
    return problem.generators + problem.stores + 2 * ledger.designs


@inner
def write_disturbance(
    problem: Problem,
    ledger: Ledger,
    series: Series,
    iterate: Iterate,
    system: System,
    step: Step,
    totals: Totals,
    change: int,
) -> None:
    """The imbalance from one more MW, unit of a design or $/MWh of cost, at the same duals."""
    account, part = ledger.cause[change], change - ledger.first_design
    for block in range(series.blocks):
        for store in range(problem.stores):
            step.imbalance[block, 1 + store] = 0.0
        excess = totals.exposure[block, account]
        if change >= ledger.first_cost:
            row = problem.row[account]
            both = iterate.share[block, row] * iterate.headroom[block, row]
            response = system.mobility[block, row] * both * both
            excess = -problem.size[row] * series.limit[block, row] * response
        elif part >= 0:
            store = ledger.designed[part // 2]
            excess *= problem.power[store]
            step.imbalance[block, 1 + store] = totals.held[block, part]
        step.imbalance[block, 0] = excess
    if problem.has_cap:
        emitted = ledger.rate[account] * yearly_mean(series, step.imbalance, 0)
        step.imbalance[0, problem.duals - 1] = emitted


@inner
def write_change(
    problem: Problem,
    ledger: Ledger,
    series: Series,
    duals: Table,
    totals: Totals,
    accounts: Array,
    column: int,
) -> None:
    """Of each account, for this change in the duals."""
    allowance, first_rent = duals[0, problem.duals - 1, 0], problem.generators + problem.stores
    for account in range(ledger.accounts):
        money = filled(0.0)
        for block in range(series.blocks):
            money += totals.hours[block] * totals.exposure[block, account] * duals[block, 0]
        if ledger.rate[account]:
            energy = HOURS_PER_YEAR * yearly_mean(series, totals.exposure, account)
            money -= ledger.rate[account] * allowance * energy / LANES
        part = account - first_rent
        if part >= 0 and part < 2 * ledger.designs:
            row = 1 + ledger.designed[part // 2]
            for block in range(series.blocks):
                money -= series.repeats[block] * totals.held[block, part] * duals[block, row]
        accounts[account, column] = total(money)
    if problem.has_cap:
        accounts[allowance_account(problem, ledger), column] = allowance


@inner
def write_accounts(
    problem: Problem,
    ledger: Ledger,
    source: Source,
    series: Series,
    iterate: Iterate,
    system: System,
    step: Step,
    totals: Totals,
    accounts: Array,
    per_cost: Table,
) -> bool:
    """Their values, then the ledger's changes. Returns whether a price was out of range."""
    duals, stray = step.correction, False
    for turn in range(1 + ledger.changes):
        column = PER_MW - 1 - turn if turn < PER_MW else turn  # `linearise` aimed at the end
        if column == TO_PATH:
            aim(problem, series, iterate, system, step, problem.smoothing, 0.0)
        if column >= PER_MW:
            write_disturbance(problem, ledger, series, iterate, system, step, totals, column - 1)
        elif column != VALUE:
            finish_imbalance(problem, series, iterate, step)
        if column != VALUE:
            is_per_mw = column >= PER_MW and column <= ledger.first_cost
            rings = 1 if is_per_mw and not ledger.designs else problem.rings
            newton_system.solve(problem, series, system, step, rings)
            for block in range(series.blocks * ledger.keeps_price_changes):
                totals.price_changes[block, column - 1] = duals[block, 0]
        if column >= PER_MW:
            write_change(problem, ledger, series, duals, totals, accounts, column)
            if column > ledger.first_cost:
                cause = ledger.cause[column - 1]
                energy = HOURS_PER_YEAR * yearly_mean(series, totals.exposure, cause)
                accounts[cause, column] -= energy
                for block in range(series.blocks + series.cycles):
                    for row in range(problem.duals):
                        per_cost[column - 1 - ledger.first_cost, block, row] = duals[block, row]
            continue
        # Many rents lie at a kink on the path, where a slope would leave an error of first order.
        for block in range(series.blocks + series.cycles):
            for row in range(problem.duals):
                change = duals[block, row] if column != VALUE else filled(0.0)
                duals[block, row] = iterate.duals[block, row] + change
        stray = write_values(
            problem, ledger, source, series, iterate, step, totals, duals, accounts, column
        )
    for account in range(ledger.accounts):
        for column in range(TO_PATH, PER_MW):
            accounts[account, column] -= accounts[account, VALUE]
    for block in range(series.blocks * ledger.keeps_price_changes):
        for change in range(ledger.changes):
            totals.price_changes[block, change] *= totals.hours[block] > 0
    return stray
