"""DIS: the conditions under which one scenario's dispatch maximises surplus."""

import math
from dataclasses import dataclass

import numpy as np

from kkt.conditions.system import SMALL, Places, System, Terms
from kkt.market import Array, Market, Scenario, Store


@dataclass(frozen=True)
class Spot:
    """One scenario's spot market, as each agent sees it."""

    scenario: Scenario
    price: Terms  # (steps,)
    stake: Terms  # (steps,) what a forgone profit is compared with

    @property
    def year_share(self) -> Array:
        return self.scenario.hours / self.scenario.hours.sum()

    def places(self, agent: str | None = None, contract: str | None = None) -> Places:
        return Places(agent, contract, self.scenario.name, self.scenario.steps)


@dataclass(frozen=True)
class Dispatch:
    """What the first stage needs of a scenario."""

    spot: Spot
    margins: list[Terms]  # by technology
    fixed_served: Terms  # (steps,)
    flexible_share: Terms  # (steps,) of flexible demand that is served


def dispatch(system: System, market: Market, scenario: Scenario, capacity: list[Terms]) -> Dispatch:
    price = system.variable("price", Places(scenario=scenario.name, steps=scenario.steps))
    spot = Spot(scenario, price, 1.0 + np.abs(price) if price.dtype == float else 1.0)
    fixed_served = fixed_demand(system, market, spot)
    flexible_share = flexible_demand(system, spot)
    plants = [
        generator(system, spot, technology.name, row, capacity[row])
        for row, technology in enumerate(market.generators)
    ] + [
        storage(system, spot, store, capacity[row])
        for row, store in enumerate(market.stores, len(market.generators))
    ]
    supply = sum(supplied for supplied, _ in plants)
    demand = fixed_served + scenario.flexible_demand * flexible_share
    system.complements("power_balance", spot.places(), price, supply - demand)
    margins = [
        system.define("margin", Places(technology.name, scenario=scenario.name), rents)
        for technology, (_, rents) in zip(market.technologies, plants, strict=True)
    ]
    return Dispatch(spot, margins, fixed_served, flexible_share)


def fixed_demand(system: System, market: Market, spot: Spot) -> Terms:
    """0 <= served <= demand, complementary to price - cap."""
    cap, lower = spot.scenario.price_cap, np.zeros(spot.scenario.steps)
    if system.lowest_scarcity_price:
        # Unless a store would buy at the cap, the balance implies the bound at zero. Stating it
        # would only let the price rise without limit in a step with no supply.
        trips = [store.charge_efficiency * store.discharge_efficiency for store in market.stores]
        lower[cap > max(trips, default=0.0) * cap.max()] = -math.inf
    served = system.variable("fixed_served", spot.places())
    system.complements(
        "fixed_demand",
        spot.places(),
        served,
        spot.price - cap,
        lower=lower,
        upper=spot.scenario.fixed_demand,
        scale=spot.stake,
    )
    return served


def flexible_demand(system: System, spot: Spot) -> Terms:
    """0 <= share served <= 1, complementary to price - cap x (1 - share)."""
    demand = spot.scenario.flexible_demand
    share = system.variable("flexible_share", spot.places())
    system.complements(
        "flexible_demand",
        spot.places(),
        share,
        spot.price - spot.scenario.price_cap * (1.0 - share),
        lower=0.0,
        upper=np.where(demand > 0, 1.0, 0.0),
        scale=spot.stake,
        size=np.where(demand > 0, np.minimum(demand / SMALL, 1.0), 1.0),
    )
    return share


def generator(
    system: System, spot: Spot, name: str, row: int, capacity: Terms
) -> tuple[Terms, Terms]:
    """Run where the price covers the variable cost. Returns the supply and the margin."""
    availability = spot.scenario.availability[row]
    size, limit = _basis(system, capacity)
    profit = spot.price - spot.scenario.variable_cost[row]
    output, rent = _activity(
        system, "output", spot.places(name), profit, availability, limit, spot.stake
    )
    return output * size, np.dot(spot.year_share * availability, rent)


def storage(system: System, spot: Spot, store: Store, capacity: Terms) -> tuple[Terms, Terms]:
    """Trade against the value of stored energy. Returns the net supply and the margin."""
    places, hours, price = spot.places(store.name), spot.scenario.hours, spot.price
    size, limit = _basis(system, capacity)
    value = system.variable("stored_energy_value", places)

    def activity(name: str, profit: Terms) -> tuple[Terms, Terms]:
        return _activity(system, name, places, profit, np.ones(len(hours)), limit, spot.stake)

    charge, charge_rent = activity("charge", store.charge_efficiency * value - price)
    discharge, discharge_rent = activity("discharge", price - value / store.discharge_efficiency)
    # The state of charge is energy over duration, so that its limit is the capacity too.
    state, energy_rent = activity("state_of_charge", np.roll(value, -1) - value)

    inflow = store.charge_efficiency * charge - discharge / store.discharge_efficiency
    rise = store.duration_hours / hours * (state - np.roll(state, 1))
    system.complements("storage_balance", places, value, inflow - rise)

    power_rents = np.dot(spot.year_share, charge_rent + discharge_rent)
    energy_rents = store.duration_hours / float(hours.sum()) * np.sum(energy_rent)
    return (discharge - charge) * size, power_rents + energy_rents


def _basis(system: System, capacity: Terms) -> tuple[Terms, Terms]:
    """What a plant's variables are multiplied by in the balance, and what limits them.

    Per MW, the rents are a price-taker's even at zero capacity. As totals, the conditions are
    the paper's, and linear.
    """
    return (capacity, 1.0) if system.per_mw else (1.0, capacity)


def _activity(
    system: System,
    name: str,
    places: Places,
    profit: Terms,
    availability: Array,
    limit: Terms,
    stake: Terms,
) -> tuple[Terms, Terms]:
    """0 <= level, complementary to rent - profit; 0 <= rent, complementary to the spare room."""
    possible = availability > 0
    upper = np.where(possible, math.inf, 0.0)
    level = system.variable(name, places)
    rent = system.multiplier(f"{name}_rent", places, profit * possible.astype(float))
    system.complements(
        f"{name}_choice", places, level, rent - profit, lower=0.0, upper=upper, scale=stake
    )
    spare = availability * limit - level
    system.complements(f"{name}_limit", places, rent, spare, lower=0.0, upper=upper, scale=stake)
    return level, rent
