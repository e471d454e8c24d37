"""One scenario through the kernel: its arrays in, its state and first-order model out."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from equilibrium.dispatch.kernel import layout
from equilibrium.dispatch.kernel.dispatch import dispatch
from equilibrium.dispatch.problem import (
    Fleet,
    Request,
    kernel_ledger,
    kernel_problem,
    kernel_source,
)
from equilibrium.economics.margins import margins
from equilibrium.economics.spreads import spread_exposure
from kkt.market import HOURS_PER_YEAR, Array, Scenario
from kkt.point import Operation

SMOOTHING_PER_MOVE = 0.3  # of a warm start, per peak demand by which capacities have moved

_per_thread = threading.local()
_sources: WeakKeyDictionary[Scenario, layout.Source] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class State:
    """Where the kernel stopped."""

    request: Request
    position: layout.Position


@dataclass(frozen=True, eq=False)
class Report:
    """The little that the first stage needs of a state."""

    # (accounts, 3 + movable): each account's value, its changes to the path at this smoothing
    # and at none, and its change per MW of each movable technology.
    accounts: Array
    imbalance: float  # the most that the balance gave way, as a share of peak demand
    iterations: int


class Run:
    """Dispatches scenarios for one request.

    Whatever they share is prepared once, because threads take turns at all that is not compiled.
    """

    def __init__(self, fleet: Fleet, request: Request) -> None:
        self.fleet, self.request = fleet, request
        self._problem, self._ledger = kernel_problem(fleet, request), kernel_ledger(fleet)
        self._spreads = fleet.spreads
        self._warm: dict[Request, float] = {}

    def __call__(self, scenario: Scenario, start: State | None) -> tuple[State, Report]:
        source, ledger = _source(scenario), self._ledger
        work = self._workspace(layout.block_count(source.steps))
        end = layout.Position(np.empty_like(work.iterate.share), np.empty_like(work.iterate.duals))
        accounts = np.empty((ledger.accounts, 1 + ledger.changes))
        begin = (start.position, self._warm_smoothing(start.request)) if start else (end, 0.0)
        iterations, given_way, stray = dispatch(
            self._problem, ledger, source, *work, *begin, end, accounts
        )
        accounts *= HOURS_PER_YEAR / (source.mean_hours * source.steps)
        if stray or self._spreads:
            slack = self._problem.price_slack
            price = layout.in_order_of_time(end.duals[:, :1], source.steps)[0]
            price = price.clip(source.lowest_price - slack, source.highest_price + slack)
        if stray:
            accounts[: len(self.request.capacity), 0] = margins(self.fleet.market, scenario, price)
        if self._spreads:
            changes = layout.in_order_of_time(work.totals.price_changes, source.steps)
            sold = np.array([spread_exposure(index, scenario, price) for index in self._spreads])
            spreads = np.column_stack([sold @ price, sold @ changes.T])
            accounts = np.vstack([accounts[:-1], spreads, accounts[-1:]])
        return State(self.request, end), Report(accounts, given_way / self.fleet.peak, iterations)

    def _warm_smoothing(self, earlier: Request) -> float:
        if earlier not in self._warm:
            moved = np.abs(self.request.capacity - earlier.capacity).sum() / self.fleet.peak
            least = max(self.request.smoothing, earlier.smoothing)
            self._warm[earlier] = float(max(least, SMOOTHING_PER_MOVE * moved))
        return self._warm[earlier]

    def _workspace(self, blocks: int) -> layout.Workspace:
        problem, ledger = self._problem, self._ledger
        shape = (problem.generators, problem.stores, ledger.accounts, ledger.changes, blocks)
        if getattr(_per_thread, "shape", None) != shape:
            _per_thread.shape, _per_thread.arrays = shape, layout.allocate(*shape)
        return _per_thread.arrays


def free_workspace() -> None:
    """The calling thread's. A helper's ends with its thread."""
    vars(_per_thread).clear()


def operation(fleet: Fleet, scenario: Scenario, state: State) -> Operation:
    generators, capacity = fleet.generators, state.request.capacity
    share, duals = (layout.in_order_of_time(table, scenario.steps) for table in state.position)
    share.clip(0.0, 1.0, out=share)
    source = _source(scenario)
    power, first = capacity[generators:, None], generators + layout.MARKET_ROWS
    duration = np.array([store.duration_hours for store in fleet.market.stores])
    charge, discharge, level = (share[first + k :: layout.ROWS_PER_STORE] for k in range(3))
    return Operation(
        price=duals[0].clip(source.lowest_price, source.highest_price),
        fixed_served=scenario.fixed_demand * share[generators],
        flexible_served=scenario.flexible_demand * share[generators + 1],
        output=capacity[:generators, None] * scenario.availability * share[:generators],
        charge=power * charge,
        discharge=power * discharge,
        state_of_charge=power * duration[:, None] * level,
        stored_energy_value=duals[1:],
    )


def _source(scenario: Scenario) -> layout.Source:
    if (source := _sources.get(scenario)) is None:
        source = _sources[scenario] = kernel_source(scenario)
    return source
