"""How far a point is from equilibrium, recomputed from the point alone."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import chain

import numpy as np

from equilibrium.economics.batches import Batch, map_batches
from equilibrium.economics.checks.first_stage import first_stage
from equilibrium.economics.checks.second_stage import second_stage
from equilibrium.economics.design import design_checks
from equilibrium.economics.first_stage import outlook_at
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.memo import once_per_dispatch
from equilibrium.economics.scales import Check, market_scales
from kkt.market import Array, Market
from kkt.point import Operation, Point

DESIGN_ROUNDING = 1e-12  # of a design, which may be the ratio of two capacities


@dataclass(frozen=True, eq=False)
class Certificate:
    checks: tuple[Check, ...]  # the worst of each family of conditions
    margins: Array  # (technologies, scenarios) $/MW-year, from the prices alone

    @property
    def worst(self) -> Check:
        return max(self.checks, key=lambda check: check.residual)

    @property
    def residual(self) -> float:
        return self.worst.residual


class Status(StrEnum):
    """It equals its text: "solved", "not_converged" or "unbounded"."""

    SOLVED = "solved"
    NOT_CONVERGED = "not_converged"
    UNBOUNDED = "unbounded"


def verdict(certificate: Certificate, tolerance: float) -> tuple[Status, str]:
    """The status that a certificate earns, and what is wrong if that is not `solved`."""
    if certificate.residual <= tolerance:
        return Status.SOLVED, ""
    worst = certificate.worst
    return Status.NOT_CONVERGED, (
        f"This point is not an equilibrium: its residual, {certificate.residual:.2e}, is above "
        f"the tolerance of {tolerance:g}. Furthest off: {worst.condition} ({worst.where})."
    )


def certify(market: Market, point: Point, threads: int | None = 1) -> Certificate:
    """It is the same on any number of `threads`. None is one for each core."""
    if fault := next(_malformed(market, point), None):
        unknown = np.full((len(market.technologies), len(market.scenarios)), np.nan)
        return Certificate((Check("well-formed values", math.inf, fault),), unknown)
    market = market.designed(point.design)
    # Absurd values may overflow. They end as an infinite residual, which says enough.
    with np.errstate(over="ignore", invalid="ignore"):
        margins = margins_by_scenario(market, point.operations, threads=threads)
        outlook = outlook_at(market, point, margins)
        checks = chain(
            _dispatch_checks(market, point.operations, point.capacity.tolist()),
            first_stage(outlook, point),
            design_checks(outlook, point),
        )
        return Certificate(_worst_of_each_family(checks), margins)


@once_per_dispatch
def _dispatch_checks(
    market: Market, operations: Sequence[Operation], megawatts: list[float]
) -> tuple[Check, ...]:
    """On one thread: a second saves a tenth of the time, for half as much work again."""
    capacity, scales = np.array(megawatts), market_scales(market)
    margins = margins_by_scenario(market, operations)

    def checks(batch: Batch) -> list[Check]:
        return list(second_stage(market, batch, capacity, margins[:, batch.rows], scales))

    return _worst_of_each_family(chain(*map_batches(checks, market, operations)))


def _worst_of_each_family(checks: Iterable[Check]) -> tuple[Check, ...]:
    worst: dict[str, Check] = {}
    for check in checks:
        residual = math.inf if math.isnan(check.residual) else abs(float(check.residual))
        if check.condition not in worst or residual > worst[check.condition].residual:
            worst[check.condition] = Check(check.condition, residual, check.where)
    return tuple(worst.values())


def _malformed(market: Market, point: Point) -> Iterator[str]:
    """Each array that has the wrong shape or holds a value that is not finite, and each design
    outside its range."""
    technologies, contracts = len(market.technologies), len(market.contracts)
    yield from _malformed_operations(market, point.operations)
    yield from _bad_fields(
        point,
        {
            "capacity": (technologies,),
            "payout": (contracts, len(market.scenarios)),
            "premium": (contracts,),
            "volume": (contracts, technologies),
            "consumer_volume": (contracts,),
            "capacity_price": (),
            "scheme_price": (len(market.schemes),),
            "common_weights": (len(market.scenarios) * market.complete_risk_trading,),
            "design": (len(market.design_choices), 2),
        },
    )
    for (index, choice), design in zip(market.design_choices.items(), point.design, strict=False):
        slack = DESIGN_ROUNDING * design
        if (design + slack < choice.least).any() or (design - slack > choice.most).any():
            yield f"design of {market.technologies[index].name}, which is outside its range"


@once_per_dispatch
def _malformed_operations(market: Market, operations: Sequence[Operation]) -> list[str]:
    if len(operations) != len(market.scenarios):
        return ["operations"]

    @cache
    def shapes(steps: int) -> dict[str, tuple[int, ...]]:
        of_stores = "charge", "discharge", "state_of_charge", "stored_energy_value"
        return {
            **dict.fromkeys(("price", "fixed_served", "flexible_served"), (steps,)),
            "output": (len(market.generators), steps),
            "export": (len(market.interconnectors), steps),
            "allowance_price": (),
            **dict.fromkeys(of_stores, (len(market.stores), steps)),
        }

    return [
        f"{name}, scenario {scenario.name}"
        for scenario, operation in zip(market.scenarios, operations, strict=True)
        for name in _bad_fields(operation, shapes(scenario.steps))
    ]


def _bad_fields(record: object, shapes: dict[str, tuple[int, ...]]) -> Iterator[str]:
    arrays = [np.asarray(getattr(record, name)) for name in shapes]
    all_finite = np.isfinite(np.concatenate(arrays, axis=None)).all()  # quicker than one by one
    for (name, shape), values in zip(shapes.items(), arrays, strict=True):
        if values.shape != shape or not (all_finite or np.isfinite(values).all()):
            yield name
