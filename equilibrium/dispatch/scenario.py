"""One scenario through the kernel: its arrays in, its state and first-order model out."""

import threading
from dataclasses import dataclass

import numpy as np

from equilibrium.dispatch.accounts import price_accounts
from equilibrium.dispatch.kernel import layout
from equilibrium.dispatch.kernel.iteration import follow_path
from equilibrium.dispatch.kernel.sensitivity import differentiate, weigh_changes
from equilibrium.dispatch.problem import Fleet, Request, kernel_problem, price_range
from equilibrium.economics.margins import margins
from kkt.market import HOURS_PER_YEAR, Array, Pricing, Scenario
from kkt.point import Operation

COLD_SMOOTHING = 100.0
ANCHOR_SMOOTHING = 1e-2
MOST_ITERATIONS = 150
MOST_WARM_ITERATIONS = 40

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
    work = _workspace(fleet, scenario.steps)
    iterate, smoothing = work[0], request.smoothing
    anchor = np.full(scenario.steps, fleet.price_scale) if start is None else start.duals[0]
    problem = kernel_problem(fleet, scenario, request, anchor)

    def follow(begin: float, end: float, most: int) -> int:
        return follow_path(problem, *work, begin, end, _accuracy(fleet, request, end), most)

    def from_cold(end: float) -> int:
        iterate.share[:], iterate.duals[:] = 0.5, fleet.price_scale
        return follow(COLD_SMOOTHING, end, MOST_ITERATIONS)

    if start is None:
        # There are no earlier prices to anchor the balance at, so find some on the way.
        reached = max(smoothing, ANCHOR_SMOOTHING)
        iterations = from_cold(reached)
        np.clip(iterate.duals[0], *price_range(scenario), out=problem.anchor)
    else:
        iterate.share[:], iterate.duals[:] = start.share, start.duals
        moved = np.abs(request.capacity - start.capacity).sum() / fleet.peak
        iterations, reached = 0, max(smoothing, start.smoothing, moved)
    if start is not None or reached > smoothing:
        warm = follow(reached, smoothing, MOST_WARM_ITERATIONS)
        iterations += warm + (from_cold(smoothing) if warm == MOST_WARM_ITERATIONS else 0)
    given_way = problem.elasticity * float(np.abs(iterate.duals[0] - problem.anchor).max())
    state = State(request.capacity, smoothing, iterate.share.copy(), iterate.duals.copy())
    accounts = _accounts(fleet, scenario, problem, state)
    return state, Report(accounts, given_way / fleet.peak, iterations)


def _accounts(fleet: Fleet, scenario: Scenario, problem: layout.Problem, state: State) -> Array:
    """As in Report. The workspace must hold the state, as `follow_path` left it."""
    values = np.empty(len(state.capacity))
    exposure = np.empty((len(values), scenario.steps))
    price_changes = np.empty((2 + len(fleet.movable), scenario.steps))
    lowest, highest = price_range(scenario)
    np.clip(state.duals[0], lowest, highest, out=problem.anchor)
    work = _workspace(fleet, scenario.steps)
    differentiate(problem, *work, state.smoothing, fleet.movable, values, exposure, price_changes)

    repeats = HOURS_PER_YEAR / problem.hours.sum()
    # A step with no supply or no demand has a price that the kernel leaves out of range.
    slack = 10 * state.smoothing * fleet.price_scale
    price = np.clip(state.duals[0], lowest - slack, highest + slack)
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


def _accuracy(fleet: Fleet, request: Request, smoothing: float) -> float:
    """A Newton step leaves an error of about its square. A contract market magnifies that."""
    delicate = fleet.market.pricing is Pricing.MARKET or request.elasticity > 0
    return max(smoothing**0.5 * (0.003 if delicate else 1.0), 1e-7)
