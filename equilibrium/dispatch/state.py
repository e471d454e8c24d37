"""Where the kernel stopped in one scenario, and the prices and quantities that this stands for."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.kernel import layout, workspace
from equilibrium.dispatch.problem import kernel_source
from equilibrium.dispatch.request import Request
from equilibrium.economics.arbitrage import arbitrage
from kkt.market import Array, Scenario
from kkt.point import Operation

_sources: WeakKeyDictionary[Scenario, tuple[object, layout.Source]] = WeakKeyDictionary()


class State(NamedTuple):
    request: Request
    position: layout.Position
    stray: bool  # a price was out of range, so its values of stored energy are wrong
    # (varied costs,) $/MWh above those of the leader, if the position is a leader's
    dearer: Array | None = None

    def own_position(self, fleet: Fleet, source: layout.Source) -> layout.Position:
        """Flexible demand must follow the prices, or a start from here is as slow as a cold one."""
        if self.dearer is None or not self.dearer.any():
            return self.position
        share, duals, per_cost = self.position
        share, rise = share.copy(), np.einsum("c,c...", self.dearer, per_cost)
        cap, flexible = source.price_cap[source.step_at], share[:, fleet.demand + 1]
        flexible -= rise[: len(cap), 0] / np.where(cap > 0, cap, np.inf)
        flexible.clip(0.0, 1.0, out=flexible)
        return layout.Position(share, duals + rise, per_cost)


def operation(fleet: Fleet, scenario: Scenario, state: State) -> Operation:
    market, source = fleet.market.designed(state.request.design), source_of(fleet, scenario)
    generators, capacity, links = (
        fleet.generators,
        state.request.capacity,
        [*market.interconnectors],
    )
    position = state.own_position(fleet, source)
    share, duals = (workspace.in_order_of_time(table, source) for table in position[:2])
    share.clip(0.0, 1.0, out=share)
    demand, first = fleet.demand, len(share) - layout.ROWS_PER_STORE * len(market.stores)
    charge, discharge, level = (share[first + k :: layout.ROWS_PER_STORE] for k in range(3))
    duration, ratio = np.array([store.design for store in market.stores]).reshape(-1, 2).T
    power, price = capacity[generators:], duals[0].clip(source.lowest_price, source.highest_price)
    values = duals[1 : 1 + len(power)]
    is_rough = state.stray | (state.request.least_smoothing(generators) > 0)
    # Only the kernel's own values show a design to be best.
    redone = [row for row in np.flatnonzero(is_rough) if market.stores[row].choice is None]
    if redone:
        values[redone] = arbitrage(tuple(market.stores[row] for row in redone), scenario, price)[1]
    return Operation(
        price=price,
        fixed_served=scenario.fixed_demand * share[demand],
        flexible_served=scenario.flexible_demand * share[demand + 1],
        output=capacity[:generators, None] * scenario.availability * share[fleet.row[:generators]],
        export=capacity[links, None] * share[fleet.row[generators:]],
        charge=(power * ratio)[:, None] * charge,
        discharge=power[:, None] * discharge,
        state_of_charge=(power * duration)[:, None] * level,
        stored_energy_value=values,
        allowance_price=allowance_price(fleet, source, position),
    )


def allowance_price(fleet: Fleet, source: layout.Source, position: layout.Position) -> float:
    found = position.duals[0, -1, 0] if fleet.has_cap else 0.0
    return min(max(float(found), 0.0), source.highest_allowance_price)


def source_of(fleet: Fleet, scenario: Scenario) -> layout.Source:
    """Markets may share a scenario, and differ in the plant that its source describes."""
    plant = fleet.market.generators, fleet.market.stores
    known = _sources.get(scenario)
    if known is None or known[0] != plant:
        known = _sources[scenario] = plant, kernel_source(fleet, scenario)
    return known[1]
