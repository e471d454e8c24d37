"""One scenario through the kernel: its arrays in, its state and first-order model out."""

import threading
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.accounts import price_accounts
from equilibrium.dispatch.kernel import layout
from equilibrium.dispatch.kernel.iteration import follow_path
from equilibrium.dispatch.kernel.sensitivity import differentiate
from equilibrium.economics.margins import margins
from kkt.market import HOURS_PER_YEAR, Array, Market, Pricing, Scenario
from kkt.point import Operation

# The balance always gives way by this share of peak demand per price scale. That keeps prices
# continuous in the capacities, even where demand is not flexible.
LEAST_ELASTICITY = 1e-8
COLD_SMOOTHING = 100.0
ANCHOR_SMOOTHING = 1e-2
MOST_ITERATIONS = 150
MOST_WARM_ITERATIONS = 40
NO_POWER = 1e-30

_per_thread = threading.local()


@dataclass(frozen=True, eq=False)
class Fleet:
    """What the kernel needs of a market besides its scenarios."""

    generators: int
    duration: Array  # (stores,) hours
    charge_efficiency: Array  # (stores,)
    discharge_efficiency: Array  # (stores,)
    movable: NDArray[np.intp]  # the technologies whose capacity is not fixed
    market: Market  # without its scenarios
    peak: float  # MW
    price_scale: float  # $/MWh

    @classmethod
    def of(cls, market: Market) -> "Fleet":
        stores, technologies = market.stores, market.technologies
        cap = max(float(s.price_cap.max()) for s in market.scenarios) or 1.0
        peak = max(float((s.fixed_demand + s.flexible_demand).max()) for s in market.scenarios)
        costs = [t.annual_cost / HOURS_PER_YEAR for t in technologies if t.annual_cost > 0]
        return cls(
            generators=len(market.generators),
            duration=np.array([s.duration_hours for s in stores], dtype=float),
            charge_efficiency=np.array([s.charge_efficiency for s in stores], dtype=float),
            discharge_efficiency=np.array([s.discharge_efficiency for s in stores], dtype=float),
            movable=np.flatnonzero([not t.is_fixed for t in technologies]),
            market=replace(market, scenarios=()),
            peak=peak or 1.0,
            price_scale=float(np.clip(min(costs, default=1e-3 * cap), 1e-6 * cap, cap)),
        )


@dataclass(frozen=True, eq=False)
class Request:
    """As in `Dispatcher.run`."""

    capacity: Array  # (technologies,) MW
    smoothing: float
    elasticity: float = 0.0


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
    problem = _problem(fleet, scenario, request, anchor)

    def from_cold(end: float) -> int:
        iterate.share[:], iterate.duals[:] = 0.5, fleet.price_scale
        return follow_path(
            problem, *work, COLD_SMOOTHING, end, _accuracy(fleet, request, end), MOST_ITERATIONS
        )

    if start is None:
        # There are no earlier prices to anchor the balance at, so find some on the way.
        reached = max(smoothing, ANCHOR_SMOOTHING)
        iterations = from_cold(reached)
        np.clip(iterate.duals[0], *_price_range(scenario), out=problem.anchor)
    else:
        iterate.share[:], iterate.duals[:] = start.share, start.duals
        moved = np.abs(request.capacity - start.capacity).sum() / fleet.peak
        iterations, reached = 0, max(smoothing, start.smoothing, moved)
    if start is not None or reached > smoothing:
        warm = follow_path(
            problem,
            *work,
            reached,
            smoothing,
            _accuracy(fleet, request, smoothing),
            MOST_WARM_ITERATIONS,
        )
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
    lowest, highest = _price_range(scenario)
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
    accounts = np.column_stack([values, (exposure * problem.hours) @ price_changes.T])
    return accounts * repeats


def operation(fleet: Fleet, scenario: Scenario, state: State) -> Operation:
    generators, capacity, share = fleet.generators, state.capacity, np.clip(state.share, 0.0, 1.0)
    power, first = capacity[generators:, None], generators + layout.MARKET_ROWS
    charge, discharge, level = (share[first + k :: layout.ROWS_PER_STORE] for k in range(3))
    return Operation(
        price=np.clip(state.duals[0], *_price_range(scenario)),
        fixed_served=scenario.fixed_demand * share[generators],
        flexible_served=scenario.flexible_demand * share[generators + 1],
        output=capacity[:generators, None] * scenario.availability * share[:generators],
        charge=power * charge,
        discharge=power * discharge,
        state_of_charge=power * fleet.duration[:, None] * level,
        stored_energy_value=state.duals[1:],
    )


def _price_range(scenario: Scenario) -> tuple[float, float]:
    """Beyond this range a price is not unique, and the range's end serves as well."""
    return float(scenario.variable_cost.min(initial=0.0)), float(scenario.price_cap.max())


def _workspace(fleet: Fleet, steps: int) -> tuple[layout.Iterate, layout.System, layout.Step]:
    shape = (fleet.generators, len(fleet.duration), steps)
    if getattr(_per_thread, "shape", None) != shape:
        _per_thread.shape, _per_thread.arrays = shape, layout.allocate(*shape)
    return _per_thread.arrays


def _accuracy(fleet: Fleet, request: Request, smoothing: float) -> float:
    """A Newton step leaves an error of about its square. A contract market magnifies that."""
    delicate = fleet.market.pricing is Pricing.MARKET or request.elasticity > 0
    return max(smoothing**0.5 * (0.003 if delicate else 1.0), 1e-7)


def _barrier_weight(fleet: Fleet, capacity: Array) -> Array:
    """Less for a plant far above peak demand, whose barrier would swamp the market."""
    weight = fleet.price_scale / np.maximum(capacity / (3 * fleet.peak), 1.0)
    generators, stores = weight[: fleet.generators], weight[fleet.generators :]
    market = [fleet.price_scale] * layout.MARKET_ROWS
    return np.concatenate([generators, market, stores.repeat(layout.ROWS_PER_STORE)])


def _problem(fleet: Fleet, scenario: Scenario, request: Request, anchor: Array) -> layout.Problem:
    generators, capacity = fleet.generators, request.capacity
    availability = np.array(scenario.availability, order="C")
    injection, cost = np.empty((2, generators + layout.MARKET_ROWS, scenario.steps))
    np.multiply(capacity[:generators, None], availability, out=injection[:generators])
    injection[generators:-1] = -scenario.fixed_demand, -scenario.flexible_demand
    cost[:generators], cost[generators:-1] = scenario.variable_cost, -scenario.price_cap
    injection[-1], cost[-1] = fleet.peak, scenario.price_cap.max() + fleet.price_scale
    cost *= injection != 0
    return layout.Problem(
        generators=generators,
        hours=np.array(scenario.hours),
        availability=availability,
        injection=injection,
        cost=cost,
        variable_cost=np.array(scenario.variable_cost, order="C"),
        power=np.maximum(capacity[generators:], NO_POWER),
        duration=fleet.duration,
        charge_efficiency=fleet.charge_efficiency,
        discharge_efficiency=fleet.discharge_efficiency,
        mean_hours=float(scenario.hours.mean()),
        peak=fleet.peak,
        price_scale=fleet.price_scale,
        barrier_weight=_barrier_weight(fleet, capacity),
        elasticity=(LEAST_ELASTICITY + request.elasticity) * fleet.peak / fleet.price_scale,
        anchor=np.clip(anchor, *_price_range(scenario)),
    )
