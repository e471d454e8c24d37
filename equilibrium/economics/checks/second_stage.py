"""Is one scenario's dispatch feasible, and is it every agent's best reply to the prices?"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from equilibrium.economics.margins import emission_rates, emissions, export_value, running_cost
from equilibrium.economics.rents import retention
from equilibrium.economics.scales import SMALL_AGENT, Check, Scales
from kkt.market import HOURS_PER_YEAR, Array, Market, Scenario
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
    if math.isfinite(market.carbon_cap) or operation.allowance_price:
        yield _carbon_cap(market, scenario, operation, scales)
    gain = _hourly_gains(market, scenario, operation, quantity, limit)
    yield from _optimality(market, scenario, operation, capacity, margins, gain, scales)


def _balances(
    market: Market, scenario: Scenario, operation: Operation, capacity: Array, scales: Scales
) -> Iterator[Check]:
    def check(condition: str, violation: Array, agents: Sequence[str]) -> Check:
        return _worst(condition, violation / scales.power, agents, scenario)

    supply = operation.output.sum(axis=0) + (operation.discharge - operation.charge).sum(axis=0)
    imbalance = supply - operation.fixed_served - operation.flexible_served
    imbalance -= operation.export.sum(axis=0)
    yield check("power balance", np.abs(imbalance)[None], ["market"])

    if not market.stores:
        return
    names = [store.name for store in market.stores]
    power = capacity[len(market.generators) :, None]
    duration, ratio, charging, discharging = np.array(
        [(*s.design, s.charge_efficiency, s.discharge_efficiency) for s in market.stores]
    ).T[:, :, None]
    stock = operation.state_of_charge
    flows = np.maximum(
        _outside(operation.charge, power * ratio), _outside(operation.discharge, power)
    )
    # Energy counts as the power that would move it in one step.
    overflow = _outside(stock, power * duration) / scenario.hours
    yield check("storage limits", np.maximum(flows, overflow), names)
    kept = np.array([retention(store, scenario.hours) for store in market.stores])
    rise = (stock - kept * stock[:, scenario.previous]) / scenario.hours
    inflow = charging * operation.charge - operation.discharge / discharging
    yield check("storage balance", np.abs(rise - inflow), names)


def _carbon_cap(market: Market, scenario: Scenario, operation: Operation, scales: Scales) -> Check:
    """Emissions are within the cap, and allowances have a price only if none is left.

    Both count as the dirtiest generator's: tonnes as its MW all year, and the price per its MWh.
    """
    rate = float(np.abs(emission_rates(market)).max(initial=0.0)) or 1.0
    spare = market.carbon_cap - emissions(market, scenario, operation)
    price = operation.allowance_price * rate / scales.price
    # A dear allowance makes a small surplus matter.
    spare *= max(price, 1.0) if spare > 0 else 1.0
    residual = np.minimum(spare / (rate * scales.power * HOURS_PER_YEAR), price)
    return Check("carbon cap", abs(residual), f"scenario {scenario.name}")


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
    best_use = np.vstack([scenario.price_cap, export_value(market, scenario)]).max(axis=0)
    stake = scales.power * (scales.price + np.minimum(np.abs(price), best_use))

    stores = slice(len(market.generators), None)
    earned = (operation.discharge - operation.charge) @ (hours * price)
    earned -= (operation.discharge @ hours) * [store.variable_cost for store in market.stores]
    stores_forgo = np.maximum(capacity[stores] * margins[stores] - earned, 0.0)
    forgone = np.concatenate([gain @ hours, stores_forgo])
    agent = [*_agents(market), *(store.name for store in market.stores)][int(forgone.argmax())]
    gap = float(forgone.sum() / (stake @ hours))
    yield Check("duality gap", gap, f"{agent}, scenario {scenario.name}")

    # Flexible demand is small but pins the price, so it is measured against its own size.
    gain[1] /= np.maximum(scenario.flexible_demand / scales.power, SMALL_AGENT)
    yield _worst("best dispatch", gain / stake, _agents(market), scenario)


def _hourly_gains(
    market: Market, scenario: Scenario, operation: Operation, quantity: Array, limit: Array
) -> Array:
    """(agents, steps) $/h: marginal profit times the room to act on it.

    That is the exact gain from deviating for linear agents, and a bound for flexible demand.
    """
    flexible, price, cap = scenario.flexible_demand, operation.price, scenario.price_cap
    served = np.divide(operation.flexible_served, flexible, np.ones(len(cap)), where=flexible > 0)
    willingness = cap * (1 - np.clip(served, 0.0, 1.0))
    cost, abroad = (
        running_cost(market, scenario, operation.allowance_price),
        export_value(market, scenario),
    )
    profit = np.vstack([cap - price, willingness - price, price - cost, abroad - price])
    quantity = np.clip(quantity, 0.0, limit)
    return np.maximum(profit * (limit - quantity), -profit * quantity)


def _agents(market: Market) -> list[str]:
    exports = (f"{link.name}, export" for link in market.interconnectors.values())
    return [*DEMAND, *(generator.name for generator in market.generators), *exports]


def _quantities(
    market: Market, scenario: Scenario, operation: Operation, capacity: Array
) -> tuple[Array, Array]:
    """(agents, steps) MW taken or made by each of `_agents`, and the most it could be."""
    available = capacity[: len(market.generators), None] * scenario.availability
    links = available[list(market.interconnectors)]
    return (
        np.vstack(
            [operation.fixed_served, operation.flexible_served, operation.output, operation.export]
        ),
        np.vstack([scenario.fixed_demand, scenario.flexible_demand, available, links]),
    )


def _outside(value: Array, limit: Array) -> Array:
    return np.maximum(-value, value - limit)


def _worst(condition: str, residuals: Array, agents: Sequence[str], scenario: Scenario) -> Check:
    agent, step = divmod(int(residuals.argmax()), scenario.steps)
    where = f"{agents[agent]}, scenario {scenario.name}, step {step}"
    return Check(condition, float(np.maximum(residuals[agent, step], 0.0)), where)
