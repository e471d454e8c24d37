"""equilibrium sweep"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from equilibrium.cli import options

if TYPE_CHECKING:
    import pandas as pd
    from rich.table import Table
    from rich.text import Text

    from equilibrium.case import Case
    from equilibrium.case.labels import Labels

MOST_SHOWN_ROWS = 50
MOST_SHOWN_FAULTS = 5


def sweep(
    source: options.CaseSource,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A dotted key and its values: V1,V2,... or START:STOP:STEP. May be repeated.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Save sweep.csv here, or resume the one here.")
    ],
    method: options.Method = "newton",
    solver: options.Solver = "auto",
    assignments: options.Assignments = None,
    tolerance: options.Tolerance = 1e-6,
    no_contracts: options.NoContracts = False,
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Spread the points over this Dask cluster."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier sweep instead of resuming it.")
    ] = False,
) -> None:
    """Solve a case for each combination of values."""
    from rich.console import Console

    from equilibrium.cli.progress import reporting, stopping_at_once

    with stopping_at_once(), reporting("Reading the case") as report:
        from equilibrium.studies.sweep_plan import Plan, parse_variations

        plan = Plan.of(parse_variations(vary))

        from equilibrium.dispatch.cluster import connected
        from equilibrium.reports.terminal import print_blocks
        from equilibrium.studies import sweep as study
        from equilibrium.studies.sweep_record import TABLE

        case = options.read_case(source, assignments, no_contracts)
        with connected(scheduler) as client:
            report(f"Sweeping {len(plan):,} points")
            table = study.sweep(
                case,
                plan.axes,
                out,
                method=method,
                solver=solver,
                tolerance=tolerance,
                threads=threads,
                overwrite=overwrite,
                progress=lambda done, total: report(f"{done:,} of {total:,} points done"),
                client=client,
            )
    print(f"Saved the table in {out / TABLE}.", file=sys.stderr)
    print_blocks(_blocks(case, table, list(plan.axes)), Console())
    if (table["status"] != "solved").any():
        raise typer.Exit(options.ExitStatus.NOT_SOLVED)


def _blocks(case: Case, table: pd.DataFrame, keys: list[str]) -> Iterator[Text | Table]:
    from rich.text import Text

    yield Text(case.name, style="bold")
    if len(table) <= MOST_SHOWN_ROWS:
        yield _capacities(table, keys, case.labels)
    counts = table["status"].value_counts()
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    yield Text(f"\n{len(table):,} point{'s' * (len(table) != 1)}: {tally}.")
    for _, row in table[table["status"] != "solved"].head(MOST_SHOWN_FAULTS).iterrows():
        yield Text(f"{', '.join(f'{key}={row[key]}' for key in keys)}: {row['message']}")


def _capacities(table: pd.DataFrame, keys: list[str], labels: Labels) -> Table:
    from equilibrium.reports.terminal import text_table

    cells = {key.replace(".", ".\n"): table[key].map(str) for key in keys}
    cells["Status"] = table["status"]
    cells["Residual"] = table["residual"].map("{:.1e}".format, na_action="ignore")
    for name, values in table.filter(regex=r"^capacity_mw\[").items():
        heading = f"{labels.technology(str(name).partition('[')[2][:-1])}\nMW"
        cells[heading] = values.map("{:z,.1f}".format, na_action="ignore")
    return text_table(list(cells), zip(*(c.fillna("-") for c in cells.values()), strict=True))
