"""The search for the value of a contract's term at which a technology's capacity is a given one.

A signed contract reaches prices only through its technology's capacity. So that capacity is held at
the target while the other investors respond, and the value follows from free entry at those prices.
Where the certificate rejects that point, or the contract is traded, the search is by full solves.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from equilibrium.case import Case
from equilibrium.economics.certificate import Status
from equilibrium.economics.first_stage import settle
from equilibrium.economics.outlook import SharedPrices
from equilibrium.files import notebook
from equilibrium.results.solution import Solution
from equilibrium.studies.contract_term import LOWEST_RATE, Term
from equilibrium.studies.profit_profile import ProfitProfile, net_revenue
from equilibrium.studies.supported_technology import SupportedTechnology
from equilibrium.studies.trials import Trials, capacity_of, slack
from kkt.market import Array

MOST_APPROACHES = 8
SOLVED_PER_SCAN = 13
REFINEMENTS = 4
NEARBY, FAR_ABOVE = 0.1, 2.0  # of the target
LEAST_SLOPE = 0.01  # the fall in profit as a share of annual cost, over the share of more capacity


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """Check `reached` first: where it is false, the rest describes the nearest equilibrium.

    The rest is `key`, `value` (None for no contract), `floor_rate` (the value, if that is the key),
    `is_firm`, `technology`, `target_mw`, `capacity_mw`, `message` and `solution`.
    """

    technology: str
    target_mw: float
    reached: bool
    key: str  # as `Case.with_values` takes it
    value: float | None  # None where it is best to have no contract
    floor_rate: float | None  # the value, if the key is a floor_rate
    capacity_mw: float
    is_firm: bool = True  # false where the value is known to give other capacities as well
    message: str
    solution: Solution

    def _repr_html_(self) -> str:
        case = self.solution.case
        rows = [
            ("technology", case.labels.with_names().technology(self.technology)),
            (self.key, "no contract" if self.value is None else f"{self.value:.10g}"),
            *((key, getattr(self, key)) for key in ("target_mw", "capacity_mw", "is_firm")),
        ]
        title = f"{case.name}: the target is {'reached' if self.reached else 'not reached'}"
        return notebook.display(title, self.message, notebook.table(["", "Value"], rows))


class Calibrator:
    """Calibrates any number of terms to one target, in variants of one case.

    Those whose cases differ only in the term's own contract share the solves without it.
    """

    def __init__(self, target: float, solved: Callable[[Case], Solution]) -> None:
        self._target, self._solved = target, solved
        self._merchants: dict[str, Solution] = {}

    def run(self, term: Term) -> Calibration:
        supported, volume = term.supported, min(self._target, term.limit[0])
        merchant = self._merchant(supported)
        if merchant.status is not Status.SOLVED:
            return failure(term, self._target, merchant, "with no contract")
        excess = capacity_of(supported, merchant) - volume
        if abs(excess) <= slack(merchant) or (excess > 0 and term.is_signed):
            return self._result(term, None, merchant)
        trials = Trials(term, self._target, self._solved, merchant)
        if not term.is_signed:
            scan = term.scan(net_revenue(merchant), volume)
            extent = f"Values were tried at intervals from {scan.min():g} to {scan.max():g}."
            return self._search(term, trials, _outwards(term, trials, scan), extent)
        held = self._merchant(supported, min_capacity_mw=volume, max_capacity_mw=volume)
        if held.status is not Status.SOLVED:
            return failure(term, self._target, held, "at the target capacity")
        profile = ProfitProfile(term, held, volume)
        if (value := profile.break_even()) is not None:
            solution = _restated(held, term.case_at(value))
            if solution.status is Status.SOLVED:
                found = self._result(term, value, solution)
                is_loose = self._target < term.limit[0] and term.path != ("max_volume_mw",)
                return _loose(term, found) if is_loose and profile.is_flat(value) else found
        extent = "" if term.is_floor_rate else profile.describe()
        return self._search(term, trials, _approaches(term, trials, profile, volume), extent)

    def probed(self, term: Term, found: Calibration) -> Calibration:
        """Not firm unless profit clearly falls as capacity rises, on each side of the target,
        and is still a loss far above it. An index contract pays more in a glut."""
        # Where a limit holds capacity at the target, profit need not.
        is_held = self._target >= term.limit[0] or term.path == ("max_volume_mw",)
        if not (found.reached and found.is_firm and term.is_signed) or is_held:
            return found
        supported, target = term.supported, self._target
        lowest = max((1 - NEARBY) * target, capacity_of(supported, self._merchant(supported)))
        for volume in (lowest, (1 + NEARBY) * target, FAR_ABOVE * target):
            if volume > term.limit[0] or found.value is None:
                continue
            held = self._merchant(supported, min_capacity_mw=volume, max_capacity_mw=volume)
            if held.status is not Status.SOLVED:
                continue
            profit = ProfitProfile(term, held, volume).profit(found.value)
            if profit / max(1 - volume / target, -NEARBY) < LEAST_SLOPE:
                warning = (
                    f"But at {volume:,.1f} MW, a contracted MW makes {profit:+z.2%} of its annual "
                    "cost, so little or nothing draws capacity back to the target."
                )
                return replace(found, is_firm=False, message=f"{found.message} {warning}")
        return found

    def _merchant(self, supported: SupportedTechnology, **keys: Any) -> Solution:
        case = supported.merchant(**keys)
        if (label := json.dumps(case.to_dict())) not in self._merchants:
            self._merchants[label] = self._solved(case)
        return self._merchants[label]

    def _search(
        self, term: Term, trials: Trials, values: Iterable[float], extent: str
    ) -> Calibration:
        trials.search(values)
        if trials.failed and len(trials.failed) == len(trials.solutions):
            value = trials.failed[0]
            return failure(
                term, self._target, trials.solutions[value], f"at {term.words(value, 2)}"
            )
        found = self._result(term, *trials.nearest)
        if found.reached:
            return found
        remarks = [*trials.remarks()] or [extent]
        return replace(found, message=" ".join([found.message, *remarks]).strip())

    def _result(self, term: Term, value: float | None, solution: Solution) -> Calibration:
        capacity = capacity_of(term.supported, solution)
        reached = abs(capacity - self._target) <= slack(solution)
        return Calibration(
            technology=term.supported.name,
            target_mw=self._target,
            reached=reached,
            key=term.key,
            value=value,
            floor_rate=value if term.is_floor_rate else None,
            capacity_mw=capacity,
            message=self._message(term, value, capacity, reached),
            solution=solution,
        )

    def _message(self, term: Term, value: float | None, capacity: float, reached: bool) -> str:
        name, target = term.supported.name, f"{self._target:,.1f} MW"
        if reached and value is None:
            needless = "floor" if term.is_floor_rate else "contract"
            return f"No {needless} is needed: {name} has {target} with no contract."
        if reached and value is not None:
            words = term.words(value)
            return f"{words.capitalize() if term.is_floor_rate else words} gives {name} {target}."
        reason, (limit, limiting_key) = "", term.limit
        if value is None and capacity > self._target and term.is_signed:
            reason = ", because a contract that investors may refuse cannot lower capacity"
        elif limit < self._target:
            reason = f", because {limiting_key} is {limit:,.1f}"
        means = "with no contract" if value is None else f"at {term.words(value)}"
        if term.is_floor_rate and value == LOWEST_RATE:
            means += ", so low that only the cap acts"
        noun = "floor" if term.is_floor_rate else f"value of {term.key}"
        return (
            f"No {noun} gives {name} {target}{reason}. The nearest is {capacity:,.1f} MW, {means}."
        )


def _approaches(
    term: Term, trials: Trials, profile: ProfitProfile, volume: float
) -> Iterator[float]:
    """The best value at the last solve's prices, until none does better there.

    Held prices can mislead, where they are not unique or a scheme is full. A solve then lands
    beyond the target, and the opposite extreme brackets it.
    """
    least, most = profile.extreme(-1), profile.extreme(1)
    direction = 1.0 if profile.profit(most) < 0 else -1.0
    value, opposite = (most, least) if direction > 0 else (least, most)
    for _ in range(MOST_APPROACHES):
        yield value
        solution = trials.solutions[value]
        if solution.status is not Status.SOLVED or direction * trials.excess(value) > 0:
            yield opposite
            return
        profile = ProfitProfile(term, solution, volume)
        last, value = value, profile.extreme(direction)
        if direction * (profile.profit(value) - profile.profit(last)) <= solution.tolerance:
            return


def _outwards(term: Term, trials: Trials, scan: Array) -> Iterator[float]:
    """A coarse scan from the case's own value outwards, then finer steps around the nearest."""
    coarse = scan[np.linspace(0, len(scan) - 1, SOLVED_PER_SCAN).round().astype(int)]
    start, scan, places = term.valid_value, np.sort(scan), np.arange(len(scan))
    yield from sorted({start, *map(term.rounded, coarse)}, key=lambda value: abs(value - start))
    for _ in range(REFINEMENTS):
        if (nearest := trials.nearest[0]) is None:
            return
        tried = sorted(trials.solutions)
        own = tried.index(nearest)
        for beside in {*tried[max(own - 1, 0) : own + 2]} - {nearest}:
            halfway = np.interp([nearest, beside], scan, places).mean()  # the scan is uneven
            yield term.rounded(float(np.interp(halfway, places, scan)))


def _restated(solution: Solution, case: Case) -> Solution:
    """The same capacities and dispatch under another case's contracts, judged afresh."""
    assert solution.point is not None
    market, prices = case.to_market(), SharedPrices.of(solution.point)
    known = dict(zip(solution.market.schemes, solution.point.scheme_price, strict=True))
    schemes = np.reshape([known.get(scheme, 0.0) for scheme in market.schemes], (-1, 1))
    held, prices = solution.point, prices._replace(schemes=schemes)
    point = settle(market, held.capacity, held.operations, prices, design=held.design)
    return replace(solution, case=case, market=market, point=point)


def _loose(term: Term, found: Calibration) -> Calibration:
    cause, remedy = "the contract then fixes", "A max_volume_mw"
    if term.keys["type"] == "cap_and_floor":
        cause, remedy = "floor and cap then fix", "Some sharing"
    warning = (
        f"But {cause} the return in every scenario, so nearby capacities can be equilibria too. "
        f"{remedy} would tie the capacity down."
    )
    return replace(found, is_firm=False, message=f"{found.message} {warning}")


def failure(term: Term, target: float, solution: Solution, where: str) -> Calibration:
    return Calibration(
        technology=term.supported.name,
        target_mw=target,
        reached=False,
        key=term.key,
        value=None,
        floor_rate=None,
        capacity_mw=math.nan,
        message=f"The calibration stopped, as the solve {where} failed. {solution.message}",
        solution=solution,
    )
