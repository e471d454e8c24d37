"""DIS: the conditions under which one scenario's dispatch maximises surplus."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kkt.conditions.design import PARTS
from kkt.conditions.system import SMALL, Places, System, Terms
from kkt.market import HOURS_PER_YEAR, Array, Interconnector, Market, Scenario, Store, Technology


@dataclass(frozen=True)
class Spot:
    """One scenario's spot market, as each agent sees it."""

    scenario: Scenario
    price: Terms  # (steps,)
    stake: Terms  # (steps,) what a forgone profit is compared with

    @property
    def year_share(self) -> Array:
        return self.scenario.annual_hours / HOURS_PER_YEAR

    def places(self, agent: str | None = None, contract: str | None = None) -> Places:
        return Places(agent, contract, self.scenario.name, self.scenario.steps)


@dataclass(frozen=True)
class Dispatch:
    """What the first stage needs of a scenario."""

    spot: Spot
    margins: list[Terms]  # by technology
    fixed_served: Terms  # (steps,)
    flexible_share: Terms  # (steps,) of flexible demand that is served
    design_rents: dict[int, list[Terms]]  # per MW and multiple, of each store with a choice
    allowance_worth: Terms  # the carbon cap x its price


class _Plant(NamedTuple):
    supply: Terms  # (steps,) net
    margin: Terms
    design_rents: list[Terms] | None = None


def dispatch(
    system: System,
    market: Market,
    scenario: Scenario,
    capacity: list[Terms],
    designs: dict[int, list[Terms]],
) -> Dispatch:
    price = system.variable("price", Places(scenario=scenario.name, steps=scenario.steps))
    spot = Spot(scenario, price, 1.0 + np.abs(price) if price.dtype == float else 1.0)
    year, capped = Places(scenario=scenario.name), limits_carbon(market)
    allowance_price = system.variable("allowance_price", year) if capped else 0.0
    fixed_served = fixed_demand(system, market, spot)
    flexible_share = flexible_demand(system, spot)
    plants = [
        generator(system, spot, technology, row, capacity[row], allowance_price)
        for row, technology in enumerate(market.generators)
    ] + [
        storage(system, spot, store, capacity[row], designs.get(row))
        for row, store in enumerate(market.stores, len(market.generators))
    ]
    supply = sum(plant.supply for plant in plants)
    demand = fixed_served + scenario.flexible_demand * flexible_share
    system.complements("power_balance", spot.places(), price, supply - demand)
    margins = [
        system.define("margin", Places(technology.name, scenario=scenario.name), plant.margin)
        for technology, plant in zip(market.technologies, plants, strict=True)
    ]
    rents = {row: plant.design_rents for row, plant in enumerate(plants) if plant.design_rents}
    worth = carbon_cap(system, market, spot, plants, allowance_price) if capped else 0.0
    return Dispatch(spot, margins, fixed_served, flexible_share, rents, worth)


def limits_carbon(market: Market) -> bool:
    return math.isfinite(market.carbon_cap) and any(g.emissions for g in market.generators)


def carbon_cap(
    system: System, market: Market, spot: Spot, plants: list[_Plant], price: Terms
) -> Terms:
    """0 <= allowance price, complementary to the cap - emissions. Returns the cap's worth."""
    emitted = sum(
        technology.emissions * np.dot(spot.year_share, plants[row].supply)
        for row, technology in enumerate(market.generators)
        if technology.emissions
    )
    year = Places(scenario=spot.scenario.name)
    system.complements("carbon_cap", year, price, market.carbon_cap - emitted, lower=0.0)
    return market.carbon_cap * price


def fixed_demand(system: System, market: Market, spot: Spot) -> Terms:
    """0 <= served <= demand, complementary to price - cap."""
    cap, lower = spot.scenario.price_cap, np.zeros(spot.scenario.steps)
    if system.lowest_scarcity_price:
        # Unless a store or a neighbour would buy at the cap, the balance implies the bound at
        # zero. Stating it would only let the price rise without limit in a step with no supply.
        bids = [export_price(spot.scenario, *link) for link in market.interconnectors.items()]
        abroad = np.max([lower, *bids], axis=0)
        trips = [store.charge_efficiency * store.discharge_efficiency for store in market.stores]
        resale = max(trips, default=0.0) * max(cap.max(), abroad.max())
        lower[cap > np.maximum(abroad, resale)] = -math.inf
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
    system: System,
    spot: Spot,
    technology: Technology,
    row: int,
    capacity: Terms,
    allowance_price: Terms,
) -> _Plant:
    """Run where the price covers the cost. An interconnector also exports where that pays."""
    scenario, places = spot.scenario, spot.places(technology.name)
    availability = scenario.availability[row]
    size, limit = _basis(system, capacity)
    profit = output_profit(scenario, row, technology, spot.price, allowance_price)
    output, rent = _activity(system, "output", places, profit, availability, limit, spot.stake)
    if isinstance(technology, Interconnector):
        profit = export_price(scenario, row, technology) - spot.price
        export, more = _activity(system, "export", places, profit, availability, limit, spot.stake)
        output, rent = output - export, rent + more
    return _Plant(output * size, np.dot(spot.year_share * availability, rent))


def output_profit(
    scenario: Scenario, row: int, technology: Technology, price: Terms, allowance_price: Terms
) -> Terms:
    profit = price - scenario.variable_cost[row]
    if technology.emissions:
        return profit - np.full(scenario.steps, technology.emissions) * np.array([allowance_price])
    return profit


def export_price(scenario: Scenario, row: int, link: Interconnector) -> Array:
    return scenario.variable_cost[row] * link.efficiency**2


def storage(
    system: System, spot: Spot, store: Store, capacity: Terms, design: list[Terms] | None
) -> _Plant:
    """Trade against the value of stored energy."""
    places, scenario = spot.places(store.name), spot.scenario
    size, limit = _basis(system, capacity)
    value = system.variable("stored_energy_value", places)
    profits = storage_profits(store, scenario, spot.price, value)
    longer, faster = design or (1.0, 1.0)

    def activity(name: str, most: Terms) -> tuple[Terms, Terms]:
        always = np.ones(scenario.steps)
        return _activity(system, name, places, profits[name], always, most * limit, spot.stake)

    charge, charge_rent = activity("charge", store.charge_ratio * faster)
    discharge, discharge_rent = activity("discharge", 1.0)
    # The state of charge is energy over the Store's duration, so that its limit is of order one.
    state, energy_rent = activity("state_of_charge", longer)

    inflow = store.charge_efficiency * charge - discharge / store.discharge_efficiency
    kept = retention(store, scenario) * state[scenario.previous]
    rise = store.duration_hours / scenario.hours * (state - kept)
    system.complements("storage_balance", places, value, inflow - rise)

    worth = rent_weights(store, scenario)
    rents = [np.dot(worth["state_of_charge"], energy_rent), np.dot(worth["charge"], charge_rent)]
    if design:
        year = Places(store.name, scenario=scenario.name)
        rents = [system.define(f"{n}_rent", year, r) for n, r in zip(PARTS, rents, strict=True)]
    margin = np.dot(worth["discharge"], discharge_rent) + longer * rents[0] + faster * rents[1]
    return _Plant((discharge - charge) * size, margin, rents if design else None)


def retention(store: Store, scenario: Scenario) -> Array:
    """(steps,) The share of the level that outlasts each step."""
    return (1.0 - store.self_discharge) ** scenario.hours


def storage_profits(
    store: Store, scenario: Scenario, price: Terms, value: Terms
) -> dict[str, Terms]:
    """(steps,) by activity, per MWh."""
    following = np.argsort(scenario.previous)
    return {
        "charge": store.charge_efficiency * value - price,
        "discharge": price - store.variable_cost - value / store.discharge_efficiency,
        "state_of_charge": (retention(store, scenario) * value)[following] - value,
    }


def rent_weights(store: Store, scenario: Scenario) -> dict[str, Array]:
    """(steps,) by activity: what each step's rent adds to the margin of a MW."""
    share = scenario.annual_hours / HOURS_PER_YEAR
    return {
        "charge": store.charge_ratio * share,
        "discharge": share,
        "state_of_charge": store.duration_hours * share / scenario.hours,
    }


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
