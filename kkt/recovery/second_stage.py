"""The variables of one scenario's dispatch."""

import numpy as np

from kkt.conditions.dispatch import export_price, output_profit, rent_weights, storage_profits
from kkt.conditions.investor import money_scale
from kkt.conditions.system import Places
from kkt.evaluation import Values
from kkt.market import Array, Market, Scenario, Store
from kkt.point import Operation
from kkt.recovery.programs import Arbitrage, best_arbitrage
from kkt.units import Units

UNBUILT = 1e-7  # of peak demand; below it, dispatch per MW is too noisy to use
CLOSE = 1e-7  # an `overvaluation` that is a solver's noise


def dispatch_values(
    market: Market,
    units: Units,
    scenario: Scenario,
    operation: Operation,
    capacity: Array,
    per_mw: bool,
    plans: list[Arbitrage],
) -> Values:
    """`market`, `scenario` and `capacity` are scaled, and `operation` is not.

    `plans` holds each store's best, at the point's design.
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
    allowance_price = operation.allowance_price / units.allowance_price
    values["allowance_price", Places(scenario=scenario.name)] = allowance_price
    for row, generator in enumerate(market.generators):
        runs = output_profit(scenario, row, generator, price, allowance_price) > 0
        best = scenario.availability[row] * runs
        put("output", generator.name, level(operation.output[row], row, best))
    for (row, link), export in zip(market.interconnectors.items(), operation.export, strict=True):
        best = scenario.availability[row] * (export_price(scenario, row, link) > price)
        put("export", link.name, level(export, row, best))
    for index, (store, plan) in enumerate(zip(market.stores, plans, strict=True)):
        row = len(market.generators) + index
        energy = level(operation.state_of_charge[index], row, plan.energy)
        put("charge", store.name, level(operation.charge[index], row, plan.charge))
        put("discharge", store.name, level(operation.discharge[index], row, plan.discharge))
        put("state_of_charge", store.name, energy / store.duration_hours)
        put("stored_energy_value", store.name, operation.stored_energy_value[index] / units.price)
    return values


def overvaluation(
    store: Store, scenario: Scenario, price: Array, value: Array, best: Arbitrage
) -> float:
    """How far the rents of a MW under these values of stored energy exceed the best it can earn.

    Any values bound the margin from above, and only the right ones meet it.
    """
    weights, profits = rent_weights(store, scenario), storage_profits(store, scenario, price, value)
    rents = sum(weights[name] @ np.maximum(profit, 0.0) for name, profit in profits.items())
    return float(abs(rents - best.margin) / (money_scale(store) + abs(best.margin)))


def price_takers_values(store: Store, scenario: Scenario, price: Array, value: Array) -> Array:
    """These values of stored energy if they are right, or else some that are."""
    best = best_arbitrage(store, scenario, price)
    is_right = overvaluation(store, scenario, price, value, best) <= CLOSE
    return value if is_right else best.stored_energy_value
