"""One scenario through the kernel: its arrays in, its state and first-order model out."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.kernel import layout, workspace
from equilibrium.dispatch.kernel.dispatch import dispatch
from equilibrium.dispatch.problem import kernel_ledger, kernel_problem, kernel_source
from equilibrium.dispatch.request import Request
from equilibrium.economics.arbitrage import arbitrage
from equilibrium.economics.margins import margins
from equilibrium.economics.spreads import spread_exposure
from kkt.market import Array, Scenario
from kkt.point import Operation

SMOOTHING_PER_MOVE = 0.3  # of a warm start, per unit of upheaval
LONG_MOVE = 0.1
DESIGN_MOVE = 0.5  # the move that a design counts as, per relative change in it

_per_thread = threading.local()
_sources: WeakKeyDictionary[Scenario, tuple[object, layout.Source]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class State:
    """Where the kernel stopped."""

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


@dataclass(frozen=True, eq=False)
class Report:
    """The little that the first stage needs of a state."""

    # (accounts, 1 + changes): each account's value, and its changes as in a `Dispatch`
    accounts: Array
    imbalance: float  # the most that the balance gave way, as a share of peak demand
    iterations: int


class Run:
    """Dispatches scenarios for one request.

    Whatever they share is prepared once, because threads take turns at all that is not compiled.
    """

    def __init__(self, fleet: Fleet, request: Request) -> None:
        self.fleet, self.request = fleet, request
        self._problem = kernel_problem(fleet, request)
        self._ledger = kernel_ledger(fleet, request.varied)
        self._spreads = fleet.spreads
        self._warm: dict[Request, float] = {}

    def __call__(
        self,
        scenarios: Sequence[Scenario],
        leaders: Sequence[Scenario],
        starts: Sequence[State | None],
        each: Callable[..., Iterable[tuple[State, Report]]] = map,
    ) -> list[tuple[State, Report]]:
        """`each` is a `map`. A leader that is not among the scenarios starts from a sibling."""
        if not len(self.request.varied):
            return list(each(self._dispatch, scenarios, starts))
        known = dict(zip([*leaders, *scenarios], [*starts, *starts], strict=True))
        distinct = list(dict.fromkeys(leaders))
        begins = [(start := known[one]) and replace(start, dearer=None) for one in distinct]
        led = dict(zip(distinct, each(self._dispatch, distinct, begins), strict=True))
        pairs = zip(scenarios, leaders, strict=True)
        return [self._predicted(scenario, leader, *led[leader]) for scenario, leader in pairs]

    def _predicted(
        self, scenario: Scenario, leader: Scenario, state: State, report: Report
    ) -> tuple[State, Report]:
        dearer = (scenario.variable_cost[:, 0] - leader.variable_cost[:, 0])[self.request.varied]
        own = 1 + self._ledger.first_cost
        accounts = report.accounts[:, :own].copy()
        accounts[:, 0] += report.accounts[:, own:] @ dearer
        iterations = report.iterations if scenario is leader else 0
        return replace(state, dearer=dearer), Report(accounts, report.imbalance, iterations)

    def _dispatch(self, scenario: Scenario, start: State | None) -> tuple[State, Report]:
        source, ledger = _source(self.fleet, scenario), self._ledger
        work = self._workspace(source)
        share, duals = work.iterate.share.shape, work.iterate.duals.shape
        end = layout.Position(*map(np.empty, (share, duals, (len(self.request.varied), *duals))))
        accounts = np.empty((ledger.accounts, 1 + ledger.changes))
        begin = end, 0.0
        if start and start.position.share.shape == end.share.shape:  # it may be another fleet's
            begin = start.own_position(self.fleet, source), self._warm_smoothing(start.request)
        iterations, given_way, stray = dispatch(
            self._problem, ledger, source, *work, *begin, end, accounts
        )
        state = State(self.request, end, stray)
        if stray or self._spreads:
            slack = self._problem.price_slack
            price = workspace.in_order_of_time(end.duals[:, :1], source)[0]
            price = price.clip(source.lowest_price - slack, source.highest_price + slack)
        if stray:
            market = self.fleet.market.designed(self.request.design)
            allowance = _allowance_price(self.fleet, source, end)
            accounts[: len(market.technologies), 0] = margins(market, scenario, price, allowance)
        if self._spreads:
            changes = workspace.in_order_of_time(work.totals.price_changes, source)
            sold = np.array([spread_exposure(index, scenario, price) for index in self._spreads])
            spreads = np.column_stack([sold @ price, sold @ changes.T])
            accounts = np.vstack([accounts[:-1], spreads, accounts[-1:]])
        return state, Report(accounts, given_way / self.fleet.peak, iterations)

    def _warm_smoothing(self, earlier: Request) -> float:
        if earlier not in self._warm:
            now, fleet = self.request, self.fleet
            moved = np.abs(now.capacity - earlier.capacity).sum() / fleet.peak
            redesigned = np.abs(now.design - earlier.design) / (now.design + earlier.design)
            moved += DESIGN_MOVE * redesigned.sum()
            least = max(now.smoothing, earlier.smoothing)
            self._warm[earlier] = float(max(least, SMOOTHING_PER_MOVE * upheaval(moved)))
        return self._warm[earlier]

    def _workspace(self, source: layout.Source) -> workspace.Workspace:
        problem, ledger = self._problem, self._ledger
        shape = workspace.Shape(
            *(problem.units, problem.first_store, problem.stores, problem.duals),
            *(ledger.accounts, ledger.designs, ledger.changes),
            *(source.blocks, source.cycles),
        )
        if getattr(_per_thread, "shape", None) != shape:
            _per_thread.shape, _per_thread.arrays = shape, workspace.allocate(shape)
        return _per_thread.arrays


def upheaval(moved: float) -> float:
    """Of a move in capacities, as a share of peak demand. A short one crosses hardly any kinks."""
    return float(moved * min(moved / LONG_MOVE, 1.0) ** 0.4)


def free_workspace() -> None:
    """The calling thread's. A helper's ends with its thread."""
    vars(_per_thread).clear()


def operation(fleet: Fleet, scenario: Scenario, state: State) -> Operation:
    market, source = fleet.market.designed(state.request.design), _source(fleet, scenario)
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
        allowance_price=_allowance_price(fleet, source, position),
    )


def _allowance_price(fleet: Fleet, source: layout.Source, position: layout.Position) -> float:
    found = position.duals[0, -1, 0] if fleet.has_cap else 0.0
    return min(max(float(found), 0.0), source.highest_allowance_price)


def _source(fleet: Fleet, scenario: Scenario) -> layout.Source:
    """Markets may share a scenario, and differ in the plant that its source describes."""
    plant = fleet.market.generators, fleet.market.stores
    known = _sources.get(scenario)
    if known is None or known[0] != plant:
        known = _sources[scenario] = plant, kernel_source(fleet, scenario)
    return known[1]
