"""One scenario's dispatch as a QP for a general solver: the kernel's cross-check.

The variables are blocks with one entry per step: unserved fixed demand, curtailed flexible
demand, each generator's output, each interconnector's export, then each store's charge, each
store's discharge and each store's state of charge. Unused allowances come last, under a carbon cap.
The objective is variable cost plus lost utility, less what exports earn. Entries that can only be
zero are left out, because they give an interior-point method no interior.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from equilibrium.dispatch.piqp_solver import QuadraticProgram
from equilibrium.economics.arbitrage import arbitrage
from equilibrium.economics.margins import emission_rates, export_value, price_range
from equilibrium.economics.rents import retention
from equilibrium.economics.scales import Scales, market_scales
from kkt.market import HOURS_PER_YEAR, Array, Market, Scenario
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
    # (1 + stores, steps) the $/MWh that a multiplier of 1 on each balance stands for
    price_unit: Array
    allowance_unit: float  # the same for the carbon cap, in $/t

    def operation(self, variables: Array, multipliers: Array) -> Operation:
        """The multipliers y are signed as in cost + y'(equalities x - rhs)."""
        market, scenario = self.market, self.scenario
        blocks = np.zeros(self.kept.shape)
        variables = np.clip(variables, self.program.lower, self.program.upper)
        blocks[self.kept] = variables[: self.kept.sum()]
        blocks *= self.unit[:, None]
        parts = np.split(blocks, np.cumsum(_block_counts(market))[:-1])
        (unserved, curtailed), output, export, charge, discharge, state_of_charge = parts
        balances, cap = np.split(multipliers, [self.price_unit.size])
        duals = -balances.reshape(self.price_unit.shape) * self.price_unit
        # Where nothing can be supplied or nothing taken, the QP leaves one side of a price open.
        price = np.clip(duals[0], *price_range(market, scenario))
        # The QP's multipliers say nothing of a store that is not built, but they alone tell a
        # best design from its neighbours.
        values = arbitrage(market.stores, scenario, price)[1]
        for row, store in enumerate(market.stores):
            if store.choice and self.kept[row - len(market.stores)].any():
                values[row] = duals[1 + row]
        return Operation(
            price=price,
            fixed_served=scenario.fixed_demand - unserved,
            flexible_served=scenario.flexible_demand - curtailed,
            output=output,
            export=export,
            charge=charge,
            discharge=discharge,
            state_of_charge=state_of_charge,
            stored_energy_value=values,
            allowance_price=max(float(cap.sum()) * self.allowance_unit, 0.0),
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

    mean_hours, levels = float(scenario.hours.mean()), slice(len(limit) - len(market.stores), None)
    length, weight = (
        scenario.hours / mean_hours,
        scenario.annual_hours * scenario.steps / HOURS_PER_YEAR,
    )
    # A plant smaller than the peak is measured against itself, so that a tiny one has room too.
    size = np.ones(len(limit))
    size[DEMAND_BLOCKS:] = np.clip(np.asarray(capacity)[owner] / scales.power, SMALLEST_SIZE, 1.0)
    unit = size * scales.power
    unit[levels] *= mean_hours

    cost, curvature = _objective(market, scenario)
    rhs = np.zeros((1 + len(market.stores), scenario.steps))
    rhs[0] = (scenario.fixed_demand + scenario.flexible_demand) / scales.power
    program = QuadraticProgram(
        curvature=(curvature * scales.power * weight / scales.price)[kept],
        cost=(cost * size[:, None] * weight / scales.price)[kept],
        equalities=_balances(market, scenario, size, length)[:, np.flatnonzero(kept)],
        rhs=rhs.ravel(),
        lower=np.zeros(kept.sum()),
        upper=(limit / unit[:, None])[kept],
    )
    rate = np.zeros(len(limit))
    rate[DEMAND_BLOCKS : DEMAND_BLOCKS + len(market.generators)] = emission_rates(market)
    # A row of length near one keeps both its residual and its multiplier in scale.
    tonne = (float(np.abs(rate).max()) or 1.0) * math.sqrt(scenario.steps)
    if math.isfinite(market.carbon_cap):
        cap = market.carbon_cap * scenario.steps / (HOURS_PER_YEAR * scales.power)
        program = _with_limit(program, np.outer(rate * size, weight)[kept] / tonne, cap / tonne)
    price_unit = (
        scales.price / weight * np.vstack([np.ones(len(length)), length / size[levels, None]])
    )
    return DispatchProgram(market, scenario, program, kept, unit, price_unit, scales.price / tonne)


def capacity_use(market: Market, scenario: Scenario) -> tuple[NDArray[np.intp], Array]:
    """For each block after demand: its technology, and the (steps,) MW or MWh that a MW allows."""
    generators, stores, links = len(market.generators), market.stores, list(market.interconnectors)
    owner = [*range(generators), *links, *3 * list(range(generators, generators + len(stores)))]
    sizes = [1.0] * len(links) + [store.charge_ratio for store in stores]
    sizes += [1.0] * len(stores) + [store.duration_hours for store in stores]
    per_mw = np.vstack([scenario.availability, np.outer(sizes, np.ones(scenario.steps))])
    return np.array(owner, dtype=np.intp), per_mw


def _block_counts(market: Market) -> list[int]:
    plants = len(market.generators), len(market.interconnectors)
    return [DEMAND_BLOCKS, *plants, *3 * [len(market.stores)]]


def _objective(market: Market, scenario: Scenario) -> tuple[Array, Array]:
    """(blocks, steps) $/MWh of the first MW, and its rise per MW."""
    free = np.zeros((len(market.stores), scenario.steps))
    discharging = free + np.array([store.variable_cost for store in market.stores])[:, None]
    demand = scenario.price_cap, np.zeros(scenario.steps)
    plants = scenario.variable_cost, -export_value(market, scenario)
    cost = np.vstack([*demand, *plants, free, discharging, free])
    curvature, flexible = np.zeros(cost.shape), scenario.flexible_demand
    np.divide(scenario.price_cap, flexible, out=curvature[1], where=flexible > 0)
    return cost, curvature


def _balances(market: Market, scenario: Scenario, size: Array, length: Array) -> sparse.csc_array:
    """The power balance of every step, then each store's cyclic energy balance."""
    steps, stores = scenario.steps, len(market.stores)
    supply = size * np.repeat([1.0, 1.0, -1.0, -1.0, 1.0, 0.0], _block_counts(market))
    same = sparse.eye_array(steps)
    power = sparse.kron(supply[None], same, "coo")
    if not stores:
        return sparse.csc_array(power)
    charging = np.diag([store.charge_efficiency for store in market.stores])
    discharging = np.diag([1 / store.discharge_efficiency for store in market.stores])
    before = np.arange(steps), scenario.previous
    falls = [
        sparse.coo_array((retention(store, scenario.hours), before), shape=same.shape) - same
        for store in market.stores
    ]
    energy = sparse.hstack(
        [
            sparse.coo_array((stores * steps, (len(supply) - 3 * stores) * steps)),
            sparse.kron(np.hstack([charging, -discharging]), sparse.diags_array(length), "coo"),
            sparse.block_diag(falls, "coo"),
        ]
    )
    balances = sparse.csc_array(sparse.vstack([power, energy]))
    balances.eliminate_zeros()
    return balances


def _with_limit(program: QuadraticProgram, row: Array, limit: float) -> QuadraticProgram:
    """A last row, row x variables + spare = limit, and that variable."""
    rows: Any = [[program.equalities, None], [sparse.csc_array(row[None]), sparse.eye_array(1)]]
    return QuadraticProgram(
        curvature=np.append(program.curvature, 0.0),
        cost=np.append(program.cost, 0.0),
        equalities=sparse.block_array(rows, format="csc"),
        rhs=np.append(program.rhs, limit),
        lower=np.append(program.lower, 0.0),
        upper=np.append(program.upper, np.inf),
    )
