"""Is each scenario's dispatch feasible, and is it every agent's best reply to the prices?

Each check is the worst in a batch of scenarios, and of equals the first.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from equilibrium.economics.batches import Batch
from equilibrium.economics.margins import emission_rates, export_value, running_cost
from equilibrium.economics.rents import retention
from equilibrium.economics.scales import SMALL_AGENT, Check, Scales
from kkt.market import HOURS_PER_YEAR, Array, Market

DEMAND = ("fixed demand", "flexible demand")


def second_stage(
    market: Market, batch: Batch, capacity: Array, margins: Array, scales: Scales
) -> Iterator[Check]:
    """`margins` is (technologies, the batch's scenarios)."""
    quantity, limit = _quantities(market, batch, capacity)
    yield _worst("dispatch limits", _outside(quantity, limit), _agents(market), batch, scales.power)
    yield from _balances(market, batch, capacity, scales)
    if math.isfinite(market.carbon_cap) or batch.allowance_prices.any():
        yield _carbon_cap(market, batch, scales)
    gain = _hourly_gains(market, batch, quantity, limit)
    yield from _optimality(market, batch, capacity, margins, gain, scales)


def _balances(market: Market, batch: Batch, capacity: Array, scales: Scales) -> Iterator[Check]:
    def check(condition: str, violation: Array, agents: Sequence[str]) -> Check:
        return _worst(condition, violation, agents, batch, scales.power)

    supply = batch.output.sum(axis=0) + (batch.discharge - batch.charge).sum(axis=0)
    imbalance = supply - batch.fixed_served - batch.flexible_served
    if market.interconnectors:
        imbalance -= batch.export.sum(axis=0)
    yield check("power balance", np.abs(imbalance)[None], ["market"])

    if not market.stores:
        return
    names = [store.name for store in market.stores]
    power = capacity[len(market.generators) :, None]
    duration, ratio, charging, discharging = np.array(
        [(*s.design, s.charge_efficiency, s.discharge_efficiency) for s in market.stores]
    ).T[:, :, None]
    stock = batch.state_of_charge
    flows = np.maximum(_outside(batch.charge, power * ratio), _outside(batch.discharge, power))
    # Energy counts as the power that would move it in one step.
    overflow = _outside(stock, power * duration) / batch.hours
    yield check("storage limits", np.maximum(flows, overflow), names)
    kept = batch.earlier(stock)
    for row, store in enumerate(market.stores):
        if store.self_discharge:
            kept[row] *= retention(store, batch.hours)
    inflow = charging * batch.charge - batch.discharge / discharging
    yield check("storage balance", np.abs((stock - kept) / batch.hours - inflow), names)


def _carbon_cap(market: Market, batch: Batch, scales: Scales) -> Check:
    """Emissions are within the cap, and allowances have a price only if none is left.

    Both count as the dirtiest generator's: tonnes as its MW all year, and the price per its MWh.
    """
    rates = emission_rates(market)
    rate = float(np.abs(rates).max(initial=0.0)) or 1.0
    spare = market.carbon_cap - batch.yearly(rates @ batch.output)
    price = batch.allowance_prices * rate / scales.price
    # A dear allowance makes a small surplus matter.
    spare *= np.where(spare > 0, np.maximum(price, 1.0), 1.0)
    residuals = np.abs(np.minimum(spare / (rate * scales.power * HOURS_PER_YEAR), price))
    index = _first_worst(residuals)
    return Check("carbon cap", residuals[index], f"scenario {batch.scenarios[index].name}")


def _optimality(
    market: Market, batch: Batch, capacity: Array, margins: Array, gain: Array, scales: Scales
) -> Iterator[Check]:
    """At a feasible dispatch, the duality gap is the sum of the profits that agents forgo."""
    # $/h at stake. A false price cannot hide in it: it adds as much to some agent's gain.
    best_use = batch.price_cap
    if market.interconnectors:
        best_use = np.maximum(best_use, export_value(market, batch).max(axis=0))
    stake = scales.power * (scales.price + np.minimum(np.abs(batch.price), best_use))

    stores = slice(len(market.generators), None)
    costs = np.array([store.variable_cost for store in market.stores])[:, None]
    earned = batch.yearly((batch.discharge - batch.charge) * batch.price)
    earned -= costs * batch.yearly(batch.discharge)
    stores_forgo = np.maximum(capacity[stores, None] * margins[stores] - earned, 0.0)
    gaps = (batch.yearly(gain.sum(axis=0)) + stores_forgo.sum(axis=0)) / batch.yearly(stake)
    index = _first_worst(np.abs(gaps))
    scenario = batch.scenarios[index]
    forgone = [*gain[:, batch.steps_of(index)] @ scenario.annual_hours, *stores_forgo[:, index]]
    agent = [*_agents(market), *(store.name for store in market.stores)][np.argmax(forgone)]
    yield Check("duality gap", gaps[index], f"{agent}, scenario {scenario.name}")

    # Flexible demand is small but pins the price, so it is measured against its own size.
    gain[1] /= np.maximum(batch.flexible_demand / scales.power, SMALL_AGENT)
    gain /= stake
    yield _worst("best dispatch", gain, _agents(market), batch)


def _hourly_gains(market: Market, batch: Batch, quantity: Array, limit: Array) -> Array:
    """(agents, steps) $/h: marginal profit times the room to act on it.

    That is the exact gain from deviating for linear agents, and a bound for flexible demand.
    """
    flexible, price, cap = batch.flexible_demand, batch.price, batch.price_cap
    served = np.divide(batch.flexible_served, flexible, np.ones(batch.steps), where=flexible > 0)
    willingness = cap * (1 - served.clip(0.0, 1.0))
    cost, abroad = running_cost(market, batch, batch.allowance_price), export_value(market, batch)
    profit = np.vstack([cap - price, willingness - price, price - cost, abroad - price])
    quantity = np.minimum(np.maximum(quantity, 0.0), limit)  # twice as fast as `clip`
    return np.maximum(profit * (limit - quantity), -profit * quantity)


def _agents(market: Market) -> list[str]:
    exports = (f"{link.name}, export" for link in market.interconnectors.values())
    return [*DEMAND, *(generator.name for generator in market.generators), *exports]


def _quantities(market: Market, batch: Batch, capacity: Array) -> tuple[Array, Array]:
    """(agents, steps) MW taken or made by each of `_agents`, and the most it could be."""
    available = capacity[: len(market.generators), None] * batch.availability
    quantity = [batch.fixed_served, batch.flexible_served, batch.output]
    limit = [batch.fixed_demand, batch.flexible_demand, available]
    if links := list(market.interconnectors):
        quantity, limit = [*quantity, batch.export], [*limit, available[links]]
    return np.vstack(quantity), np.vstack(limit)


def _outside(value: Array, limit: Array) -> Array:
    return np.maximum(-value, value - limit)


def _worst(
    condition: str, violation: Array, agents: Sequence[str], batch: Batch, scale: float = 1.0
) -> Check:
    """Of an (agents, steps) violation, which is none where it is negative."""
    residuals = np.maximum(batch.highest(violation.max(axis=0)) / scale, 0.0)
    index = _first_worst(residuals)
    scenario, own = batch.scenarios[index], violation[:, batch.steps_of(index)] / scale
    agent, step = divmod(int(own.argmax()), scenario.steps)
    where = f"{agents[agent]}, scenario {scenario.name}, step {step}"
    return Check(condition, residuals[index], where)


def _first_worst(residuals: Array) -> int:
    """NaN is as bad as infinity."""
    return int(np.fmin(residuals, np.inf).argmax())
