"""equilibrium solve"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from equilibrium.cli import options


def solve(
    source: options.CaseSource,
    method: Annotated[
        str, typer.Option(help="newton, gauss-seidel, grid, mcp or planner.")
    ] = "newton",
    solver: Annotated[str, typer.Option(help="For mcp: auto, path, ipopt or embedded.")] = "auto",
    assignments: options.Assignments = None,
    tolerance: options.Tolerance = 1e-6,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the results in this folder.")
    ] = None,
    no_contracts: options.NoContracts = False,
    threads: options.Threads = None,
    fixed_step: Annotated[
        float | None,
        typer.Option(metavar="STEP", help="For gauss-seidel: the published rule, with this step."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Spread the scenarios over this Dask cluster."),
    ] = None,
) -> None:
    """Find one equilibrium of a case."""
    from rich.console import Console

    from equilibrium.cli.progress import reporting, stopping_at_once

    with stopping_at_once(), reporting("Reading the case") as report:
        from equilibrium.dispatch.cluster import connected
        from equilibrium.economics.certificate import Status
        from equilibrium.reports.terminal import print_solution
        from equilibrium.results import solving
        from equilibrium.results.summary import check_destination

        solving.check_options(method, tolerance, threads, solver, fixed_step, scheduler is not None)
        if out is not None:
            check_destination(out)
        case = options.read_case(source, assignments, no_contracts)
        report("Solving")
        with connected(scheduler) as client:
            solution = solving.solve(
                case,
                method,
                solver=solver,
                tolerance=tolerance,
                threads=threads,
                progress=lambda step: report(f"Round {step.number}: residual {step.residual:.1e}"),
                fixed_step=fixed_step,
                client=client,
            )
    # Saving comes first and printing always follows, so neither's failure loses the other.
    try:
        if out is not None:
            solution.save(out)
            print(f"Saved the results in {out}.", file=sys.stderr)
    finally:
        print_solution(solution, Console())
    if solution.status is not Status.SOLVED:
        raise typer.Exit(options.ExitStatus.NOT_SOLVED)
