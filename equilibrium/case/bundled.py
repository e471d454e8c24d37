"""The cases that ship with the package."""

import os
import shutil
from pathlib import Path

from equilibrium.errors import InputError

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
    folder = Path(folder)
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: already exists. Name a new or empty folder.")
        folder.mkdir(parents=True, exist_ok=True)
        _copy_all_or_none(sources, folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Name another folder."
        ) from error
    return folder / "case.toml"


def _copy_all_or_none(sources: list[Path], folder: Path) -> None:
    """Copy contents and not permissions: an install may be read-only."""
    created = []
    try:
        for source in sources:
            with source.open("rb") as original, (folder / source.name).open("xb") as copy:
                created.append(folder / source.name)
                shutil.copyfileobj(original, copy)
    except BaseException:
        for file in created:
            file.unlink(missing_ok=True)
        raise
