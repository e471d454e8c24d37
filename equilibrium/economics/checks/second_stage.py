"""Is one scenario's dispatch feasible, and is it every agent's best reply to the prices?"""

from collections.abc import Iterator, Sequence

import numpy as np

from equilibrium.economics.scales import SMALL_AGENT, Check, Scales
from kkt.market import Array, Market, Scenario
from kkt.point import Operation

DEMAND = ("fixed demand", "flexible demand")


def second_stage(
    market: Market,
    scenario: Scenario,
    operation: Operation,
    capacity: Array,
    margins: Array,
    scales: Scales,
) -> Iterator[Check]:
    quantity, limit = _quantities(market, scenario, operation, capacity)
    outside = _outside(quantity, limit) / scales.power
    yield _worst("dispatch limits", outside, _agents(market), scenario)
    yield from _balances(market, scenario, operation, capacity, scales)
    gain = _hourly_gains(scenario, operation, quantity, limit)
    yield from _optimality(market, scenario, operation, capacity, margins, gain, scales)


def _balances(
    market: Market, scenario: Scenario, operation: Operation, capacity: Array, scales: Scales
) -> Iterator[Check]:
    def check(condition: str, violation: Array, agents: Sequence[str]) -> Check:
        return _worst(condition, violation / scales.power, agents, scenario)

    supply = operation.output.sum(axis=0) + (operation.discharge - operation.charge).sum(axis=0)
    imbalance = supply - operation.fixed_served - operation.flexible_served
    yield check("power balance", np.abs(imbalance)[None], ["market"])

    if not market.stores:
        return
    names = [store.name for store in market.stores]
    power = capacity[len(market.generators) :, None]
    duration, charging, discharging = np.array(
        [(s.duration_hours, s.charge_efficiency, s.discharge_efficiency) for s in market.stores]
    ).T[:, :, None]
    stock = operation.state_of_charge
    flows = np.maximum(_outside(operation.charge, power), _outside(operation.discharge, power))
    # Energy counts as the power that would move it in one step.
    overflow = _outside(stock, power * duration) / scenario.hours
    yield check("storage limits", np.maximum(flows, overflow), names)
    rise = np.diff(stock, prepend=stock[:, -1:]) / scenario.hours
    inflow = charging * operation.charge - operation.discharge / discharging
    yield check("storage balance", np.abs(rise - inflow), names)


def _optimality(
    market: Market,
    scenario: Scenario,
    operation: Operation,
    capacity: Array,
    margins: Array,
    gain: Array,
    scales: Scales,
) -> Iterator[Check]:
    """At a feasible dispatch, the duality gap is the sum of the profits that agents forgo."""
    price, hours = operation.price, scenario.annual_hours
    # $/h at stake. A false price cannot hide in it: it adds as much to some agent's gain.
    stake = scales.power * (scales.price + np.minimum(np.abs(price), scenario.price_cap))

    stores = slice(len(market.generators), None)
    earned = (operation.discharge - operation.charge) @ (hours * price)
    stores_forgo = np.maximum(capacity[stores] * margins[stores] - earned, 0.0)
    forgone = np.concatenate([gain @ hours, stores_forgo])
    agent = [*DEMAND, *(t.name for t in market.technologies)][int(forgone.argmax())]
    gap = float(forgone.sum() / (stake @ hours))
    yield Check("duality gap", gap, f"{agent}, scenario {scenario.name}")

    # Flexible demand is small but pins the price, so it is measured against its own size.
    gain[1] /= np.maximum(scenario.flexible_demand / scales.power, SMALL_AGENT)
    yield _worst("best dispatch", gain / stake, _agents(market), scenario)


def _hourly_gains(scenario: Scenario, operation: Operation, quantity: Array, limit: Array) -> Array:
    """(2 + generators, steps) $/h: marginal profit times the room to act on it.

    That is the exact gain from deviating for linear agents, and a bound for flexible demand.
    """
    flexible, price, cap = scenario.flexible_demand, operation.price, scenario.price_cap
    served = np.divide(operation.flexible_served, flexible, np.ones(len(cap)), where=flexible > 0)
    willingness = cap * (1 - np.clip(served, 0.0, 1.0))
    profit = np.vstack([cap - price, willingness - price, price - scenario.variable_cost])
    quantity = np.clip(quantity, 0.0, limit)
    return np.maximum(profit * (limit - quantity), -profit * quantity)


def _agents(market: Market) -> list[str]:
    return [*DEMAND, *(generator.name for generator in market.generators)]


def _quantities(
    market: Market, scenario: Scenario, operation: Operation, capacity: Array
) -> tuple[Array, Array]:
    """(2 + generators, steps) MW taken or made by each of `_agents`, and the most it could be."""
    available = capacity[: len(market.generators), None] * scenario.availability
    return (
        np.vstack([operation.fixed_served, operation.flexible_served, operation.output]),
        np.vstack([scenario.fixed_demand, scenario.flexible_demand, available]),
    )


def _outside(value: Array, limit: Array) -> Array:
    return np.maximum(-value, value - limit)


def _worst(condition: str, residuals: Array, agents: Sequence[str], scenario: Scenario) -> Check:
    agent, step = divmod(int(residuals.argmax()), scenario.steps)
    where = f"{agents[agent]}, scenario {scenario.name}, step {step}"
    return Check(condition, float(np.maximum(residuals[agent, step], 0.0)), where)
