"""The cases that ship with the package."""

import os
import re
import shutil
from pathlib import Path

from equilibrium.errors import InputError
from equilibrium.files import swap
from equilibrium.files.folder import real_path

_PACKAGE = Path(__file__).resolve().parents[1]
_BORROWED = re.compile(r'"(\.\./[^"]+)"')  # the path of another bundled case's file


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

    The known answer stays behind, since the first edit would make it wrong. A file of another
    bundled case comes along.
    """
    home = bundled_path(name)
    text = (home / "case.toml").read_text(encoding="utf-8")
    sources = [file for file in home.iterdir() if file.name not in ("case.toml", "expected.toml")]
    sources += [home / path for path in _BORROWED.findall(text)]
    text = _BORROWED.sub(lambda path: f'"{Path(path[1]).name}"', text)
    target = real_path(folder)

    def fill(scratch: Path) -> None:
        for source in sources:  # contents and not permissions: an install may be read-only
            shutil.copyfile(source, scratch / source.name)
        (scratch / "case.toml").write_text(text, encoding="utf-8", newline="\n")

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
