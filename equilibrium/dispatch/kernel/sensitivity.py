"""Margins at a solved dispatch, and their derivatives from one back-solve each."""

from equilibrium.compiling import compiled, inner
from equilibrium.dispatch.kernel import system as newton_system
from equilibrium.dispatch.kernel.iteration import aim, move_anchor, solve_duals, write_imbalance
from equilibrium.dispatch.kernel.layout import Iterate, Outputs, Problem, Step, System
from equilibrium.dispatch.kernel.operators import charge_row
from kkt.market import Array


@inner
def write_margins(problem: Problem, price: Array, gain: Array, margins: Array) -> None:
    """Each unit plant's scarcity rents over the scenario, in $/MW."""
    hours, generators = problem.hours, problem.generators
    for generator in range(generators):
        rent = 0.0
        for t in range(len(hours)):
            spread = price[t] - problem.variable_cost[generator, t]
            rent += hours[t] * problem.availability[generator, t] * max(spread, 0.0)
        margins[generator] = rent
    for store in range(len(problem.power)):
        row, rent = charge_row(problem, store), 0.0
        for t in range(len(hours)):
            rent += hours[t] * (max(gain[row, t], 0.0) + max(gain[row + 1, t], 0.0))
            rent += problem.mean_hours * max(gain[row + 2, t], 0.0)
        margins[generators + store] = rent


@inner
def write_unit_output(problem: Problem, price: Array, share: Array, output: Array) -> None:
    """The net MW that one MW of each technology puts into the grid."""
    for generator in range(problem.generators):
        for t in range(share.shape[1]):
            would_run = 1.0 if price[t] > problem.variable_cost[generator, t] else 0.0
            used = share[generator, t] if problem.injection[generator, t] else would_run
            output[generator, t] = problem.availability[generator, t] * used
    for store in range(len(problem.power)):
        row = charge_row(problem, store)
        for t in range(share.shape[1]):
            output[problem.generators + store, t] = share[row + 1, t] - share[row, t]


@inner
def differentiate(
    problem: Problem, iterate: Iterate, system: System, step: Step, outputs: Outputs
) -> None:
    """Fill in the outputs, for a balance that is anchored at the iterate's own prices."""
    movable, margins, unit_output, price_changes = outputs
    steps = len(problem.hours)
    move_anchor(problem, iterate)
    write_imbalance(problem, iterate, step.imbalance)
    write_margins(problem, iterate.duals[0], step.gain, margins)
    write_unit_output(problem, iterate.duals[0], iterate.share, unit_output)
    for change in range(len(price_changes)):
        if change >= 2:
            for row in range(len(step.duals)):
                for t in range(steps):
                    step.duals[row, t] = unit_output[movable[change - 2], t] if row == 0 else 0.0
            newton_system.solve(problem, system, step.duals)
        else:
            aim(problem, iterate, system, step, problem.smoothing if change == 0 else 0.0, 0.0)
            solve_duals(problem, system, step)
        for t in range(steps):
            price_changes[change, t] = step.duals[0, t]


@compiled
def weigh_changes(exposure: Array, hours: Array, price_changes: Array, accounts: Array) -> None:
    """Fill in all but the accounts' first column. BLAS would start threads that fight with ours."""
    for account in range(len(exposure)):
        for change in range(len(price_changes)):
            total = 0.0
            for t in range(len(hours)):
                total += exposure[account, t] * hours[t] * price_changes[change, t]
            accounts[account, 1 + change] = total
