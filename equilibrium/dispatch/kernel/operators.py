"""The constraints of dispatch as a linear map of the shares, and its transpose."""

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel.layout import MARKET_ROWS, ROWS_PER_STORE, Problem
from kkt.market import Array


@inner
def charge_row(problem: Problem, store: int) -> int:
    """A store's discharge and level follow in the next two rows."""
    return problem.generators + MARKET_ROWS + ROWS_PER_STORE * store


@inner
def add_imbalance(problem: Problem, share: Array, imbalance: Array) -> None:
    """Add each step's excess supply (MW), and each store's unexplained rise in level (MWh/MW)."""
    hours, excess = problem.hours, imbalance[0]
    steps = len(hours)
    for row in range(len(problem.injection)):
        for t in range(steps):
            excess[t] += problem.injection[row, t] * share[row, t]
    for store in range(len(problem.power)):
        row = charge_row(problem, store)
        charge, discharge, level = share[row], share[row + 1], share[row + 2]
        power, duration = problem.power[store], problem.duration[store]
        stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
        rise = imbalance[1 + store]
        for t in range(steps):
            excess[t] += power * (discharge[t] - charge[t])
            rise[t] -= hours[t] * (stored * charge[t] - drawn * discharge[t])
        rise[0] += duration * (level[0] - level[steps - 1])
        for t in range(steps - 1):
            rise[t + 1] += duration * (level[t + 1] - level[t])


@inner
def write_revenue(problem: Problem, duals: Array, revenue: Array) -> None:
    """The $/MWh that each share earns from the price and the values of stored energy.

    A share of nothing has no revenue and no cost, so that it never blocks a step.
    """
    price = duals[0]
    steps = len(price)
    for row in range(len(problem.injection)):
        sign = -1.0 if 0 <= row - problem.generators < 2 else 1.0
        for t in range(steps):
            revenue[row, t] = sign * price[t] if problem.injection[row, t] else 0.0
    for store in range(len(problem.power)):
        row = charge_row(problem, store)
        charge, discharge, level = revenue[row], revenue[row + 1], revenue[row + 2]
        stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
        value = duals[1 + store]
        for t in range(steps):
            charge[t] = stored * value[t] - price[t]
            discharge[t] = price[t] - drawn * value[t]
        depth = problem.duration[store] / problem.mean_hours
        for t in range(steps - 1):
            level[t] = depth * (value[t + 1] - value[t])
        level[steps - 1] = depth * (value[0] - value[steps - 1])


@inner
def write_gain(problem: Problem, share: Array, duals: Array, gain: Array) -> None:
    """Revenue less marginal cost. Flexible demand's value falls from the cap to zero."""
    write_revenue(problem, duals, gain)
    cost, flexible = problem.cost, problem.generators + 1
    for row in range(len(cost)):
        for t in range(cost.shape[1]):
            gain[row, t] -= cost[row, t]
    for t in range(cost.shape[1]):
        gain[flexible, t] += cost[flexible, t] * share[flexible, t]
