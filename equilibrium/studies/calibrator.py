"""The search for the floor at which a technology's capacity is a given one.

A cap and floor reaches prices only through its technology's capacity. So that capacity is held at
the target while the other investors respond, and the floor follows from free entry at those prices.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from equilibrium.case import Case
from equilibrium.economics.certificate import Status, certify, verdict
from equilibrium.economics.first_stage import settle
from equilibrium.economics.outlook import SharedPrices
from equilibrium.economics.scales import peak_demand
from equilibrium.results.solution import Solution
from equilibrium.studies.floors import LOWEST_RATE, FloorProfile
from equilibrium.studies.supported_technology import Design, SupportedTechnology

MOST_APPROACHES = 8
FINEST_FLOOR = 1e-8


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """Check `reached` first: where it is false, the rest describes the nearest equilibrium."""

    technology: str
    target_mw: float
    reached: bool
    floor_rate: float | None  # None where it is best to have no contract
    capacity_mw: float
    is_firm: bool = True  # false where the floor is known to give other capacities as well
    message: str
    solution: Solution


class Calibrator:
    """Calibrates any number of designs to one target. They share the solves that they can."""

    def __init__(
        self, supported: SupportedTechnology, target: float, solved: Callable[[Case], Solution]
    ) -> None:
        self._supported, self._target, self._solved = supported, target, solved
        volume = math.inf if supported.max_volume_mw is None else supported.max_volume_mw
        self._limit = min(volume, supported.technology.max_capacity)

    def run(self, design: Design) -> Calibration:
        supported, merchant = self._supported, self._merchant
        if merchant.status is not Status.SOLVED:
            return failure(supported, self._target, merchant, "with no contract")
        if capacity_of(supported, merchant) >= min(self._target, self._limit) - slack(merchant):
            return self._result(None, merchant)
        if self._held.status is not Status.SOLVED:
            return failure(supported, self._target, self._held, "at the target capacity")
        profile = FloorProfile(supported, design, self._held)
        if (floor := profile.break_even()) is not None:
            solution = _restated(self._held, supported.under(replace(design, floor_rate=floor)))
            if solution.status is Status.SOLVED:
                found = self._result(floor, solution)
                is_loose = self._target < self._limit and profile.is_flat(floor)
                return _loose(found) if is_loose else found
        return self._nearest(design, profile)

    @cached_property
    def _merchant(self) -> Solution:
        return self._solved(self._supported.merchant())

    @cached_property
    def _held(self) -> Solution:
        held = min(self._target, self._limit)
        return self._solved(self._supported.merchant(min_capacity_mw=held, max_capacity_mw=held))

    def _nearest(self, design: Design, profile: FloorProfile) -> Calibration:
        """Take the best floor at the last prices and solve, until no floor does better there."""
        supported, best = self._supported, self._result(None, self._merchant)
        ends = profile.extreme(-1), profile.extreme(1)
        direction = 1.0 if profile.profit(ends[1]) < 0 else -1.0
        floor = ends[direction > 0]
        for _ in range(MOST_APPROACHES):
            solution = self._solved(supported.under(replace(design, floor_rate=floor)))
            if solution.status is not Status.SOLVED:
                return failure(supported, self._target, solution, f"at a floor of {floor:.2%}")
            best = self._nearer(best, floor, solution)
            if direction * (capacity_of(supported, solution) - self._target) > slack(solution):
                short, over = (ends[0], floor) if direction > 0 else (floor, ends[1])
                return self._bisect(design, short, over, best)
            profile = FloorProfile(supported, design, solution)
            last, floor = floor, profile.extreme(direction)
            if direction * (profile.profit(floor) - profile.profit(last)) <= solution.tolerance:
                break
        return best

    def _bisect(self, design: Design, short: float, over: float, best: Calibration) -> Calibration:
        """For a target at which prices are not unique, so that those held there can mislead."""
        supported = self._supported
        while not best.reached and abs(over - short) > FINEST_FLOOR:
            floor = (short + over) / 2
            solution = self._solved(supported.under(replace(design, floor_rate=floor)))
            if solution.status is Status.NOT_CONVERGED:
                return failure(supported, self._target, solution, f"at a floor of {floor:.2%}")
            if solution.status is Status.SOLVED:
                best = self._nearer(best, floor, solution)
            is_short = (
                solution.point is not None and capacity_of(supported, solution) < self._target
            )
            short, over = (floor, over) if is_short else (short, floor)
        return best

    def _nearer(self, best: Calibration, floor: float, solution: Solution) -> Calibration:
        found = self._result(floor, solution)
        gain = self._distance(best) - self._distance(found)
        return found if found.reached or gain > slack(solution) else best

    def _distance(self, found: Calibration) -> float:
        return abs(found.capacity_mw - self._target)

    def _result(self, floor: float | None, solution: Solution) -> Calibration:
        capacity = capacity_of(self._supported, solution)
        reached = abs(capacity - self._target) <= slack(solution)
        return Calibration(
            technology=self._supported.name,
            target_mw=self._target,
            reached=reached,
            floor_rate=floor,
            capacity_mw=capacity,
            message=self._message(floor, capacity, reached),
            solution=solution,
        )

    def _message(self, floor: float | None, capacity: float, reached: bool) -> str:
        name, target = self._supported.name, f"{self._target:,.1f} MW"
        if reached and floor is None:
            return f"No floor is needed: {name} has {target} with no contract."
        if reached:
            return f"A floor of {floor:.4%} gives {name} {target}."
        reason = ""
        if floor is None and capacity > self._target:
            reason = ", because a contract that investors may refuse cannot lower capacity"
        elif self._limit < self._target:
            is_capacity = self._limit == self._supported.technology.max_capacity
            key = "max_capacity_mw" if is_capacity else "the contract's max_volume_mw"
            reason = f", because {key} is {self._limit:,.1f}"
        means = "with no contract" if floor is None else f"at a floor of {floor:.4%}"
        if floor == LOWEST_RATE:
            means += ", so low that only the cap acts"
        return (
            f"No floor gives {name} {target}{reason}. The nearest is {capacity:,.1f} MW, {means}."
        )


def _restated(solution: Solution, case: Case) -> Solution:
    """The same capacities and dispatch under another case's contracts, judged afresh."""
    assert solution.point is not None
    market = case.to_market()
    point = settle(
        market, solution.point.capacity, solution.point.operations, SharedPrices.of(solution.point)
    )
    certificate = certify(market, point)
    status, message = verdict(certificate, solution.tolerance)
    restated = replace(solution, case=case, market=market, point=point, certificate=certificate)
    return replace(restated, status=status, message=message)


def _loose(found: Calibration) -> Calibration:
    warning = (
        "But floor and cap then fix the return in every scenario, so nearby capacities can be "
        "equilibria too. Some sharing would tie the capacity down."
    )
    return replace(found, is_firm=False, message=f"{found.message} {warning}")


def failure(
    supported: SupportedTechnology, target: float, solution: Solution, where: str
) -> Calibration:
    return Calibration(
        technology=supported.name,
        target_mw=target,
        reached=False,
        floor_rate=None,
        capacity_mw=math.nan,
        message=f"The calibration stopped, as the solve {where} failed. {solution.message}",
        solution=solution,
    )


def capacity_of(supported: SupportedTechnology, solution: Solution) -> float:
    assert solution.point is not None
    return float(solution.point.capacity[supported.index])


def slack(solution: Solution) -> float:
    """MW within which two solves count as giving the same capacity."""
    return 10 * solution.tolerance * peak_demand(solution.market)
