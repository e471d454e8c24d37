"""Calibrating a floor, from a case and a target."""

from __future__ import annotations

import math
from dataclasses import replace

from equilibrium.case import Case
from equilibrium.economics.certificate import Status
from equilibrium.errors import listed, refuse
from equilibrium.files.ranges import NON_NEGATIVE, RATE, SHARE
from equilibrium.results.solution import Solution
from equilibrium.results.solving import check_options, solve
from equilibrium.studies.calibrator import Calibration, Calibrator, capacity_of, failure, slack
from equilibrium.studies.supported_technology import REGIMES, Design, SupportedTechnology
from equilibrium.studies.wording import range_faults
from kkt.market import Pricing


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
    supported = SupportedTechnology.of(case, technology)
    return calibrate_design(supported, supported.design, target_mw, tolerance, threads)


def calibrate_design(
    supported: SupportedTechnology,
    design: Design,
    target_mw: float | None,
    tolerance: float,
    threads: int | None,
) -> Calibration:
    check_options("newton", tolerance, threads)
    _check(supported, design, target_mw)

    def solved(case: Case) -> Solution:
        return solve(case, tolerance=tolerance, threads=threads)

    if target_mw is None:
        benchmark = solved(supported.benchmark())
        if benchmark.status is not Status.SOLVED:
            return failure(supported, math.nan, benchmark, "with neutral investors")
        target_mw = capacity_of(supported, benchmark)
    found = Calibrator(supported, float(target_mw), solved).run(design)
    if not found.reached or found.floor_rate is None:
        return found
    # Users will put this floor in the case and solve it, so they should hear what that gives.
    plain = solved(found.solution.case)
    if plain.status is not Status.SOLVED:
        return found
    if abs(capacity_of(supported, plain) - target_mw) <= 10 * slack(plain):
        return replace(found, solution=plain, capacity_mw=capacity_of(supported, plain))
    warning = (
        f"A plain solve at this floor finds another, with {capacity_of(supported, plain):,.1f} MW."
    )
    message = f"{found.message} {'It is one equilibrium of several. ' * found.is_firm}{warning}"
    return replace(found, is_firm=False, message=message)


def _check(supported: SupportedTechnology, design: Design, target_mw: object) -> None:
    faults: list[str] = []
    if target_mw is not None:
        faults += range_faults("target in MW", [target_mw], NON_NEGATIVE)
    if design.cap_rate is not None:
        faults += range_faults("cap", [design.cap_rate], RATE)
    faults += range_faults("sharing", {design.floor_sharing, design.cap_sharing}, SHARE)
    others = supported.other_contracts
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
            f"contracts: a {design.pricing} floor for {supported.name} cannot stand beside "
            f"{listed(clashing)}; remove them, for example with --no-contracts."
        )
    refuse(faults)
