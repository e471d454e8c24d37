"""Writing a Solution to a folder, without ever replacing what is not ours."""

import hashlib
import os
from pathlib import Path
from typing import Any

import equilibrium
from equilibrium.errors import InputError
from equilibrium.output import dispatch_table
from equilibrium.output.folder import replace_folder
from equilibrium.output.summary import (
    CASE,
    DISPATCH,
    FORMAT,
    SCENARIOS,
    SUMMARY,
    TABLES,
    TECHNOLOGIES,
    CheckRecord,
    ContractRecord,
    RoundRecord,
    Summary,
)
from equilibrium.output.tables import KW_PER_MW
from equilibrium.solution import Solution
from kkt.market import Array, Market
from kkt.point import Point


def save_solution(solution: Solution, destination: str | os.PathLike[str]) -> None:
    folder = check_destination(destination)
    replace_folder(folder, lambda scratch: _write(solution, scratch), key_file=SUMMARY)


def check_destination(destination: str | os.PathLike[str]) -> Path:
    """The real path of a folder that results may be saved to."""
    folder = Path(os.path.realpath(Path(destination).expanduser()))
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        obstacle = f"{nearest} is not a folder"
    elif not os.access(nearest, os.W_OK | os.X_OK):
        obstacle = f"you may not write to {nearest}"
    elif nearest == folder and (foreign := _foreign_entry(folder)):
        obstacle = f"it holds {foreign!r}, which is not as an earlier solve left it"
    else:
        return folder
    raise InputError(
        f"{destination}: cannot save results here, because {obstacle}. "
        "Choose a new or empty folder, or one with only earlier results."
    )


def _foreign_entry(folder: Path) -> str | None:
    """Something in the folder that we did not write, or a saved case that was since edited."""
    try:
        digests = Summary.read(folder / SUMMARY).case_sha256
    except (OSError, ValueError):
        return min((entry.name for entry in folder.iterdir()), default=None)
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_dir():
            ours = any(known.startswith(f"{name}/") for known in digests)
        else:
            ours = name in (SUMMARY, *TABLES) or (
                name in digests and digests[name] == _digest(path)
            )
        if path.is_symlink() or not ours:
            return name
    return None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write(solution: Solution, folder: Path) -> None:
    solution.case.save(folder / CASE)
    digests = {
        path.relative_to(folder).as_posix(): _digest(path)
        for path in sorted((folder / CASE).rglob("*"))
        if path.is_file()
    }
    if solution.point is not None:
        solution.technologies.to_csv(folder / TECHNOLOGIES)
        solution.scenarios.to_csv(folder / SCENARIOS)
        dispatch_table.write(solution.market, solution.point, folder / DISPATCH)
    _summary(solution, digests).write(folder / SUMMARY)


def _summary(solution: Solution, case_digests: dict[str, str]) -> Summary:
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
        case_sha256=case_digests,
        **_findings(solution),
    )


def _findings(solution: Solution) -> dict[str, Any]:
    """The part of the summary that needs a point."""
    if solution.point is None or solution.certificate is None:
        return {}
    return {
        "capacity_mw": _by_technology(solution.market, solution.point.capacity),
        "contracts": _contracts(solution.market, solution.point),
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
