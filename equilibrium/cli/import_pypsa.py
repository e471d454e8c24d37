"""equilibrium import-pypsa"""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def import_pypsa(
    network: Annotated[
        str, typer.Argument(metavar="NETWORK", help="A netCDF file, or a folder of CSV files.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    copper_plate: Annotated[
        bool,
        typer.Option("--copper-plate", help="Approximate: join all electrical buses into one."),
    ] = False,
    separate_periods: Annotated[
        bool,
        typer.Option(
            "--separate-periods",
            help="Approximate: give each run of equally repeated snapshots its own storage cycle.",
        ),
    ] = False,
) -> None:
    """Write a case from a PyPSA network."""
    from equilibrium.case import pypsa_import
    from equilibrium.case.case_file import CASE_FILE
    from equilibrium.cli.progress import reporting

    with reporting("Importing the network"):
        pypsa_import.import_pypsa(
            network, folder, copper_plate=copper_plate, separate_periods=separate_periods
        )
    path = folder.expanduser() / CASE_FILE
    print(f"Wrote {path}. To solve it, run: equilibrium solve {shlex.quote(str(path))}")
