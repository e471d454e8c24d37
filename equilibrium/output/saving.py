"""Writing a Solution to a folder, without ever replacing what is not ours."""

from pathlib import Path
from typing import Any

import equilibrium
from equilibrium.case.case import write_case
from equilibrium.output import dispatch_table
from equilibrium.output.folder import Destination, check_folder, write_folder
from equilibrium.output.spreadsheet import write_csv
from equilibrium.output.summary import (
    CASE,
    CONTRACTS,
    DISPATCH,
    FORMAT,
    SCENARIOS,
    SUMMARY,
    TECHNOLOGIES,
    CheckRecord,
    ContractRecord,
    EquilibriumRecord,
    RoundRecord,
    Summary,
)
from equilibrium.output.tables import KW_PER_MW
from equilibrium.solution import Solution
from kkt.market import Array, Market
from kkt.point import Point


def save_solution(solution: Solution, destination: Destination) -> None:
    write_folder(destination, lambda scratch: _write(solution, scratch), key_file=SUMMARY)


def check_destination(destination: Destination) -> Path:
    """The real path of a folder that results may be saved to."""
    return check_folder(destination, key_file=SUMMARY)


def _write(solution: Solution, folder: Path) -> None:
    write_case(solution.case, folder / CASE)
    if solution.point is not None:
        write_csv(solution.technologies, folder / TECHNOLOGIES)
        write_csv(solution.scenarios, folder / SCENARIOS)
        if solution.market.contracts:
            write_csv(solution.contracts, folder / CONTRACTS)
        dispatch_table.write(solution.market, solution.point, folder / DISPATCH)
    _summary(solution).write(folder / SUMMARY)


def _summary(solution: Solution) -> Summary:
    return Summary(
        format=FORMAT,
        version=equilibrium.__version__,
        name=solution.case.name,
        description=solution.case.description,
        method=solution.method,
        solver=solution.solver,
        status=solution.status,
        message=solution.message,
        notes=list(solution.notes),
        residual=solution.residual,
        tolerance=solution.tolerance,
        iterations=solution.iterations,
        seconds=solution.seconds,
        history=[
            RoundRecord(
                number=int(step.number),
                residual=float(step.residual),
                capacity_mw=_by_technology(solution.market, step.capacity),
            )
            for step in solution.history
        ],
        **_findings(solution),
    )


def _findings(solution: Solution) -> dict[str, Any]:
    """The part of the summary that needs a point."""
    if solution.point is None or solution.certificate is None:
        return {}
    return {
        "capacity_mw": _by_technology(solution.market, solution.point.capacity),
        "contracts": _contracts(solution.market, solution.point),
        "equilibria": [
            EquilibriumRecord(
                stability=each.stability,
                residual=each.residual,
                capacity_mw=_by_technology(solution.market, each.capacity),
            )
            for each in solution.found
        ],
        "welfare": solution.welfare.to_dict("index"),
        "expected": solution.expected.to_dict(),
        "certificate": [
            CheckRecord(condition=c.condition, residual=float(c.residual), where=c.where)
            for c in solution.certificate.checks
        ],
    }


def _contracts(market: Market, point: Point) -> dict[str, ContractRecord]:
    return {
        contract.name: ContractRecord(
            premium_per_kw_year=float(point.premium[k] / KW_PER_MW),
            volume_mw={
                technology.name: float(point.volume[k, index])
                for index, technology in enumerate(market.technologies)
                if index in contract.holders or point.volume[k, index] != 0
            },
            consumer_volume_mw=float(point.consumer_volume[k]),
        )
        for k, contract in enumerate(market.contracts)
    }


def _by_technology(market: Market, values: Array) -> dict[str, float]:
    return {t.name: float(value) for t, value in zip(market.technologies, values, strict=True)}
