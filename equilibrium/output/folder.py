"""Filling a folder so that its new contents appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

Moves = list[tuple[Path, Path]]


def replace_folder(folder: Path, fill: Callable[[Path], None], key_file: str) -> None:
    """Have `fill` write into a scratch folder, then swap that for `folder`.

    A folder that must stay where it is has its entries swapped instead. `key_file` then leaves
    first and arrives last, so that it never stands beside files that do not belong with it.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    in_place = _must_stay(folder)
    entries = list(folder.iterdir()) if in_place else []
    scratch = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder if in_place else folder.parent))
    new, old = scratch / "new", scratch / "old"
    moves: Moves = []
    try:
        new.mkdir()
        fill(new)
        if in_place:
            old.mkdir()
            leaving = sorted(entries, key=lambda entry: entry.name != key_file)
            arriving = sorted(new.iterdir(), key=lambda entry: entry.name == key_file)
            planned = [(entry, old / entry.name) for entry in leaving]
            planned += [(entry, folder / entry.name) for entry in arriving]
        else:
            planned = [(folder, old), (new, folder)] if folder.exists() else [(new, folder)]
        for source, target in planned:
            moves.append((source, target))
            source.rename(target)
    except BaseException:
        _undo(moves)  # if this fails too, the earlier contents survive in the scratch folder
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)


def _must_stay(folder: Path) -> bool:
    """Renaming would fail, or would strand the user's shell in a deleted directory."""
    return folder.is_dir() and (
        folder.samefile(Path.cwd())
        or os.path.ismount(folder)
        or not os.access(folder.parent, os.W_OK)
    )


def _undo(moves: Moves) -> None:
    for source, target in reversed(moves):
        if target.exists() and not source.exists():
            target.rename(source)
