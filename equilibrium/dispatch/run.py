"""Scenarios through the kernel: their arrays in, their states and first-order models out."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.kernel import layout, workspace
from equilibrium.dispatch.kernel.dispatch import dispatch
from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.problem import kernel_ledger, kernel_problem
from equilibrium.dispatch.request import Request
from equilibrium.dispatch.state import State, allowance_price, source_of
from equilibrium.economics.margins import margins
from equilibrium.economics.spreads import spread_exposure
from kkt.market import Array, Scenario

SMOOTHING_PER_MOVE = 0.3  # of a warm start, per unit of upheaval
LONG_MOVE = 0.1
DESIGN_MOVE = 0.5  # the move that a design counts as, per relative change in it

_per_thread = threading.local()


class Report(NamedTuple):
    """The little that the first stage needs of some scenarios' states."""

    # (accounts, scenarios, 1 + changes): each account's value, and its changes as in a `Dispatch`
    accounts: Array
    imbalance: float  # the most that a balance gave way, as a share of peak demand
    iterations: int

    @classmethod
    def joined(cls, reports: Iterable["Report"]) -> "Report":
        accounts, imbalances, iterations = zip(*reports, strict=True)
        return cls(np.hstack(accounts), max(imbalances), sum(iterations))


class _Job(NamedTuple):
    scenario: Scenario
    source: layout.Source
    shape: workspace.Shape
    start: State | None
    warm: float  # the smoothing at which to begin; zero is cold
    end: layout.Position
    accounts: Array  # (the ledger's accounts, 1 + changes)
    spreads: Array  # (spreads, 1 + changes)


class Run:
    """Dispatches scenarios for one request.

    All that is not compiled is done before or after the kernel's calls. Between them it would take
    four times as long, as each empties the cache, and threads would wait for it.
    """

    def __init__(self, fleet: Fleet, request: Request) -> None:
        self.fleet, self.request = fleet, request
        self._problem = kernel_problem(fleet, request)
        self._ledger = kernel_ledger(fleet, request.varied)
        self._warm: dict[Request, float] = {}

    def __call__(
        self,
        scenarios: Sequence[Scenario],
        leaders: Sequence[Scenario],
        starts: Sequence[State | None],
        each: Callable[..., Iterable[tuple[int, float, bool]]] = map,
    ) -> tuple[list[State], Report]:
        """`each` is a `map`. A leader that is not among the scenarios starts from a sibling."""
        if not len(varied := self.request.varied):
            return self._dispatch(scenarios, starts, each)
        known = dict(zip([*leaders, *scenarios], [*starts, *starts], strict=True))
        places = {leader: place for place, leader in enumerate(dict.fromkeys(leaders))}
        begins = [(start := known[leader]) and start._replace(dearer=None) for leader in places]
        states, report = self._dispatch([*places], begins, each)
        led, own = [places[leader] for leader in leaders], 1 + self._ledger.first_cost
        costs = np.array([[s.variable_cost[:, 0] for s in some] for some in (scenarios, leaders)])
        dearer, accounts = (costs[0] - costs[1])[:, varied], report.accounts[:, led]
        accounts[..., 0] += (accounts[..., own:] * dearer).sum(axis=2)
        states = [states[n]._replace(dearer=gap) for n, gap in zip(led, dearer, strict=True)]
        return states, report._replace(accounts=accounts[..., :own])

    def _dispatch(
        self,
        scenarios: Sequence[Scenario],
        starts: Sequence[State | None],
        each: Callable[..., Iterable[tuple[int, float, bool]]],
    ) -> tuple[list[State], Report]:
        count, ledger = len(scenarios), self._ledger
        accounts = np.empty((count, ledger.accounts, 1 + ledger.changes))
        spreads = np.empty((count, len(self.fleet.spreads), 1 + ledger.changes))
        jobs = list(map(self._job, scenarios, starts, accounts, spreads))
        iterations, given_way, strays = zip(*each(self._do, jobs), strict=True)
        states = [State(self.request, j.end, stray) for j, stray in zip(jobs, strays, strict=True)]
        accounts = np.hstack([accounts[:, :-1], spreads, accounts[:, -1:]]).swapaxes(0, 1)
        return states, Report(accounts.copy(), max(given_way) / self.fleet.peak, sum(iterations))

    def _job(self, scenario: Scenario, start: State | None, *results: Array) -> _Job:
        problem, ledger, source = self._problem, self._ledger, source_of(self.fleet, scenario)
        shape = workspace.Shape(
            *(problem.units, problem.first_store, problem.stores, problem.duals),
            *(ledger.accounts, ledger.designs, ledger.changes),
            *(source.blocks, source.cycles),
        )
        share, duals = (shape.blocks, problem.rows), (shape.blocks + shape.cycles, shape.duals)
        tables = share, duals, (len(self.request.varied), *duals)
        end = layout.Position(*[np.empty((*table, LANES)) for table in tables])
        if start and start.position.share.shape == end.share.shape:  # it may be another fleet's
            warm = self._warm_smoothing(start.request)
            return _Job(scenario, source, shape, start, warm, end, *results)
        return _Job(scenario, source, shape, None, 0.0, end, *results)

    def _do(self, job: _Job) -> tuple[int, float, bool]:
        """Returns what `dispatch` does."""
        scenario, source, shape, start, warm, end, accounts, spreads = job
        if getattr(_per_thread, "shape", None) != shape:
            _per_thread.shape, _per_thread.arrays = shape, workspace.allocate(shape)
        work: workspace.Workspace = _per_thread.arrays
        fleet = self.fleet
        begin = start.own_position(fleet, source) if start else end
        outcome = dispatch(self._problem, self._ledger, source, *work, begin, warm, end, accounts)
        if (stray := outcome[2]) or fleet.spreads:
            slack = self._problem.price_slack
            price = workspace.in_order_of_time(end.duals[:, :1], source)[0]
            price = price.clip(source.lowest_price - slack, source.highest_price + slack)
        if stray:
            market = fleet.market.designed(self.request.design)
            allowance = allowance_price(fleet, source, end)
            accounts[: len(market.technologies), 0] = margins(market, scenario, price, allowance)
        if fleet.spreads:
            changes = workspace.in_order_of_time(work.totals.price_changes, source)
            sold = np.array([spread_exposure(index, scenario, price) for index in fleet.spreads])
            spreads[:, 0], spreads[:, 1:] = sold @ price, sold @ changes.T
        return outcome

    def _warm_smoothing(self, earlier: Request) -> float:
        if earlier not in self._warm:
            now, fleet = self.request, self.fleet
            moved = np.abs(now.capacity - earlier.capacity).sum() / fleet.peak
            redesigned = np.abs(now.design - earlier.design) / (now.design + earlier.design)
            moved += DESIGN_MOVE * redesigned.sum()
            least = max(now.smoothing, earlier.smoothing)
            self._warm[earlier] = float(max(least, SMOOTHING_PER_MOVE * upheaval(moved)))
        return self._warm[earlier]


def upheaval(moved: float) -> float:
    """Of a move in capacities, as a share of peak demand. A short one crosses hardly any kinks."""
    return float(moved * min(moved / LONG_MOVE, 1.0) ** 0.4)


def free_workspace() -> None:
    """The calling thread's. A helper's ends with its thread."""
    vars(_per_thread).clear()
