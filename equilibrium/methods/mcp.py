"""The whole equilibrium as one mixed-complementarity problem, given to a general solver.

The problem is not monotone, so a solver may fail from a cold start. Each route below offers it a
different start, all of them solutions of easier forms of the same problem.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equilibrium.economics.certificate import certify
from equilibrium.errors import InputError
from equilibrium.methods.base import Attempt, Round, Settings
from kkt import solvers
from kkt.market import Contract, Market, Pricing, Risk
from kkt.model import build_model
from kkt.point import Point
from kkt.size import count_variables
from kkt.units import typical_units
from kkt.values import read_point, write_point

logger = logging.getLogger(__name__)

SHORTEST_STRIDE = 1 / 8
RESTARTS = 3
NEAR = 1e-5  # a solver's residual at which its point is good enough to start from


def solve(market: Market, settings: Settings) -> Attempt:
    variables = count_variables(market)
    if refusal := solvers.size_refusal(settings.solver, variables):
        raise InputError(
            f"The MCP of this case has {variables:,} variables. {refusal} "
            "The newton method takes any size, and `validate` checks its answer."
        )
    search = _Search(market, settings)
    history: list[Round] = []
    attempts = []
    for point in settings.budget.allowed(search.candidates()):
        settings.record(history, certify(market, point).residual, point.capacity)
        attempts.append(Attempt(point, 0, solver=search.last_solver))
        if history[-1].residual <= settings.tolerance:
            break
    else:
        search.report_failure()
    best = attempts[int(np.argmin([step.residual for step in history]))]
    return replace(best, iterations=search.iterations, history=tuple(history))


class _Search:
    def __init__(self, market: Market, settings: Settings) -> None:
        self.market, self.settings = market, settings
        self.iterations = 0
        self.last_solver: str | None = None
        self.results: list[solvers.Result] = []

    def report_failure(self) -> None:
        """Pass on the solver's own account, unless it was merely stopped."""
        if self.settings.budget.stopped:
            return
        last = self.results[-1]
        if all(result.program_failed and result.solver != "embedded" for result in self.results):
            raise InputError(f"{last.message} The newton method needs no solver.")
        logger.warning(
            "The last of %d solves by %s: %s", len(self.results), last.solver, last.message
        )

    def candidates(self) -> Iterator[Point]:
        if self.settings.start is not None:
            held = np.clip(self.settings.start, *self.market.capacity_limits)
            yield from self._from(self._solve(self.market.confined(held, held), None)[0])
        yield from self._from(None)
        for start in self._continuation():
            yield from self._from(start)
        random = np.random.default_rng(0)
        for _ in range(RESTARTS):
            start, _ = self._solve(_built_at_random(self.market, random), None)
            yield from self._from(start)

    def _from(self, start: Point | None) -> Iterator[Point]:
        """Totals are the easier form, but only the form per MW prices a plant that is not built."""
        point, near = self._solve(self.market, start)
        yield point
        if near or start is None:
            yield self._solve(self.market, point, per_mw=True)[0]

    def _continuation(self) -> Iterator[Point]:
        """The neutral market with idle contracts, then the nearest market that steps can reach."""
        point, _ = self._solve(_part_way(self.market, 0.0), None)
        yield point
        reached, stride = 0.0, 0.5
        while stride >= SHORTEST_STRIDE and reached < 1:
            target = min(reached + stride, 1.0)
            ahead, near = self._solve(_part_way(self.market, target), point)
            if near:
                point, reached = ahead, target
            else:
                stride /= 2
        if reached:
            yield point

    def _solve(
        self, market: Market, start: Point | None, per_mw: bool = False
    ) -> tuple[Point, bool]:
        """Where the solver stops, and whether that is near a solution."""
        self.settings.budget.check()
        model = build_model(market, per_mw=per_mw)
        if start is not None:
            write_point(model, market, start)
        # The certificate magnifies some errors, such as those of a small plant.
        tolerance = float(np.clip(1e-4 * self.settings.tolerance, 1e-12, 1e-10))
        try:
            result = solvers.solve(model, self.settings.solver, tolerance=tolerance)
        except solvers.RefusalError as error:
            self.settings.budget.check()  # Ctrl-C reaches a solver's own process too
            raise InputError(f"{error} The newton method needs no solver.") from error
        if self.settings.solver == "auto" and result.solver != self.last_solver:
            logger.info("The solver that `auto` took is %s.", result.solver)
            if result.program_failed:
                logger.warning("%s", result.message)
        self.results.append(result)
        self.last_solver = result.solver
        self.iterations += result.iterations
        return read_point(model, market), result.residual <= NEAR


def _built_at_random(market: Market, random: np.random.Generator) -> Market:
    """The market with every capacity fixed, at up to peak demand if its limits allow."""
    peak = typical_units(market).power
    drawn = np.clip(peak * random.random(len(market.technologies)), *market.capacity_limits)
    return market.confined(drawn, drawn)


def _part_way(market: Market, share: float) -> Market:
    """The market with this share of its risk aversion and of its contracts' strength."""

    def risk(full: Risk) -> Risk:
        return replace(full, expectation_weight=1 - share * (1 - full.expectation_weight))

    def contract(full: Contract) -> Contract:
        if full.pricing is Pricing.MARKET:
            lowest, highest = share * full.min_volume_per_mw, share * full.max_volume_per_mw
            return replace(full, min_volume_per_mw=lowest, max_volume_per_mw=highest)
        return replace(full, payout=full.payout.times(share))

    return replace(
        market.with_technologies(lambda _, full: {"risk": risk(full.risk)}),
        contracts=tuple(map(contract, market.contracts)),
        consumer_risk=risk(market.consumer_risk),
    )
