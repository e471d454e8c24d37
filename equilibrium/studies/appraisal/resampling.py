"""The rows solved again with their terms fixed, on other draws of the weather years."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibrium.case import Case
from equilibrium.case.document import table
from equilibrium.economics.certificate import Status
from equilibrium.economics.first_stage import settle
from equilibrium.economics.outlook import SharedPrices
from equilibrium.methods import newton
from equilibrium.methods.base import Attempt, Settings
from equilibrium.methods.budget import Budget
from equilibrium.methods.newton.reweighting import Reweighting, Rows, Sample
from equilibrium.results.solving import judge
from equilibrium.studies.appraisal.options import NO_CONTRACT
from equilibrium.studies.appraisal.outcomes import Outcome
from equilibrium.studies.appraisal.rows import NOT_APPLICABLE, Row
from equilibrium.threads import available_cores
from kkt.market import Market, Pricing
from kkt.point import Point

Draw = Mapping[str, int]  # how often each year was drawn

SIDE_BY_SIDE = 4  # resamples; each learns from those that are this far before it, or further
MOST_LEARNT = 100  # resamples; more would hardly improve the predictions
MOST_STARTS = 4  # mixes whose whole dispatch is kept, for each kind of market
# Iterations of the kernel per scenario; a cold solve takes about 55. An option that is not firm
# has many equilibria or none, and a full search would take longer than all the other rows together.
LOOSE_EFFORT = 80


def years_of(case: Case) -> list[str]:
    """For each scenario, the one of the series that it is a crossing of."""
    entries, scenarios = table(case.to_dict(), "scenarios"), case.to_market().scenarios
    crossings = math.prod(np.size(values) for values in entries.values())
    if crossings == len(scenarios):
        return [""] * crossings
    crossed = f", {next(iter(entries))}=" if entries else None
    return [s.name.rpartition(crossed)[0] if crossed else s.name for s in scenarios]


def draws(years: Sequence[str], count: int, seed: int) -> list[Draw]:
    """Each takes as many years as there are, with replacement. More draws extend fewer."""
    picks = np.random.default_rng(seed).integers(len(years), size=(count, len(years)))
    counts = (np.bincount(row, minlength=len(years)).tolist() for row in picks)
    return [dict(zip(years, times, strict=True)) for times in counts]


def redrawn(market: Market, years: Sequence[str], draw: Draw) -> tuple[Market, Rows]:
    """A scenario's probability counts once for each time that its year was drawn. With the market
    come the places of the scenarios that it keeps."""
    weights = market.probabilities * [draw[year] for year in years]
    kept, odds = np.flatnonzero(weights), (weights / weights.sum()).tolist()
    scenarios = tuple(replace(market.scenarios[row], probability=odds[row]) for row in kept)
    return replace(market, scenarios=scenarios), kept


def resampled(
    rows: Sequence[Row], drawn: Sequence[Draw], technology: str, settings: Settings
) -> Iterator[dict[str, Outcome]]:
    """In the order of the draws. The results do not depend on the number of threads."""
    if not drawn:
        return
    cores = settings.threads or available_cores()
    workers = min(cores, SIDE_BY_SIDE)
    resampler = _Resampler(rows, technology, replace(settings, threads=cores // workers), cores)
    pool, tasks = ThreadPoolExecutor(workers), list[Future[_Resample]]()
    distinct = [draw for place, draw in enumerate(drawn) if drawn.index(draw) == place]
    try:
        for draw in distinct:  # few years allow few draws
            finished = min(max(len(tasks) + 1 - SIDE_BY_SIDE, 0), MOST_LEARNT)
            tasks.append(pool.submit(resampler.solve, draw, tasks[:finished]))
        yield from (tasks[distinct.index(draw)].result().outcomes for draw in drawn)
    finally:
        pool.shutdown(cancel_futures=True)


class _Resample(NamedTuple):
    outcomes: dict[str, Outcome]
    samples: list[tuple[Reweighting, Sample]]


class _Resampler:
    def __init__(
        self, rows: Sequence[Row], technology: str, settings: Settings, cores: int
    ) -> None:
        self._rows, self._technology, self._settings = rows, technology, settings
        solutions = {row.option.name: row.solution for row in rows if row.solution}
        self._years = {name: years_of(solution.case) for name, solution in solutions.items()}
        self._systems = {name: _system(solution.case) for name, solution in solutions.items()}
        self._reweightings: dict[str, Reweighting] = {}
        shared: dict[object, Reweighting] = {}
        for name, solution in solutions.items():
            market, system = solution.market, self._systems[name]
            if not Reweighting.suits(market):
                continue
            if (accounts := (system, market.price_indices, market.pricing)) not in shared:
                alike = (each for n, each in solutions.items() if self._systems[n] == system)
                mixes = {tuple(each.capacity_mw.round()): each.capacity_mw for each in alike}
                starts = [mix.to_numpy() for mix in mixes.values()][:MOST_STARTS]
                shared[accounts] = Reweighting(market, starts, cores)
            self._reweightings[name] = shared[accounts]

    def solve(self, draw: Draw, earlier: Sequence[Future[_Resample]]) -> _Resample:
        """The `earlier` ones began before this, so it never waits long for them."""
        samples = [sample for task in earlier for sample in task.result().samples]
        inherited, outcomes, merchant = len(samples), {}, None
        for row in self._rows:
            name, years = row.option.name, self._years.get(row.option.name, [])
            if row.solution is None:
                outcomes[name] = Outcome(row.status)
            elif set(years) != set(draw):  # the option has a series of its own
                outcomes[name] = Outcome(NOT_APPLICABLE)
            else:
                is_alike = self._systems[name] == self._systems.get(NO_CONTRACT)
                outcomes[name], point = self._solve(
                    row, draw, samples, merchant if is_alike else None
                )
                merchant = point if name == NO_CONTRACT else merchant
        return _Resample(outcomes, samples[inherited:])

    def _solve(
        self,
        row: Row,
        draw: Draw,
        samples: list[tuple[Reweighting, Sample]],
        merchant: Point | None,
    ) -> tuple[Outcome, Point | None]:
        assert row.solution is not None
        years, reweighting = self._years[row.option.name], self._reweightings.get(row.option.name)
        market, kept = redrawn(row.solution.market, years, draw)
        is_brief = reweighting is not None and row.is_firm is False
        effort, budget = (LOOSE_EFFORT, Budget(rounds=1)) if is_brief else (math.inf, Budget())
        settings = replace(self._settings, start=row.solution.capacity_mw.to_numpy(), budget=budget)

        def attempts(market: Market) -> Iterator[Attempt]:
            known = [sample for owner, sample in samples if owner is reweighting]
            if reweighting and (
                found := reweighting.attempt(market, kept, known, settings, effort)
            ):
                samples.append((reweighting, found[1]))
                yield found[0]
            if is_brief and merchant and market.pricing is not Pricing.MARKET:
                schemes = SharedPrices.slack(market).schemes  # perhaps nobody signs
                prices = SharedPrices.of(merchant)._replace(schemes=schemes)
                yield Attempt(settle(market, merchant.capacity, merchant.operations, prices), 0)
            yield newton.solve(market, replace(settings, start=None) if reweighting else settings)

        status, _, attempt, certificate = judge(market, "newton", settings, attempts)
        if status is not Status.SOLVED or not attempt or not certificate:
            return Outcome(status.value), None
        return Outcome.at(market, attempt.point, certificate, self._technology), attempt.point


def _system(case: Case) -> str:
    """The same for cases that differ only in contracts and in attitudes to risk."""
    return repr(case.risk_neutral().without_contracts().to_dict())
