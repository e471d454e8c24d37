"""One scenario through the kernel: its arrays in, its state and first-order model out."""

import threading
from dataclasses import dataclass

import numpy as np

from equilibrium.dispatch.accounts import price_accounts
from equilibrium.dispatch.kernel import layout
from equilibrium.dispatch.kernel.dispatch import dispatch
from equilibrium.dispatch.kernel.sensitivity import weigh_changes
from equilibrium.dispatch.problem import Fleet, Request, kernel_problem, price_range
from equilibrium.economics.margins import margins
from kkt.market import HOURS_PER_YEAR, Array, Scenario
from kkt.point import Operation

_per_thread = threading.local()


@dataclass(frozen=True, eq=False)
class State:
    """Where the kernel stopped. Rows are as in `kernel.layout`."""

    capacity: Array  # (technologies,) MW
    smoothing: float
    share: Array  # (rows, steps)
    duals: Array  # (1 + stores, steps) $/MWh


@dataclass(frozen=True, eq=False)
class Report:
    """The little that the first stage needs of a state."""

    # (accounts, 3 + movable): each account's value, its changes to the path at this smoothing
    # and at none, and its change per MW of each movable technology.
    accounts: Array
    imbalance: float  # the most that the balance gave way, as a share of peak demand
    iterations: int


def dispatch_scenario(
    fleet: Fleet, scenario: Scenario, request: Request, start: State | None
) -> tuple[State, Report]:
    iterate, system, step = _workspace(fleet, scenario.steps)
    anchor, warm = np.full(scenario.steps, fleet.price_scale), 0.0
    if start is not None:
        iterate.share[:], iterate.duals[:] = start.share, start.duals
        moved = np.abs(request.capacity - start.capacity).sum() / fleet.peak
        anchor, warm = start.duals[0], float(max(request.smoothing, start.smoothing, moved))
    problem = kernel_problem(fleet, scenario, request, anchor)
    outputs = layout.Outputs(
        movable=fleet.movable,
        margins=np.empty(len(request.capacity)),
        unit_output=np.empty((len(request.capacity), scenario.steps)),
        price_changes=np.empty((2 + len(fleet.movable), scenario.steps)),
    )
    iterations, given_way = dispatch(problem, iterate, system, step, outputs, warm)
    state = State(request.capacity, request.smoothing, iterate.share.copy(), iterate.duals.copy())
    accounts = _accounts(fleet, scenario, problem, state, outputs)
    return state, Report(accounts, given_way / fleet.peak, iterations)


def _accounts(
    fleet: Fleet, scenario: Scenario, problem: layout.Problem, state: State, outputs: layout.Outputs
) -> Array:
    _, values, exposure, price_changes = outputs
    repeats = HOURS_PER_YEAR / problem.hours.sum()
    # A step with no supply or no demand has a price that the kernel leaves out of range.
    slack = 10 * state.smoothing * fleet.price_scale
    lowest, highest = problem.price_range
    price = state.duals[0].clip(lowest - slack, highest + slack)
    if (stray := price != state.duals[0]).any():
        price_changes[:, stray] = 0.0
        values = margins(fleet.market, scenario, price) / repeats
    if fleet.market.contracts:
        hourly, exposed = price_accounts(fleet.market.contracts, scenario, price)
        values = np.concatenate([values, hourly @ problem.hours])
        exposure = np.vstack([exposure, exposed])
    accounts = np.empty((len(values), 1 + len(price_changes)))
    accounts[:, 0] = values
    weigh_changes(exposure, problem.hours, price_changes, accounts)
    return accounts * repeats


def operation(fleet: Fleet, scenario: Scenario, state: State) -> Operation:
    generators, capacity, share = fleet.generators, state.capacity, np.clip(state.share, 0.0, 1.0)
    power, first = capacity[generators:, None], generators + layout.MARKET_ROWS
    charge, discharge, level = (share[first + k :: layout.ROWS_PER_STORE] for k in range(3))
    return Operation(
        price=np.clip(state.duals[0], *price_range(scenario)),
        fixed_served=scenario.fixed_demand * share[generators],
        flexible_served=scenario.flexible_demand * share[generators + 1],
        output=capacity[:generators, None] * scenario.availability * share[:generators],
        charge=power * charge,
        discharge=power * discharge,
        state_of_charge=power * fleet.duration[:, None] * level,
        stored_energy_value=state.duals[1:],
    )


def _workspace(fleet: Fleet, steps: int) -> tuple[layout.Iterate, layout.System, layout.Step]:
    shape = (fleet.generators, len(fleet.duration), steps)
    if getattr(_per_thread, "shape", None) != shape:
        _per_thread.shape, _per_thread.arrays = shape, layout.allocate(*shape)
    return _per_thread.arrays
