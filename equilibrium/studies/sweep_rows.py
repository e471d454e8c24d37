"""One point of a sweep, solved and summed up as a row. This is all that a worker runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from equilibrium.case import Case
from equilibrium.case.fingerprint import case_fingerprint
from equilibrium.errors import InputError
from equilibrium.methods.base import Settings
from equilibrium.results.solution import Solution
from equilibrium.results.solving import solve_with
from equilibrium.results.tables import column
from equilibrium.studies.records import design_figures

INVALID = "invalid"  # these values make no case, or none that the method takes
FAILED = "failed"  # the solve broke off

_BY_TECHNOLOGY = ("capacity_mw", "irr_of_mean_cash_flow", "risk_premium")


class Row(BaseModel, frozen=True):
    status: str
    message: str
    market: str | None = None  # its fingerprint; None where a later run should try again
    iterations: int = 0
    figures: dict[str, float] = {}  # by column; what does not exist is left out


@dataclass(frozen=True)
class Options:
    method: str
    solver: str
    tolerance: float
    threads: int | None


def solve_point(case: Case, values: dict[str, Any], near: Row | None, options: Options) -> Row:
    """Start from the capacities of `near`, if it has every technology's."""
    try:
        changed = case.with_values(values)
        market = changed.to_market()
        names = [column("capacity_mw", technology.name) for technology in market.technologies]
        known = near.figures if near else {}
        start = np.array([known[name] for name in names]) if known.keys() >= set(names) else None
        settings = Settings(options.tolerance, options.threads, solver=options.solver, start=start)
        solution = solve_with(changed, options.method, settings)
        return Row(
            status=solution.status.value,
            message=solution.message,
            market=case_fingerprint(changed),
            iterations=solution.iterations,
            figures={name: value for name, value in _figures(solution) if math.isfinite(value)},
        )
    except InputError as error:
        return Row(status=INVALID, message=" ".join(error.faults))
    except Exception as error:  # whatever befalls one point, the others go on
        return failure(error)


def failure(error: BaseException) -> Row:
    return Row(status=FAILED, message=f"{type(error).__name__}: {error}")


def _figures(solution: Solution) -> Iterator[tuple[str, float]]:
    if solution.point is None:
        return
    yield "residual", solution.residual
    if solution.found:
        yield "equilibria", solution.equilibria["certified"].sum()
    contracts = solution.contracts.select_dtypes("number").filter(regex=r"^[^\[]*$")
    if solution.market.capacity_market.highest_price:
        yield "capacity_price_per_kw_year", solution.capacity_price_per_kw_year
    schemes = solution.schemes[["shadow_price_per_kw_year"]]
    for table in (solution.technologies[list(_BY_TECHNOLOGY)], contracts, schemes):
        for quantity, values in table.items():
            yield from ((column(str(quantity), str(name)), v) for name, v in values.items())
    yield from design_figures(solution)
    for measure, surpluses in solution.welfare.items():
        kind = str(measure).removesuffix("_per_year")
        yield from ((f"{kind}_{who}_surplus_per_year", v) for who, v in surpluses.items())
    yield from ((str(name), value) for name, value in solution.expected.items())
