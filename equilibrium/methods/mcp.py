"""The whole equilibrium as one mixed-complementarity problem, given to a general solver.

The problem is not monotone, so a solver may fail from a cold start. Each route below offers it a
different start, all of them solutions of easier forms of the same problem.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from equilibrium.economics.certificate import certify
from equilibrium.errors import InputError
from equilibrium.methods.base import Attempt, Round, Settings
from kkt import solvers
from kkt.market import Contract, Market, Pricing, Risk, Technology
from kkt.model import build_model
from kkt.point import Point
from kkt.size import count_variables
from kkt.values import read_point, write_point

logger = logging.getLogger(__name__)

AnyTechnology = TypeVar("AnyTechnology", bound=Technology)

SHORTEST_STRIDE = 1 / 32
RESTARTS = 8
NEAR = 1e-5  # a residual at which a solve of an easier problem is good enough as a start


def solve(market: Market, settings: Settings) -> Attempt:
    variables = count_variables(market)
    if refusal := solvers.size_refusal(settings.solver, variables):
        raise InputError(_too_large(variables, refusal))
    search = _Search(market, settings)
    try:
        for point in search.candidates():
            if search.judge(point) <= settings.tolerance:
                break
    except solvers.RefusalError as error:
        raise InputError(str(error)) from error
    assert search.best is not None
    return replace(search.best, iterations=search.iterations, history=tuple(search.history))


def _too_large(variables: int, refusal: str) -> str:
    return f"This case's MCP has {variables:,} variables. {refusal} Use --method newton."


class _Search:
    def __init__(self, market: Market, settings: Settings) -> None:
        self.market, self.settings = market, settings
        self.solver = settings.solver
        self.iterations = 0
        self.history: list[Round] = []
        self.best: Attempt | None = None

    def candidates(self) -> Iterator[Point]:
        self.route = "cold"
        yield from self._from(None)
        self.route = "continuation"
        yield from self._continuation()
        random = np.random.default_rng(0)
        for n in range(RESTARTS):
            self.route = f"restart{n}"
            yield from self._from(self._at_random_capacities(random))

    def judge(self, point: Point) -> float:
        residual = certify(self.market, point).residual
        if all(residual < earlier.residual for earlier in self.history):
            self.best = Attempt(point, 0, solver=self.solver)
        self.history.append(Round(len(self.history) + 1, residual, point.capacity))
        self.settings.on_round(self.history[-1])
        self.history[-1].__dict__["route"] = self.route
        return residual

    def _from(self, start: Point | None) -> Iterator[Point]:
        """Totals are the easier form. Only the form per MW prices a plant that is not built."""
        point, solved = self._solve(self.market, start)
        yield point
        yield self._solve(self.market, point if solved else start, per_mw=True)[0]

    def _continuation(self) -> Iterator[Point]:
        """From the risk-neutral market with no contracts, in strides that halve on failure."""
        point, _ = self._solve(_part_way(self.market, 0.0), None)
        reached, stride = 0.0, 0.5
        yield from self._from(point)
        while stride >= SHORTEST_STRIDE and reached < 1:
            target = min(reached + stride, 1.0)
            ahead, solved = self._solve(_part_way(self.market, target), point)
            if solved:
                point, reached = ahead, target
            else:
                stride /= 2
        yield from self._from(point)

    def _at_random_capacities(self, random: np.random.Generator) -> Point:
        peak = max(np.max(s.fixed_demand + s.flexible_demand) for s in self.market.scenarios)

        def fixed(technology: AnyTechnology) -> AnyTechnology:
            drawn = np.clip(
                peak * random.random(), technology.min_capacity, technology.max_capacity
            )
            return replace(technology, min_capacity=float(drawn), max_capacity=float(drawn))

        generators, stores = self.market.generators, self.market.stores
        built = replace(
            self.market, generators=tuple(map(fixed, generators)), stores=tuple(map(fixed, stores))
        )
        return self._solve(built, None)[0]

    def _solve(
        self, market: Market, start: Point | None, per_mw: bool = False
    ) -> tuple[Point, bool]:
        model = build_model(market, per_mw=per_mw)
        if start is not None:
            write_point(model, market, start)
        # The certificate magnifies some errors, such as those of a small plant.
        tolerance = float(np.clip(1e-4 * self.settings.tolerance, 1e-12, 1e-10))
        result = solvers.solve(model, self.solver, tolerance=tolerance)
        if self.solver == "auto":
            logger.info("The solver is %s.", result.solver)
        self.solver = result.solver
        self.iterations += result.iterations
        return read_point(model, market), result.residual <= NEAR


def _part_way(market: Market, share: float) -> Market:
    """The market with this share of its risk aversion and of its contracts' strength."""

    def risk(full: Risk) -> Risk:
        return replace(full, expectation_weight=1 - share * (1 - full.expectation_weight))

    def technology(full: AnyTechnology) -> AnyTechnology:
        return replace(full, risk=risk(full.risk))

    def contract(full: Contract) -> Contract:
        if full.pricing is Pricing.MARKET:
            lowest, highest = share * full.min_volume_per_mw, share * full.max_volume_per_mw
            return replace(full, min_volume_per_mw=lowest, max_volume_per_mw=highest)
        floor, cap = 1 - share * (1 - full.floor_sharing), 1 - share * (1 - full.cap_sharing)
        return replace(full, floor_sharing=floor, cap_sharing=cap)

    return replace(
        market,
        generators=tuple(map(technology, market.generators)),
        stores=tuple(map(technology, market.stores)),
        contracts=tuple(map(contract, market.contracts)),
        consumer_risk=risk(market.consumer_risk),
    )
