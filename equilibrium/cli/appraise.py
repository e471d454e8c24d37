"""equilibrium appraise"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from equilibrium.cli import options


def appraise(
    source: options.CaseSource,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Save the report, workbook and tables here.")
    ],
    technology: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The technology to support.",
            show_default="that of the case's contract, or its longest store",
        ),
    ] = None,
    options_file: Annotated[
        Path | None,
        typer.Option(
            "--options",
            metavar="FILE",
            help="A TOML file of your own options.",
            show_default="six standard contracts",
        ),
    ] = None,
    resamples: Annotated[
        int, typer.Option(metavar="N", help="Draws of the weather years; 0 gives no intervals.")
    ] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="For those draws.")] = 0,
    assignments: options.Assignments = None,
    tolerance: options.Tolerance = 1e-6,
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Spread the resamples over this Dask cluster."),
    ] = None,
) -> None:
    """Compare support options: which is cheapest, who pays, and how sure that is."""
    from rich.console import Console

    from equilibrium.cli.progress import reporting, stopping_at_once
    from equilibrium.dispatch.cluster import connected

    found = None
    try:
        with reporting("Reading the case") as report:
            with stopping_at_once(), connected(scheduler) as client:
                from equilibrium.reports import appraisal

                appraisal.check_destination(out)
                found = appraisal.appraise(
                    options.read_case(source, assignments, no_contracts=False),
                    technology=technology,
                    options=options_file,
                    resamples=resamples,
                    seed=seed,
                    tolerance=tolerance,
                    threads=threads,
                    progress=lambda done, total: report(f"Done {done} of {total} steps"),
                    client=client,
                )
            report("Writing the report", at_once=True)
            found.save(out)
    finally:
        if found:  # even if it cannot be saved, so that the work is not wholly lost
            from equilibrium.reports.appraisal.terminal import print_appraisal

            print_appraisal(found._results, Console())
    print(f"Saved the appraisal. Open {out / appraisal.REPORT}.", file=sys.stderr)
    if not found.is_complete:
        raise typer.Exit(options.ExitStatus.NOT_SOLVED)
