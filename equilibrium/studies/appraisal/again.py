"""The rows solved again with their terms fixed, each in a market that is a little different."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch
from equilibrium.economics.certificate import Status
from equilibrium.economics.first_stage import restated
from equilibrium.economics.scales import peak_demand
from equilibrium.methods import newton
from equilibrium.methods.base import Attempt, Settings
from equilibrium.methods.budget import Budget
from equilibrium.methods.newton.continuation import Continuation
from equilibrium.methods.runaway import second_look
from equilibrium.results.solution import Solution
from equilibrium.results.solving import judge
from equilibrium.studies.appraisal.options import NO_CONTRACT
from equilibrium.studies.appraisal.outcomes import Outcome
from kkt.market import Array, Market, Pricing
from kkt.payout import PriceIndex
from kkt.point import Point

# With more steps than this over all scenarios, the search for a distant equilibrium, or for proof
# that there is none, would take longer than all the other rows together.
MOST_STEPS_SEARCHED = 10_000
# There, a search ends when a contract has drawn in this share of peak demand, or at these rounds.
ASTRAY, MOST_ROUNDS = 0.25, 250


@dataclass(frozen=True, eq=False)
class Task:
    market: Market
    start: Array  # (technologies,) MW: the row's own mix
    system: str  # the same for rows that differ only in contracts and in attitudes to risk
    point: Point | None = None  # the row's own, if it may still be an equilibrium

    @classmethod
    def of(cls, solution: Solution) -> "Task":
        system = repr(solution.case.risk_neutral().without_contracts().to_dict())
        return cls(solution.market, solution.capacity_mw.to_numpy(), system)

    @property
    def second_stage(self) -> "SecondStage":
        market = self.market
        return SecondStage(self.system, market.price_indices, market.pricing is Pricing.MARKET)


class SecondStage(NamedTuple):
    """Tasks with the same can share their dispatches."""

    system: str
    indices: tuple[PriceIndex, ...]
    is_traded: bool  # which needs more accuracy


def templates(tasks: Sequence[Task]) -> dict[SecondStage, Market]:
    """For each second stage, a market that needs the consumer's account if any does."""
    ranked = sorted(tasks, key=lambda t: bool(t.market.contracts) or t.market.complete_risk_trading)
    return {task.second_stage: task.market for task in ranked}


def solve_again(
    tasks: Mapping[str, Task],
    technology: str,
    settings: Settings,
    landmarks: Mapping[SecondStage, Sequence[Dispatch]] = {},
) -> Iterator[tuple[str, Outcome]]:
    merchant: Point | None = None
    with ExitStack() as stack:
        continuations = {
            key: stack.enter_context(Continuation(market, settings, landmarks.get(key, ())))
            for key, market in templates([*tasks.values()]).items()
        }
        for name, task in tasks.items():
            alike = merchant if merchant and task.system == tasks[NO_CONTRACT].system else None
            attempts = partial(_attempts, task, continuations[task.second_stage], alike, settings)
            status, _, attempt, certificate = judge(task.market, settings, attempts)
            if status is not Status.SOLVED or not attempt or not certificate:
                yield name, Outcome(status.value)
                continue
            merchant = attempt.point if name == NO_CONTRACT else merchant
            yield name, Outcome.at(task.market, attempt.point, certificate, technology)


def _attempts(
    task: Task,
    continuation: Continuation,
    merchant: Point | None,
    settings: Settings,
    market: Market,
) -> Iterator[Attempt]:
    """The cheapest first."""
    if task.point:
        yield Attempt(task.point, 0)
    is_large = sum(scenario.steps for scenario in market.scenarios) > MOST_STEPS_SEARCHED
    most = np.full(len(task.start), np.inf)
    if is_large:
        holders = [holder for contract in market.contracts for holder in contract.holders]
        most[holders] = task.start[holders] + ASTRAY * peak_demand(market)
    estimate, has_strayed = continuation.estimate(market, task.start), True
    assert estimate is not None
    unsigned = _unsigned(market, merchant)
    if merchant and math.dist(estimate, merchant.capacity) < math.dist(estimate, task.start):
        yield from unsigned
    for attempt in continuation.nearby(market, estimate, most):
        has_strayed = False
        yield attempt
    yield from unsigned  # unless it has had its turn
    if not has_strayed:
        settings = replace(settings, budget=Budget(rounds=MOST_ROUNDS if is_large else None))
        yield newton.solve(market, settings)
        yield from () if is_large else second_look(market, newton.solve, settings)


def _unsigned(market: Market, merchant: Point | None) -> Iterator[Attempt]:
    """Perhaps nobody signs, and the equilibrium with no contract stands."""
    if merchant and market.contracts and market.pricing is not Pricing.MARKET:
        yield Attempt(restated(merchant, market), 0)
