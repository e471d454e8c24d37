"""Every scenario's dispatch at given capacities, on a pool of threads."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from equilibrium.dispatch.problem import Fleet, Request
from equilibrium.dispatch.scenario import Report, Run, free_workspace, operation
from equilibrium.dispatch.threads import Team
from equilibrium.economics.earnings import Earnings
from kkt.market import Array, Market
from kkt.payout import PriceIndex
from kkt.point import Operation

Result = TypeVar("Result")

EXACT = 1e-10  # a smoothing whose duality gap is far below any useful tolerance


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The second stage at some capacities, summed up as yearly accounts.

    The accounts are each technology's margin ($/MW-year) and, where the market needs them,
    each sum of prices and each daily spread ($/MW-year), and the consumer's cost ($/year).
    """

    capacity: Array  # (technologies,) MW
    smoothing: float
    accounts: Array  # (accounts, scenarios)
    # (accounts, scenarios, 2 + movable): changes to the central path at this smoothing, to its
    # end, and per MW of each technology whose capacity is not fixed.
    changes: Array
    imbalance: float  # the worst power balance, as a share of peak demand
    iterations: int  # of the kernel, over all scenarios
    states: tuple[Any, ...]  # for the dispatcher that made them

    @property
    def margins(self) -> Array:
        """(technologies, scenarios) $/MW-year."""
        return self.accounts[: len(self.capacity)]


class Dispatcher:
    """Use it in a `with` block. Results do not depend on the number of threads."""

    def __init__(self, market: Market, threads: int | None = None) -> None:
        self.market, self.fleet = market, Fleet.of(market)
        self._team = Team(market, threads)
        each = np.eye(len(market.technologies))
        self._capacity_changes = np.hstack([np.zeros((len(each), 2)), each[:, self.fleet.movable]])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._team.__exit__()
        free_workspace()

    def run(
        self,
        capacity: Array,
        smoothing: float = EXACT,
        start: Dispatch | None = None,
        elasticity: float = 0.0,
    ) -> Dispatch:
        """Dispatch at a barrier parameter of `smoothing`, warm from `start` if given.

        The duality gap is of the order of the smoothing, which also spreads each jump in prices
        over about that share of capacity. The balance gives way a little around the prices of
        `start`, so where prices are not unique, a chain of runs keeps those it has reached.
        `elasticity` adds to that give: the share of peak demand for which a high price doubles.
        """
        capacity = np.array(capacity, dtype=float)
        starts = start.states if start else (None,) * len(self.market.scenarios)
        states, reports = self._dispatch_each(
            Request(capacity, float(smoothing), elasticity), starts
        )
        accounts = np.stack([report.accounts for report in reports], axis=1)
        return Dispatch(
            capacity=capacity,
            smoothing=smoothing,
            accounts=accounts[:, :, 0],
            changes=accounts[:, :, 1:],
            imbalance=max(report.imbalance for report in reports),
            iterations=sum(report.iterations for report in reports),
            states=tuple(states),
        )

    def earnings(self, dispatch: Dispatch, with_changes: bool = True) -> Earnings:
        count = len(dispatch.capacity)
        indices: list[PriceIndex] = [*self.fleet.sums, *self.fleet.spreads]
        accounts, capacity = dispatch.accounts[..., None], dispatch.capacity[:, None]
        if with_changes:
            accounts = np.concatenate([accounts, dispatch.changes], axis=2)
            capacity = np.concatenate([capacity, self._capacity_changes], axis=1)
        by_index = dict(zip(indices, accounts[count:], strict=False))
        return Earnings(capacity, accounts[:count], by_index, lambda: accounts[-1])

    def operations(self, dispatch: Dispatch) -> tuple[Operation, ...]:
        """Prices and quantities, step by step."""
        return tuple(self._map(lambda *given: operation(self.fleet, *given), dispatch.states))

    def _dispatch_each(
        self, request: Request, starts: Sequence[Any]
    ) -> tuple[Sequence[Any], Sequence[Report]]:
        states, reports = zip(*self._map(Run(self.fleet, request), starts), strict=True)
        return states, reports

    def _map(self, task: Callable[..., Result], states: Sequence[Any]) -> Iterable[Result]:
        return self._team.map(task, self.market.scenarios, states)
