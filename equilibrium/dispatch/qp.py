"""One scenario's dispatch as a QP for a general solver: the kernel's cross-check.

The variables are blocks with one entry per step: unserved fixed demand, curtailed flexible
demand, each generator's output, then each store's charge, each store's discharge and each store's
state of charge. The objective is variable cost plus lost utility. Entries that can only be zero
are left out, because they give an interior-point method no interior.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from equilibrium.dispatch.piqp_solver import QuadraticProgram
from equilibrium.economics.arbitrage import stored_energy_values
from equilibrium.economics.scales import Scales, market_scales
from kkt.market import Array, Market, Scenario
from kkt.point import Operation

DEMAND_BLOCKS = 2
SMALLEST_SIZE = 1e-30  # of peak demand


@dataclass(frozen=True, eq=False)
class DispatchProgram:
    """The QP, and what it takes to read an answer back in MW and $/MWh."""

    market: Market
    scenario: Scenario
    program: QuadraticProgram
    kept: NDArray[np.bool_]  # (blocks, steps): which entries are variables, in this order
    unit: Array  # (blocks,) the MW or MWh that a variable of 1 stands for
    price_unit: Array  # (steps,) the $/MWh that a multiplier of 1 on the power balance stands for

    def operation(self, variables: Array, multipliers: Array) -> Operation:
        """The multipliers y are signed as in cost + y'(equalities x - rhs)."""
        market, scenario = self.market, self.scenario
        blocks = np.zeros(self.kept.shape)
        blocks[self.kept] = np.clip(variables, self.program.lower, self.program.upper)
        blocks *= self.unit[:, None]
        first_store = DEMAND_BLOCKS + len(market.generators)
        charge, discharge, state_of_charge = np.split(blocks[first_store:], 3)
        price = _within_reason(-multipliers[: scenario.steps] * self.price_unit, scenario)
        return Operation(
            price=price,
            fixed_served=scenario.fixed_demand - blocks[0],
            flexible_served=scenario.flexible_demand - blocks[1],
            output=blocks[DEMAND_BLOCKS:first_store],
            charge=charge,
            discharge=discharge,
            state_of_charge=state_of_charge,
            # The QP's own multipliers say nothing of a store that is not built.
            stored_energy_value=stored_energy_values(market.stores, price, scenario.hours),
        )


def dispatch_program(
    market: Market, scenario: Scenario, capacity: Array, scales: Scales | None = None
) -> DispatchProgram:
    """Capacities may be infinite. An objective of 1 is `scales` power x price over one step."""
    scales = scales or market_scales(market)
    owner, per_mw = capacity_use(market, scenario)
    limit = np.vstack([scenario.fixed_demand, scenario.flexible_demand, per_mw])
    owned = limit[DEMAND_BLOCKS:]
    np.multiply(owned, np.asarray(capacity)[owner, None], out=owned, where=owned > 0)
    kept = limit > 0

    mean_hours = float(scenario.hours.mean())
    weight = scenario.hours / mean_hours
    # A plant smaller than the peak is measured against itself, so that a tiny one has room too.
    size = np.ones(len(limit))
    size[DEMAND_BLOCKS:] = np.clip(np.asarray(capacity)[owner] / scales.power, SMALLEST_SIZE, 1.0)
    unit = size * scales.power
    unit[len(limit) - len(market.stores) :] *= mean_hours

    cost, curvature = _objective(scenario, limit.shape)
    rhs = np.zeros((1 + len(market.stores), scenario.steps))
    rhs[0] = (scenario.fixed_demand + scenario.flexible_demand) / scales.power
    program = QuadraticProgram(
        curvature=(curvature * scales.power * weight / scales.price)[kept],
        cost=(cost * size[:, None] * weight / scales.price)[kept],
        equalities=_balances(market, size, weight)[:, np.flatnonzero(kept)],
        rhs=rhs.ravel(),
        lower=np.zeros(kept.sum()),
        upper=(limit / unit[:, None])[kept],
    )
    return DispatchProgram(market, scenario, program, kept, unit, scales.price / weight)


def capacity_use(market: Market, scenario: Scenario) -> tuple[NDArray[np.intp], Array]:
    """For each block after demand: its technology, and the (steps,) MW or MWh that a MW allows."""
    generators, stores = len(market.generators), len(market.stores)
    owner = np.concatenate([np.arange(generators), np.tile(generators + np.arange(stores), 3)])
    sizes = [1.0] * (2 * stores) + [store.duration_hours for store in market.stores]
    return owner, np.vstack([scenario.availability, np.outer(sizes, np.ones(scenario.steps))])


def _objective(scenario: Scenario, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """(blocks, steps) $/MWh of the first MW, and its rise per MW."""
    cost, curvature = np.zeros((2, *shape))
    cost[0] = scenario.price_cap
    cost[DEMAND_BLOCKS : DEMAND_BLOCKS + len(scenario.variable_cost)] = scenario.variable_cost
    flexible = scenario.flexible_demand
    np.divide(scenario.price_cap, flexible, out=curvature[1], where=flexible > 0)
    return cost, curvature


def _balances(market: Market, size: Array, weight: Array) -> sparse.csc_array:
    """The power balance of every step, then each store's cyclic energy balance."""
    steps, stores = len(weight), len(market.stores)
    counts = [DEMAND_BLOCKS + len(market.generators), stores, stores, stores]
    supply = size * np.repeat([1.0, -1.0, 1.0, 0.0], counts)
    same = sparse.eye_array(steps)
    power = sparse.kron(supply[None], same, "coo")
    if not stores:
        return sparse.csc_array(power)
    charging = np.diag([store.charge_efficiency for store in market.stores])
    discharging = np.diag([1 / store.discharge_efficiency for store in market.stores])
    previous = sparse.eye_array(steps, k=-1) + sparse.eye_array(steps, k=steps - 1)
    energy = sparse.hstack(
        [
            sparse.coo_array((stores * steps, (len(supply) - 3 * stores) * steps)),
            sparse.kron(np.hstack([charging, -discharging]), sparse.diags_array(weight), "coo"),
            sparse.kron(np.eye(stores), previous - same, "coo"),
        ]
    )
    balances = sparse.csc_array(sparse.vstack([power, energy]))
    balances.eliminate_zeros()
    return balances


def _within_reason(price: Array, scenario: Scenario) -> Array:
    """Where nothing can be supplied or nothing taken, the QP leaves one side of the price open."""
    lowest = 0.0 if scenario.variable_cost.min(initial=0.0) >= 0 else -np.inf
    return np.clip(price, lowest, scenario.price_cap.max())
