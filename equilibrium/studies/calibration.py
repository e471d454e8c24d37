"""The floor at which a technology's equilibrium capacity is a given one.

A cap and floor reaches prices only through its technology's capacity. So that capacity is held at
the target while the other investors respond, and the floor follows from free entry at those prices.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from equilibrium.case import Case
from equilibrium.case.faults import listed, refuse
from equilibrium.case.ranges import NON_NEGATIVE, RATE, SHARE
from equilibrium.economics.certificate import certify
from equilibrium.economics.checks.scales import peak_demand
from equilibrium.economics.contracts import settle
from equilibrium.solution import Solution, Status, verdict
from equilibrium.solving import check_options, solve
from equilibrium.studies.floors import LOWEST_RATE, FloorProfile
from equilibrium.studies.subject import REGIMES, Design, Subject
from equilibrium.studies.wording import range_faults
from kkt.market import Pricing

MOST_APPROACHES = 8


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


def calibrate(
    case: Case,
    target_mw: float | None = None,
    *,
    technology: str | None = None,
    tolerance: float = 1e-6,
    threads: int | None = None,
) -> Calibration:
    """Find the lowest floor that gives a technology its risk-neutral capacity, or `target_mw`.

    The cap, sharing and pricing are those of the technology's cap and floor in the case. Without
    one, the floor is hard, free and has no cap. Where no floor can, the result is the nearest.
    """
    subject = Subject.of(case, technology)
    return calibrate_design(subject, subject.design, target_mw, tolerance, threads)


def calibrate_design(
    subject: Subject, design: Design, target_mw: float | None, tolerance: float, threads: int | None
) -> Calibration:
    check_options("newton", tolerance, threads)
    _check(subject, design, target_mw)

    def solved(case: Case) -> Solution:
        return solve(case, tolerance=tolerance, threads=threads)

    if target_mw is None:
        benchmark = solved(subject.benchmark())
        if benchmark.status is not Status.SOLVED:
            return _failure(subject, math.nan, benchmark, "with neutral investors")
        target_mw = _capacity(subject, benchmark)
    found = Calibrator(subject, float(target_mw), solved).run(design)
    if not found.reached or found.floor_rate is None:
        return found
    # Users will put this floor in the case and solve it, so they should hear what that gives.
    plain = solved(found.solution.case)
    if plain.status is not Status.SOLVED:
        return found
    if abs(_capacity(subject, plain) - target_mw) <= 10 * _slack(plain):
        return replace(found, solution=plain, capacity_mw=_capacity(subject, plain))
    warning = (
        f"A plain solve at this floor finds another, with {_capacity(subject, plain):,.1f} MW."
    )
    message = f"{found.message} {'It is one equilibrium of several. ' * found.is_firm}{warning}"
    return replace(found, is_firm=False, message=message)


class Calibrator:
    """Calibrates any number of designs to one target. They share the solves that they can."""

    def __init__(self, subject: Subject, target: float, solved: Callable[[Case], Solution]) -> None:
        self._subject, self._target, self._solved = subject, target, solved
        volume = math.inf if subject.max_volume_mw is None else subject.max_volume_mw
        self._limit = min(volume, subject.technology.max_capacity)

    def run(self, design: Design) -> Calibration:
        subject, merchant = self._subject, self._merchant
        if merchant.status is not Status.SOLVED:
            return _failure(subject, self._target, merchant, "with no contract")
        if _capacity(subject, merchant) >= min(self._target, self._limit) - _slack(merchant):
            return self._result(None, merchant)
        if self._held.status is not Status.SOLVED:
            return _failure(subject, self._target, self._held, "at the target capacity")
        profile = FloorProfile(subject, design, self._held)
        if (floor := profile.break_even()) is not None:
            solution = _restated(self._held, subject.under(replace(design, floor_rate=floor)))
            if solution.status is Status.SOLVED:
                found = self._result(floor, solution)
                is_loose = self._target < self._limit and profile.is_flat(floor)
                return _loose(found) if is_loose else found
        return self._nearest(design, profile)

    @cached_property
    def _merchant(self) -> Solution:
        return self._solved(self._subject.merchant())

    @cached_property
    def _held(self) -> Solution:
        held = min(self._target, self._limit)
        return self._solved(self._subject.merchant(min_capacity_mw=held, max_capacity_mw=held))

    def _nearest(self, design: Design, profile: FloorProfile) -> Calibration:
        """Take the best floor at the last prices and solve, until no floor does better there."""
        subject = self._subject
        direction = 1.0 if profile.profit(profile.extreme(1)) < 0 else -1.0
        floor = profile.extreme(direction)
        best = self._result(None, self._merchant)
        for _ in range(MOST_APPROACHES):
            solution = self._solved(subject.under(replace(design, floor_rate=floor)))
            if solution.status is not Status.SOLVED:
                return _failure(subject, self._target, solution, f"at a floor of {floor:.2%}")
            found = self._result(floor, solution)
            if self._distance(found) < self._distance(best) - _slack(solution):
                best = found
            profile = FloorProfile(subject, design, solution)
            last, floor = floor, profile.extreme(direction)
            if direction * (profile.profit(floor) - profile.profit(last)) <= solution.tolerance:
                break
        return best

    def _distance(self, found: Calibration) -> float:
        return abs(found.capacity_mw - self._target)

    def _result(self, floor: float | None, solution: Solution) -> Calibration:
        capacity = _capacity(self._subject, solution)
        reached = abs(capacity - self._target) <= _slack(solution)
        return Calibration(
            technology=self._subject.name,
            target_mw=self._target,
            reached=reached,
            floor_rate=floor,
            capacity_mw=capacity,
            message=self._message(floor, capacity, reached),
            solution=solution,
        )

    def _message(self, floor: float | None, capacity: float, reached: bool) -> str:
        name, target = self._subject.name, f"{self._target:,.1f} MW"
        if reached and floor is None:
            return f"No floor is needed: {name} has {target} with no contract."
        if reached:
            return f"A floor of {floor:.4%} gives {name} {target}."
        reason = ""
        if floor is None and capacity > self._target:
            reason = ", because a contract that investors may refuse cannot lower capacity"
        elif self._limit < self._target:
            is_capacity = self._limit == self._subject.technology.max_capacity
            key = "max_capacity_mw" if is_capacity else "the contract's max_volume_mw"
            reason = f", because {key} is {self._limit:,.1f}"
        means = "with no contract" if floor is None else f"at a floor of {floor:.4%}"
        if floor == LOWEST_RATE:
            means += ", which is as good as none"
        return (
            f"No floor gives {name} {target}{reason}. The nearest is {capacity:,.1f} MW, {means}."
        )


def _check(subject: Subject, design: Design, target_mw: object) -> None:
    faults: list[str] = []
    if target_mw is not None:
        faults += range_faults("target in MW", [target_mw], NON_NEGATIVE)
    if design.cap_rate is not None:
        faults += range_faults("cap", [design.cap_rate], RATE)
    faults += range_faults("sharing", {design.floor_sharing, design.cap_sharing}, SHARE)
    others = subject.other_contracts
    if design.pricing not in REGIMES:
        faults.append(
            f"pricing: found {design.pricing!r}; a floor is calibrated under zero_premium or "
            "negotiated pricing, so choose one of them."
        )
    elif clashing := [
        name
        for name, keys in others.items()
        if {design.pricing, keys["pricing"]} != {Pricing.ZERO_PREMIUM}
    ]:
        faults.append(
            f"contracts: a {design.pricing} floor for {subject.name} cannot stand beside "
            f"{listed(clashing)}; remove them, for example with --no-contracts."
        )
    refuse(faults)


def _restated(solution: Solution, case: Case) -> Solution:
    """The same capacities and dispatch under another case's contracts, judged afresh."""
    assert solution.point is not None
    market = case.to_market()
    point = settle(market, solution.point.capacity, solution.point.operations)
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


def _failure(subject: Subject, target: float, solution: Solution, where: str) -> Calibration:
    return Calibration(
        technology=subject.name,
        target_mw=target,
        reached=False,
        floor_rate=None,
        capacity_mw=math.nan,
        message=f"The calibration stopped, as the solve {where} failed. {solution.message}",
        solution=solution,
    )


def _capacity(subject: Subject, solution: Solution) -> float:
    assert solution.point is not None
    return float(solution.point.capacity[subject.index])


def _slack(solution: Solution) -> float:
    """MW within which two solves count as giving the same capacity."""
    return 10 * solution.tolerance * peak_demand(solution.market)
