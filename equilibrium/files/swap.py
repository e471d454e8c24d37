"""Replacing a folder's contents so that neither a failure nor a kill loses them.

New contents are written to a scratch folder, flushed, and put in place by one system call. Where
that cannot be done, entries move one by one under a written plan, which `recover` undoes.
"""

import ctypes
import json
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from equilibrium.files.signals import unwinding_before_ending

_NEW, _OLD, _PLAN, _LOCK = "new", "old", "plan.json", "lock"
_AT_CWD, _EXCHANGE = -100, 2  # from the C headers


def replace_folder(folder: Path, fill: Callable[[Path], None], key_file: str) -> None:
    """Have `fill` write into a scratch folder, then give `folder` exactly those contents.

    `key_file` never stands beside files that do not belong with it.
    """
    with unwinding_before_ending():
        try:
            _replace(folder, fill, key_file)
        except (KeyboardInterrupt, SystemExit):
            recover(folder)  # it may have come before the claim, or during the clearing up
            raise


def _replace(folder: Path, fill: Callable[[Path], None], key_file: str) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    must_stay = _must_stay(folder)
    home = folder if must_stay else folder.parent
    scratch = Path(tempfile.mkdtemp(prefix=_scratch_prefix(folder), dir=home))
    new = scratch / _NEW
    with _claimed(folder, scratch):
        new.mkdir()
        fill(new)
        for path in (*new.rglob("*"), new):
            _flush(path)
        if not folder.exists():
            new.rename(folder)
        elif must_stay or not _exchange(new, folder):
            _move_entries(folder, scratch, key_file)
        _flush(home)


def recover(folder: Path) -> None:
    """Undo and clear away any write to this folder whose process was killed."""
    pattern = f"{_scratch_prefix(folder)}*"
    with suppress(OSError):
        for scratch in filter(_is_scratch, [*folder.parent.glob(pattern), *folder.glob(pattern)]):
            with suppress(OSError), _claimed(folder, scratch):
                pass  # a claim fails while its writer lives, and clears up as it ends


def contents(folder: Path) -> list[Path]:
    """The entries that a replacement removes."""
    prefix = _scratch_prefix(folder)
    return [
        entry
        for entry in sorted(folder.iterdir())
        if not (entry.name.startswith(prefix) and _is_scratch(entry))
        and not (entry.name == "lost+found" and os.path.ismount(folder))
    ]


def _scratch_prefix(folder: Path) -> str:
    return f".saving-{zlib.crc32(os.fsencode(folder)):08x}-"


def _is_scratch(path: Path) -> bool:
    try:
        entries = list(path.iterdir())
    except OSError:
        return False
    ours = all(entry.name in (_NEW, _OLD, _PLAN, _LOCK) for entry in entries)
    return ours and not any(entry.is_symlink() for entry in (path, *entries))


@contextmanager
def _claimed(folder: Path, scratch: Path) -> Iterator[None]:
    """Lock a scratch folder; at the end, undo any unfinished plan and remove the folder.

    If undoing fails, the scratch folder stays, with the earlier contents in it.
    """
    with ExitStack() as afterwards, _locked(scratch / _LOCK):
        try:
            yield
        finally:
            _undo(folder, scratch)
            for part in (_NEW, _OLD):
                shutil.rmtree(scratch / part, ignore_errors=True)
            afterwards.callback(shutil.rmtree, scratch, ignore_errors=True)  # once the lock closes


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process. Raises OSError if another holds it."""
    if sys.platform == "win32":
        path.unlink(missing_ok=True)  # there, an open file cannot be deleted
    with path.open("ab") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # some cluster file systems have no locks
        yield


def _must_stay(folder: Path) -> bool:
    """Renaming would fail, or would strand the user's shell in a deleted directory."""
    return folder.is_dir() and (
        folder.samefile(".") or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK)
    )


def _flush(path: Path) -> None:
    """A full disk may show only now. Not every system can flush a folder."""
    is_folder = path.is_dir()
    with suppress(*[OSError] * is_folder):
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exchange(new: Path, folder: Path) -> bool:
    """Swap two folders in one step, if the system and the file system can."""
    if sys.platform == "win32":
        return False
    with suppress(OSError):
        shutil.copymode(folder, new)
    library, first, second = ctypes.CDLL(None), os.fsencode(new), os.fsencode(folder)
    if hasattr(library, "renameat2"):  # Linux
        return library.renameat2(_AT_CWD, first, _AT_CWD, second, _EXCHANGE) == 0
    return hasattr(library, "renamex_np") and library.renamex_np(first, second, _EXCHANGE) == 0


def _move_entries(folder: Path, scratch: Path, key_file: str) -> None:
    leaving = sorted((entry.name for entry in contents(folder)), key=lambda name: name != key_file)
    arriving = sorted(
        (e.name for e in (scratch / _NEW).iterdir()), key=lambda name: name == key_file
    )
    (scratch / _OLD).mkdir()
    (scratch / _PLAN).write_text(json.dumps([leaving, arriving]), encoding="utf-8")
    _flush(scratch / _PLAN)
    for source, target in _planned_moves(folder, scratch):
        source.rename(target)
    (scratch / _PLAN).unlink()  # from here on, the new contents stand


def _planned_moves(folder: Path, scratch: Path) -> list[tuple[Path, Path]]:
    try:
        leaving, arriving = json.loads((scratch / _PLAN).read_text(encoding="utf-8"))
        if any(name != Path(name).name or name == ".." for name in (*leaving, *arriving)):
            return []
    except (ValueError, TypeError):
        return []  # nothing moves before the plan is whole
    return [
        *((folder / name, scratch / _OLD / name) for name in leaving),
        *((scratch / _NEW / name, folder / name) for name in arriving),
    ]


def _undo(folder: Path, scratch: Path) -> None:
    if not (scratch / _PLAN).exists():
        return
    for source, target in reversed(_planned_moves(folder, scratch)):
        if target.exists() and not source.exists():
            target.rename(source)
    (scratch / _PLAN).unlink()
