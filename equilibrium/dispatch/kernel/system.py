"""The Newton system of dispatch, reduced to one banded matrix.

Linearised, each share moves by `response` x the change in its gain. Put that into the balance
of step t, with dp the change in price and dv the changes in the values of stored energy:

    dp / price_impact - sum over stores of coupling x dv = -excess supply.

That gives dp from dv, step by step. What is left are the storage balances, which tie each step's
dv to its two neighbours in a ring. Folding the ring as 0, T-1, 1, T-2, ... keeps neighbours at
most two places apart, so the matrix is banded and the work is linear in T.
"""

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel import banded
from equilibrium.dispatch.kernel.layout import Iterate, Problem, System
from equilibrium.dispatch.kernel.operators import charge_row
from kkt.market import Array

# Curvature given to every share, over its barrier weight. It bounds the cancellation in the
# elimination, and changes only the steps, not the point that they lead to.
STIFFNESS = 1e-9


@inner
def folded_place(t: int, steps: int) -> int:
    return min(2 * t, 2 * (steps - t) - 1)


@inner
def write_responses(problem: Problem, iterate: Iterate, response: Array) -> None:
    share, headroom, flexible = iterate.share, iterate.headroom, problem.generators + 1
    for row in range(len(share)):
        stiffness = problem.stiffness * problem.price_scale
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
    response, impact = system.response, system.price_impact
    steps = len(impact)
    for t in range(steps):
        impact[t] = problem.elasticity
    for row in range(len(problem.injection)):
        for t in range(steps):
            impact[t] += abs(problem.injection[row, t]) * response[row, t]
    for store in range(len(problem.power)):
        row, power = charge_row(problem, store), problem.power[store]
        stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
        for t in range(steps):
            charge, discharge = power * response[row, t], power * response[row + 1, t]
            impact[t] += charge + discharge
            system.coupling[store, t] = stored * charge + drawn * discharge
    for t in range(steps):
        impact[t] = 1 / impact[t]


@inner
def assemble_store(problem: Problem, system: System, store: int) -> None:
    """One store's columns of the band. Its rows are multiplied by its power, for symmetry."""
    hours, band, response, coupling = problem.hours, system.band, system.response, system.coupling
    steps, stores = len(hours), len(problem.power)
    row, power, first = charge_row(problem, store), problem.power[store], 2 * stores + store
    stored, drawn = problem.charge_efficiency[store], 1 / problem.discharge_efficiency[store]
    tie = power * problem.duration[store] ** 2 / problem.mean_hours
    for t in range(steps):
        place = folded_place(t, steps)
        column = first + stores * place
        through_price = hours[t] * coupling[store, t] * system.price_impact[t]
        for other in range(store, stores):
            band[column, other - store] -= through_price * coupling[other, t]
        flow = stored * stored * response[row, t] + drawn * drawn * response[row + 1, t]
        band[column, 0] += hours[t] * power * flow
        if steps > 1:
            link = tie * response[row + 2, t]
            neighbour = first + stores * folded_place(t + 1 if t + 1 < steps else 0, steps)
            band[column, 0] += link
            band[neighbour, 0] += link
            band[min(column, neighbour), abs(column - neighbour)] -= link


@inner
def factorise(problem: Problem, iterate: Iterate, system: System) -> None:
    write_responses(problem, iterate, system.response)
    eliminate_prices(problem, system)
    band = system.band
    for column in range(len(band)):
        for k in range(band.shape[1]):
            band[column, k] = 0.0
    for store in range(len(problem.power)):
        assemble_store(problem, system, store)
    banded.factorise(band)


@inner
def solve(problem: Problem, system: System, vector: Array) -> None:
    """Overwrite imbalances with the change in duals whose responses remove them."""
    hours, coupling, impact, folded = problem.hours, system.coupling, system.price_impact, system.folded
    steps, stores = len(hours), len(problem.power)
    price = vector[0]
    for t in range(steps):
        price[t] *= -impact[t]
    for store in range(stores):
        first, power = 2 * stores + store, problem.power[store]
        for t in range(steps):
            folded[first + stores * folded_place(t, steps)] = (
                power * vector[1 + store, t] + hours[t] * coupling[store, t] * price[t]
            )
    banded.substitute(system.band, folded)
    for store in range(stores):
        first = 2 * stores + store
        for t in range(steps):
            value = folded[first + stores * folded_place(t, steps)]
            vector[1 + store, t] = value
            price[t] += impact[t] * coupling[store, t] * value
