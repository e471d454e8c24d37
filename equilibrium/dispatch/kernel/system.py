"""The Newton system of dispatch, reduced to the values of stored energy.

Linearised, each share moves by `response` x the change in its gain. Put that into the balance
of step t, with dp the change in price and dv the changes in the values of stored energy:

    dp / price_impact - sum over stores of coupling x dv = -excess supply.

That gives dp from dv, step by step. What is left are the storage balances, which tie each step's
dv to its two neighbours in a ring.
"""

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel import ring
from equilibrium.dispatch.kernel.layout import Iterate, Problem, System
from equilibrium.dispatch.kernel.operators import charge_row
from kkt.market import Array

# Curvature given to every share, over its barrier weight. It bounds the cancellation in the
# elimination, and changes only the steps, not the point that they lead to.
STIFFNESS = 1e-8
ROUNDING = 5e-16  # added to the diagonal, so that the matrix stays positive definite as stored


@inner
def write_responses(problem: Problem, iterate: Iterate, response: Array) -> None:
    share, headroom, flexible = iterate.share, iterate.headroom, problem.generators + 1
    for row in range(len(share)):
        stiffness = STIFFNESS * problem.barrier_weight[row]
        for t in range(share.shape[1]):
            product = share[row, t] * headroom[row, t]
            response[row, t] = product / (
                iterate.at_lower[row, t] * headroom[row, t]
                + iterate.at_upper[row, t] * share[row, t]
                + stiffness * product
            )
    for t in range(share.shape[1]):
        response[flexible, t] /= 1 - problem.cost[flexible, t] * response[flexible, t]


@inner
def eliminate_prices(problem: Problem, system: System) -> None:
    response, impact, give = system.response, system.price_impact, system.give
    steps, stores = len(impact), len(problem.power)
    for t in range(steps):
        impact[t] = problem.elasticity
    for row in range(len(problem.injection)):
        for t in range(steps):
            impact[t] += abs(problem.injection[row, t]) * response[row, t]
    for store in range(stores):
        for t in range(steps):
            give[store, t] = impact[t]
    for store in range(stores):
        row, power = charge_row(problem, store), problem.power[store]
        stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
        for t in range(steps):
            charge, discharge = power * response[row, t], power * response[row + 1, t]
            system.coupling[store, t] = stored * charge + drawn * discharge
        for other in range(stores):
            total = impact if other == store else give[other]
            for t in range(steps):
                total[t] += power * (response[row, t] + response[row + 1, t])
    for t in range(steps):
        impact[t] = 1 / impact[t]


@inner
def assemble_store(problem: Problem, system: System, store: int) -> None:
    """One store's rows of the ring. They are multiplied by its power, for symmetry."""
    hours, response, coupling = problem.hours, system.response, system.coupling
    row_sum, link = system.ring.row_sum[store], system.ring.link[store]
    steps, row, power = len(hours), charge_row(problem, store), problem.power[store]
    stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
    for other in range(len(problem.power)):
        for t in range(steps):
            through_price = hours[t] * coupling[store, t] * system.price_impact[t]
            row_sum[other, t], link[other, t] = -through_price * coupling[other, t], 0.0
        row_sum[other, steps] = 0.0
    tie = power * problem.duration[store] ** 2 / problem.mean_hours
    for t in range(steps):
        # The store's own response less what the price takes back, written with no subtraction.
        charge, discharge = power * response[row, t], power * response[row + 1, t]
        own = (stored * stored * charge + drawn * drawn * discharge) * system.give[store, t]
        own += charge * discharge * (drawn - stored) ** 2
        row_sum[store, t] = (1 + ROUNDING) * hours[t] * own * system.price_impact[t]
        link[store, t] = -tie * response[row + 2, t]


@inner
def factorise(problem: Problem, iterate: Iterate, system: System) -> None:
    write_responses(problem, iterate, system.response)
    eliminate_prices(problem, system)
    for store in range(len(problem.power)):
        assemble_store(problem, system, store)
    ring.factorise(system.ring)


@inner
def solve(problem: Problem, system: System, vector: Array) -> None:
    """Overwrite imbalances with the change in duals whose responses remove them."""
    hours, coupling, impact = problem.hours, system.coupling, system.price_impact
    price, values, steps = vector[0], system.ring.vector, len(hours)
    for t in range(steps):
        price[t] *= -impact[t]
    for store in range(len(values)):
        power, rise = problem.power[store], vector[1 + store]
        for t in range(steps):
            values[store, t] = power * rise[t] + hours[t] * coupling[store, t] * price[t]
    ring.solve(system.ring)
    for store in range(len(values)):
        value = vector[1 + store]
        for t in range(steps):
            value[t] = values[store, t]
            price[t] += impact[t] * coupling[store, t] * value[t]
