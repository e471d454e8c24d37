"""Where the kernel stopped in one scenario, and the prices and quantities that this stands for."""

from collections.abc import Sequence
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


def operations(
    fleet: Fleet, scenarios: Sequence[Scenario], states: Sequence[State]
) -> list[Operation]:
    """For the states of one request. It is all short NumPy calls, which threads would only slow."""
    request, generators, demand = states[0].request, fleet.generators, fleet.demand
    stores, links = fleet.market.designed(request.design).stores, [*fleet.market.interconnectors]
    capacity, power = request.capacity[:, None], request.capacity[generators:]
    limits = np.reshape([(s.charge_ratio, 1.0, s.duration_hours) for s in stores], (-1, 3))
    limits = (limits * power[:, None]).reshape(-1, 1)
    # Only the kernel's own values show a design to be best.
    may_redo = [row for row, store in enumerate(stores) if store.choice is None]
    rough = [row for row in may_redo if request.least_smoothing(generators)[row]]

    def operation(scenario: Scenario, state: State) -> Operation:
        source = source_of(fleet, scenario)
        position = state.own_position(fleet, source)
        share, duals = (workspace.in_order_of_time(table, source) for table in position[:2])
        share.clip(0.0, 1.0, out=share)
        price = duals[0].clip(source.lowest_price, source.highest_price)
        used, values = limits * share[len(share) - len(limits) :], duals[1 : 1 + len(stores)].copy()
        if redone := may_redo if state.stray else rough:
            values[redone] = arbitrage(tuple(stores[row] for row in redone), scenario, price)[1]
        return Operation(
            price=price,
            fixed_served=scenario.fixed_demand * share[demand],
            flexible_served=scenario.flexible_demand * share[demand + 1],
            output=capacity[:generators] * scenario.availability * share[fleet.row[:generators]],
            export=capacity[links] * share[fleet.row[generators:]],
            charge=used[:: layout.ROWS_PER_STORE],
            discharge=used[1 :: layout.ROWS_PER_STORE],
            state_of_charge=used[2 :: layout.ROWS_PER_STORE],
            stored_energy_value=values,
            allowance_price=allowance_price(fleet, source, position),
        )

    return list(map(operation, scenarios, states))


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
