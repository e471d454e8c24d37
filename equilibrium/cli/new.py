"""equilibrium new"""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def new(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A bundled case, such as toy or gb2035.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy a bundled case, for editing."""
    from equilibrium.case.bundled import copy_bundled

    path = copy_bundled(name, folder)
    print(f"Edit {path}, then run: equilibrium solve {shlex.quote(str(path))}")
