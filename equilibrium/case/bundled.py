"""The cases that ship with the package."""

import os
import shutil
from pathlib import Path

from equilibrium.errors import InputError
from equilibrium.files import swap
from equilibrium.files.folder import real_path

_PACKAGE = Path(__file__).resolve().parents[1]


def _root() -> Path:
    """A wheel holds the cases inside the package; a checkout holds them beside it."""
    packaged = _PACKAGE / "reference"
    return packaged if packaged.is_dir() else _PACKAGE.parent / "reference"


def bundled_names() -> list[str]:
    """The names of the bundled cases, in alphabetical order."""
    return sorted(file.parent.name for file in _root().glob("*/case.toml"))


def bundled_path(name: str) -> Path:
    """The folder that holds a bundled case's `case.toml`."""
    names = bundled_names()
    if name not in names:
        raise InputError(f"There is no bundled case {name!r}. Choose one of: {', '.join(names)}.")
    return _root() / name


def copy_bundled(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a bundled case into a new or empty folder, and return the copy's `case.toml`.

    The known answer stays behind, since the first edit would make it wrong.
    """
    sources = [file for file in bundled_path(name).iterdir() if file.name != "expected.toml"]
    target = real_path(folder)

    def fill(scratch: Path) -> None:
        for source in sources:  # contents and not permissions: an install may be read-only
            shutil.copyfile(source, scratch / source.name)

    try:
        swap.recover(target)
        if target.exists() and (not target.is_dir() or swap.contents(target)):
            raise InputError(f"{folder}: already exists. Name a new or empty folder.")
        swap.replace_folder(target, fill, key_file="case.toml")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Name another folder."
        ) from error
    return Path(folder).expanduser() / "case.toml"
