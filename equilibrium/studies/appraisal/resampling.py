"""The rows solved again with their terms fixed, on other draws of the weather years.

No resample learns from another, so each gives the same on any thread or worker.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from equilibrium.case import Case
from equilibrium.case.document import table
from equilibrium.dispatch import cluster
from equilibrium.dispatch.dispatcher import Dispatch
from equilibrium.methods.base import Settings
from equilibrium.methods.newton.atlas import landmarks
from equilibrium.studies.appraisal.again import SecondStage, Task, solve_again, templates
from equilibrium.studies.appraisal.outcomes import Outcome
from equilibrium.studies.appraisal.rows import NOT_APPLICABLE, Row
from equilibrium.threads import available_cores
from kkt.market import Scenario

Draw = Mapping[str, int]  # how often each year was drawn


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


def resampled(
    rows: Sequence[Row], drawn: Sequence[Draw], technology: str, settings: Settings
) -> Iterator[dict[str, Outcome]]:
    """In the order of the draws."""
    if not drawn:
        return
    distinct = {tuple(draw.values()): draw for draw in drawn}  # few years allow few draws
    cores, client = settings.threads or available_cores(), settings.client
    resampler, workers = _Resampler(rows, technology, settings), min(cores, len(distinct))
    with ExitStack() as stack:
        if client is None:
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            submit, shared, threads = pool.submit, cluster.Parcel(resampler), cores // workers
        else:
            stack.enter_context(cluster.staying_connected())
            submit, threads = partial(client.submit, pure=False), settings.threads or 1
            shared = cluster.keep_on_workers(client, cluster.Parcel(resampler))
        futures = {
            key: submit(_solve, shared, threads, cluster.Parcel(draw))
            for key, draw in distinct.items()
        }
        yield from (futures[tuple(draw.values())].result() for draw in drawn)


class _Resampler:
    def __init__(self, rows: Sequence[Row], technology: str, settings: Settings) -> None:
        self._technology, self._tolerance = technology, settings.tolerance
        self._unsolved = {
            row.option.name: Outcome(NOT_APPLICABLE if row.solution else row.status) for row in rows
        }
        solutions = {row.option.name: row.solution for row in rows if row.solution}
        self._tasks = {name: Task.of(solution) for name, solution in solutions.items()}
        self._years = {
            task.system: years_of(solutions[name].case) for name, task in self._tasks.items()
        }
        self._landmarks: dict[SecondStage, list[Dispatch]] = {}
        for key, market in templates([*self._tasks.values()]).items():
            mixes = [task.start for task in self._tasks.values() if task.system == key.system]
            self._landmarks[key] = landmarks(market, mixes, settings.threads)

    def solve(self, draw: Draw, threads: int) -> dict[str, Outcome]:
        """A scenario's probability counts once for each time that its year was drawn."""
        tasks, known, scenarios = {}, {}, dict[str, tuple[Scenario, ...]]()
        for name, task in self._tasks.items():
            market, years = task.market, self._years[task.system]
            if set(years) != set(draw):  # the option has a series of its own
                continue
            weights = market.probabilities * [draw[year] for year in years]
            kept, odds = np.flatnonzero(weights).tolist(), (weights / weights.sum()).tolist()
            if task.system not in scenarios:
                redrawn = (replace(market.scenarios[n], probability=odds[n]) for n in kept)
                scenarios[task.system] = tuple(redrawn)
            tasks[name] = replace(task, market=replace(market, scenarios=scenarios[task.system]))
            known[task.second_stage] = [d.among(kept) for d in self._landmarks[task.second_stage]]
        settings = Settings(self._tolerance, threads)
        return self._unsolved | dict(solve_again(tasks, self._technology, settings, known))


def _solve(
    resampler: cluster.Parcel[_Resampler], threads: int, draw: cluster.Parcel[Draw]
) -> dict[str, Outcome]:
    return resampler.content.solve(draw.content, threads)
