"""From a Case to a Solution: run a method, then let the certificate judge its point."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import chain
from typing import Any

from equilibrium.case import Case
from equilibrium.economics.certificate import Certificate, Status, certify, verdict
from equilibrium.economics.endless_entry import guaranteed_entry
from equilibrium.economics.outlook import Agents
from equilibrium.errors import InputError
from equilibrium.methods import base
from equilibrium.methods.budget import Budget, StoppedError, clock
from equilibrium.methods.runaway import EndlessEntryError, second_look
from equilibrium.results.interrupts import Interrupted, deferring_interrupts
from equilibrium.results.options import METHODS, check_options
from equilibrium.results.solution import Solution
from equilibrium.results.spread_notes import spread_notes
from kkt.market import KW_PER_MW, Market
from kkt.point import Point

logger = logging.getLogger(__name__)

STRICTER = 30.0


def solve(
    case: Case,
    method: str = "newton",
    *,
    solver: str = "auto",
    tolerance: float = 1e-6,
    threads: int | None = None,
    progress: Callable[[base.Round], None] | None = None,
    fixed_step: float | None = None,
    client: Any = None,
    time_limit: float | None = None,
    max_rounds: int | None = None,
    starts: int | None = None,
) -> Solution:
    """Find one equilibrium of the case. Check the result's `status` before using it.

    `solver` is for the `mcp` method. `tolerance` is the largest residual that counts as solved,
    `threads` defaults to every core, and `progress` is called after each round. The `planner`
    method solves the case with neutral agents and no contracts. `fixed_step` gives
    `gauss-seidel` the published step rule. With a Dask `client`, its workers do the dispatch.

    `starts` looks for other equilibria from that many more starts, and lists them in `equilibria`.
    No round begins after `time_limit` seconds or `max_rounds` rounds, and the best point is
    returned. Ctrl-C raises a KeyboardInterrupt, which has that point as its `solution`.
    """
    if not isinstance(case, Case):
        raise InputError(f"case: found {case!r:.80}; give a Case, such as load_case() returns.")
    if progress and not callable(progress):
        raise InputError(f"progress: found {progress!r:.80}; give a function, such as print.")
    check_options(
        method,
        tolerance,
        threads,
        solver,
        fixed_step,
        client is not None,
        time_limit,
        max_rounds,
        starts,
    )
    _method(method)  # so that importing it spends none of the time
    budget = Budget(time_limit and float(time_limit), max_rounds and int(max_rounds))
    with deferring_interrupts(budget, progress) as on_round:
        settings = base.Settings(
            tolerance=float(tolerance),
            threads=None if threads is None else int(threads),
            on_round=on_round,
            solver=solver,
            fixed_step=fixed_step,
            client=client,
            starts=int(starts or 0),
            budget=budget,
        )
        solution = solve_with(case, method, settings)
        solution = replace(solution, notes=(*solution.notes, *spread_notes(solution)))
    if budget.is_interrupted:
        raise Interrupted(solution)
    return solution


def solve_with(case: Case, method: str, settings: base.Settings) -> Solution:
    """`solve`, for options that are already checked."""
    run = _method(method)
    market = case.to_market()
    notes: tuple[str, ...] = ()
    if (
        method == "planner"
        and market.complete_risk_trading
        and not Agents(market).together.is_neutral
    ):
        raise InputError(
            "The planner is risk-neutral, and cannot take risk_trading = 'complete' where all are "
            "risk-averse. Choose newton, or remove risk_trading for the risk-neutral benchmark."
        )
    if method == "planner" and (left_out := _beyond_planner(market)):
        case = case.risk_neutral().without_contracts()
        market = case.to_market()
        notes = (f"The planner is the complete-market benchmark, so it leaves out {left_out}.",)
        logger.info(notes[0])
    logger.info("Solving with %s: %s.", method, _size(market))

    return replace(judged(case, method, settings, partial(_runs, run, settings)), notes=notes)


def _runs(run: base.Method, settings: base.Settings, market: Market) -> Iterator[base.Attempt]:
    """A method stops by its own estimate of the residual. If that proves low, it goes further."""
    yield (attempt := run(market, settings))
    if attempt.history and attempt.history[-1].residual <= settings.tolerance:
        yield run(market, replace(settings, tolerance=settings.tolerance / STRICTER))


def judged(
    case: Case,
    method: str,
    settings: base.Settings,
    attempts: Callable[[Market], Iterable[base.Attempt]],
) -> Solution:
    market, started = case.to_market(), clock()

    def trials(market: Market) -> Iterable[base.Attempt]:
        return chain(attempts(market), second_look(market, _method(method), settings))

    status, message, attempt, certificate = judge(market, settings, trials)
    return Solution(
        case=case,
        market=market,
        method=method,
        solver=attempt.solver if attempt else None,
        status=status,
        message=" ".join(filter(None, [settings.budget.stopped, message])),
        notes=(),
        tolerance=settings.tolerance,
        iterations=int(attempt.iterations) if attempt else 0,
        seconds=clock() - started,
        history=attempt.history if attempt else (),
        point=attempt.point if attempt else None,
        certificate=certificate,
        found=attempt.equilibria if attempt else (),
    )


def judge(
    market: Market,
    settings: base.Settings,
    attempts: Callable[[Market], Iterable[base.Attempt]],
) -> tuple[Status, str, base.Attempt | None, Certificate | None]:
    """The first of the attempts that the certificate accepts, or else the best."""
    try:
        if reason := guaranteed_entry(market):
            raise EndlessEntryError(reason)
        if (best := _best(market, attempts(market), settings)) is None:
            return Status.NOT_CONVERGED, "No point was found.", None, None
        attempt, certificate = best
        if settings.starts:
            attempt, certificate = _with_other_equilibria(market, attempt, certificate, settings)
    except EndlessEntryError as cause:
        return Status.UNBOUNDED, str(cause), None, None
    return *verdict(certificate, settings.tolerance), attempt, certificate


def _best(
    market: Market, trials: Iterable[base.Attempt], settings: base.Settings
) -> tuple[base.Attempt, Certificate] | None:
    best = None
    with suppress(StoppedError):  # an earlier attempt's point stands
        for trial in trials:
            point = _exact_per_kw(trial.point)
            certificate = certify(market, point, settings.threads)
            if best is None or certificate.residual < best[1].residual:
                best = replace(trial, point=point), certificate
            if certificate.residual <= settings.tolerance:
                break
    return best


def _with_other_equilibria(
    market: Market, attempt: base.Attempt, certificate: Certificate, settings: base.Settings
) -> tuple[base.Attempt, Certificate]:
    """The method's point stays, unless it failed and another start did not."""
    from equilibrium.methods.starts import explore  # loads the kernel

    equilibria, point = explore(market, attempt.point.capacity, settings)
    attempt = replace(attempt, equilibria=equilibria)
    if point is None or certificate.residual <= settings.tolerance:
        return attempt, certificate
    return _best(market, [replace(attempt, point=point)], settings) or (attempt, certificate)


def _method(name: str) -> base.Method:
    run: base.Method = import_module(METHODS[name]).solve
    return run


def _beyond_planner(market: Market) -> str:
    """The parts of the market that the planner has no place for, in words."""
    risks = [market.consumer_risk, *(technology.risk for technology in market.technologies)]
    present = {
        "risk aversion": not all(risk.is_neutral for risk in risks),
        "contracts": bool(market.contracts),
    }
    return " and ".join(part for part, found in present.items() if found)


def _size(market: Market) -> str:
    count, steps = len(market.scenarios), sorted({s.steps for s in market.scenarios})
    lengths = f"{steps[0]:,}" if len(steps) == 1 else f"{steps[0]:,} to {steps[-1]:,}"
    return f"{count:,} scenario{'s' * (count != 1)} x {lengths} step{'s' * (steps != [1])}"


def _exact_per_kw(point: Point) -> Point:
    """Results are saved per kW. Rounding the last bit now makes loading give this very point."""
    return replace(
        point,
        payout=point.payout / KW_PER_MW * KW_PER_MW,
        premium=point.premium / KW_PER_MW * KW_PER_MW,
        capacity_price=point.capacity_price / KW_PER_MW * KW_PER_MW,
        scheme_price=point.scheme_price / KW_PER_MW * KW_PER_MW,
    )
