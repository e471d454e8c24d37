"""The variables of one scenario's dispatch."""

import numpy as np

from kkt.conditions.system import Places
from kkt.evaluation import Values
from kkt.market import Array, Market, Scenario
from kkt.point import Operation
from kkt.recovery.programs import best_arbitrage
from kkt.units import Units

UNBUILT = 1e-7  # of peak demand; below it, dispatch per MW is too noisy to use


def dispatch_values(
    market: Market,
    units: Units,
    scenario: Scenario,
    operation: Operation,
    capacity: Array,
    per_mw: bool,
) -> Values:
    """`market`, `scenario` and `capacity` are scaled, and `operation` is not.

    The value of stored energy comes from the price-taker's own problem, since a method's duals
    say nothing about a store that is not built.
    """
    price, flexible = operation.price / units.price, scenario.flexible_demand
    values: Values = {}

    def put(name: str, agent: str | None, value: Array) -> None:
        values[name, Places(agent, scenario=scenario.name, steps=scenario.steps)] = value

    def level(total: Array, row: int, best_per_mw: Array) -> Array:
        if not per_mw:
            return total / units.power
        return total / units.power / capacity[row] if capacity[row] > UNBUILT else best_per_mw

    put("price", None, price)
    put("fixed_served", None, operation.fixed_served / units.power)
    served = operation.flexible_served / units.power
    put("flexible_share", None, served / np.where(flexible > 0, flexible, 1.0))
    for row, generator in enumerate(market.generators):
        best = scenario.availability[row] * (price > scenario.variable_cost[row])
        put("output", generator.name, level(operation.output[row], row, best))
    for index, store in enumerate(market.stores):
        row, plan = len(market.generators) + index, best_arbitrage(store, scenario.hours, price)
        state = operation.state_of_charge[index] / store.duration_hours
        put("charge", store.name, level(operation.charge[index], row, plan.charge))
        put("discharge", store.name, level(operation.discharge[index], row, plan.discharge))
        put("state_of_charge", store.name, level(state, row, plan.state_of_charge))
        put("stored_energy_value", store.name, plan.stored_energy_value)
    return values
