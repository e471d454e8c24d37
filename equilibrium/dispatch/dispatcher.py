"""Every scenario's dispatch at given capacities, on a pool of threads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.request import Leeway, Request
from equilibrium.dispatch.run import Report, Run, free_workspace
from equilibrium.dispatch.siblings import Siblings
from equilibrium.dispatch.state import operations
from equilibrium.economics.earnings import Earnings
from equilibrium.threads import Team
from kkt.market import Array, Market
from kkt.payout import PriceIndex
from kkt.point import Operation

EXACT = 1e-10  # a smoothing whose duality gap is far below any useful tolerance
LEAST_PREDICTION_ERROR = 1e-6
NO_LEEWAY = Leeway()


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The second stage at some capacities, summed up as yearly accounts.

    The accounts are each technology's margin ($/MW-year) and, where the market needs them,
    each design's two rents, the price of allowances ($/t), each sum of prices and each daily spread
    ($/MW-year), and the consumer's cost ($/year).
    """

    capacity: Array  # (technologies,) MW
    design: Array  # (design choices, 2) duration and charge ratio
    smoothing: float
    accounts: Array  # (accounts, scenarios)
    # (accounts, scenarios, changes): to the central path at this smoothing, to its end, per MW of
    # each technology whose capacity is not fixed, and per unit of each part of each design.
    changes: Array
    imbalance: float = 0.0  # the worst power balance, as a share of peak demand
    iterations: int = 0  # of the kernel, over all scenarios
    states: tuple[Any, ...] = ()  # for the dispatcher that made them
    is_predicted: bool = False  # in part, so it is rough whatever its smoothing

    @property
    def margins(self) -> Array:
        """(technologies, scenarios) $/MW-year."""
        return self.accounts[: len(self.capacity)]

    def among(self, scenarios: list[int]) -> "Dispatch":
        """For a market with only these of the scenarios."""
        accounts, changes = self.accounts[:, scenarios], self.changes[:, scenarios]
        states = tuple(self.states[place] for place in scenarios)
        return replace(self, accounts=accounts, changes=changes, states=states)


class Dispatcher:
    """Use it in a `with` block. Results do not depend on the number of threads."""

    def __init__(self, market: Market, threads: int | None = None) -> None:
        self.market, self.fleet = market, Fleet.of(market)
        self.threads, self._team = threads, Team(market, threads)
        movable, count = self.fleet.movable, len(market.technologies)
        parts = np.arange(self.fleet.usual_design.size)
        each = np.eye(count + len(parts))[:, np.append(movable, count + parts)]
        self._own_changes = np.pad(each, [(0, 0), (2, 0)])  # of the capacities, then the designs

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
        design: Array | None = None,
        leeway: Leeway = NO_LEEWAY,
    ) -> Dispatch:
        """Dispatch at a barrier parameter of `smoothing`, warm from `start` if given.

        The duality gap is of the order of the smoothing, which also spreads each jump in prices
        over about that share of capacity. The balance gives way a little around the prices of
        `start`, so where prices are not unique, a chain of runs keeps those it has reached.
        Without a `design`, stores have the market's own.
        """
        capacity = np.array(capacity, dtype=float)
        design = self.fleet.usual_design if design is None else np.array(design, dtype=float)
        varied = np.zeros(0, np.intp)
        if leeway.roughness and (start is None or start.is_predicted):
            error = max(self.siblings.drift / self.fleet.peak, LEAST_PREDICTION_ERROR)
            varied = self.siblings.varied if leeway.roughness >= error else varied
        return self._answer(Request(capacity, float(smoothing), design, leeway, varied), start)

    @cached_property
    def siblings(self) -> Siblings:
        return Siblings.of(self.market)

    def _answer(self, request: Request, start: Dispatch | None) -> Dispatch:
        starts = start.states if start else (None,) * len(self.market.scenarios)
        states, (accounts, imbalance, iterations) = self._dispatch_each(request, starts)
        return Dispatch(
            capacity=request.capacity,
            design=request.design,
            smoothing=request.smoothing,
            accounts=accounts[:, :, 0],
            changes=accounts[:, :, 1:],
            imbalance=imbalance,
            iterations=iterations,
            states=tuple(states),
            is_predicted=bool(len(request.varied)),
        )

    def earnings(self, dispatch: Dispatch, with_changes: bool = True) -> Earnings:
        fleet, count, designs = self.fleet, len(dispatch.capacity), len(dispatch.design)
        accounts = dispatch.accounts[..., None].copy()
        own = np.append(dispatch.capacity, dispatch.design)[:, None]
        if with_changes:
            accounts = np.concatenate([accounts, dispatch.changes], axis=2)
            own = np.concatenate([own, self._own_changes], axis=1)
        ends = np.cumsum([count, 2 * designs, fleet.has_cap])
        margins, rents, allowance, others = np.split(accounts, ends)
        rents, design = rents.reshape(designs, 2, *rents.shape[1:]), own[count:]
        design = design.reshape(designs, 2, own.shape[1])
        # The kernel gives what prices do to a margin. More of a limit also earns more rent.
        for index, rent, size in zip(fleet.market.design_choices, rents, design, strict=True):
            margins[index, :, 1:] += rent[..., 0].T @ size[:, 1:]
        indices: list[PriceIndex] = [*fleet.sums, *fleet.spreads]
        return Earnings(
            capacity=own[:count],
            margins=margins,
            indices=dict(zip(indices, others, strict=False)),
            consumer_cost=lambda: accounts[-1],
            allowance_price=allowance.reshape(-1, own.shape[1]),
            design=design,
            rents=rents,
        )

    def operations(self, dispatch: Dispatch) -> tuple[Operation, ...]:
        """Prices and quantities, step by step."""
        return tuple(operations(self.fleet, self.market.scenarios, dispatch.states))

    def _dispatch_each(self, request: Request, starts: Sequence[Any]) -> tuple[list[Any], Report]:
        scenarios = self.market.scenarios
        leaders = self.siblings.leaders if len(request.varied) else scenarios
        return Run(self.fleet, request)(scenarios, leaders, starts, self._team.map)
