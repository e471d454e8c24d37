import errno
import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from equilibrium import InputError
from equilibrium.files import swap
from equilibrium.files.folder import MANIFEST, check_folder, write_folder

KEY = "key.txt"
OLD = {KEY: "old", "both.txt": "old", "inner/deep.txt": "old", "only_old.txt": "old"}
NEW = {KEY: "new", "both.txt": "new", "inner/deep.txt": "new", "only_new.txt": "new"}

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and links")


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def write(folder, files, key_file=KEY):
    write_folder(folder, lambda scratch: put(scratch, files), key_file)


def held(folder):
    """The files that a user sees."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {
        name: path.read_text()
        for name, path in files.items()
        if path.is_file() and name != MANIFEST and not name.startswith(".saving-")
    }


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """These tests write hundreds of times, and none of them cuts the power."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture(params=["exchange", "no exchange", "working directory"])
def way(request):
    return request.param


@pytest.fixture
def folder(way, tmp_path, monkeypatch):
    """Earlier output, to be replaced in each of the ways that a system may allow."""
    folder = tmp_path / "out"
    write(folder, OLD)
    if way == "no exchange":
        monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    if way == "working directory":
        monkeypatch.chdir(folder)
    return folder


def test_a_new_folder_is_made_with_its_parents(tmp_path):
    write(tmp_path / "a" / "[b] *", NEW)
    assert held(tmp_path / "a" / "[b] *") == NEW


def test_earlier_output_is_replaced_and_no_scratch_is_left(folder):
    write(folder, NEW)
    assert held(folder) == NEW
    assert not list(folder.parent.rglob(".saving-*"))


def test_the_working_directory_is_still_there_afterwards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(".", OLD)
    write(".", NEW)
    assert Path(KEY).read_text() == "new"


@posix_only
def test_a_folder_keeps_its_permissions(folder):
    folder.chmod(0o750)
    write(folder, NEW)
    assert folder.stat().st_mode & 0o777 == 0o750


@posix_only
def test_a_link_to_a_folder_stays_a_link(tmp_path):
    write(tmp_path / "real", OLD)
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write(tmp_path / "link", NEW)
    assert (tmp_path / "link").is_symlink()
    assert held(tmp_path / "real") == NEW


@pytest.mark.parametrize("name", ["notes.txt", "inner/notes.txt", ".git/HEAD", "both.txt", KEY])
def test_a_file_that_the_user_added_or_edited_is_never_overwritten(tmp_path, name):
    write(tmp_path, OLD)
    put(tmp_path, {name: "mine"})
    with pytest.raises(InputError, match=f"{name.removesuffix('/HEAD')}.*new or empty folder"):
        write(tmp_path, NEW)
    assert held(tmp_path) == OLD | {name: "mine"}


@pytest.mark.parametrize(
    "manifest", [None, "", "[]", "7", '{"format": 1, "key_file": "key.txt", "sha256": {}}']
)
def test_files_that_only_share_our_names_are_never_overwritten(tmp_path, manifest):
    put(tmp_path, OLD if manifest is None else {MANIFEST: manifest})
    with pytest.raises(InputError, match="not part of earlier output"):
        write(tmp_path, NEW)


def test_the_output_of_another_command_is_never_overwritten(tmp_path):
    write(tmp_path, OLD, key_file="both.txt")
    with pytest.raises(InputError, match="another command's output"):
        write(tmp_path, NEW)


def test_a_file_that_arrives_during_the_write_is_kept(folder):
    def fill(scratch):
        put(scratch, NEW)
        put(folder, {"notes.txt": "mine"})

    with pytest.raises(InputError, match=r"notes\.txt"):
        write_folder(folder, fill, KEY)
    assert held(folder) == OLD | {"notes.txt": "mine"}


def test_a_deleted_file_or_a_file_browsers_litter_is_no_obstacle(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "both.txt").unlink()
    put(tmp_path, dict.fromkeys([".DS_Store", "desktop.ini", "Desktop.ini", "._both.txt"], ""))
    write(tmp_path, NEW)
    assert held(tmp_path) == NEW


@pytest.mark.parametrize("place", ["file", "file/below"])
def test_a_file_is_not_a_folder(tmp_path, place):
    put(tmp_path, {"file": "mine"})
    with pytest.raises(InputError, match="is not a folder"):
        write(tmp_path / place, NEW)
    assert held(tmp_path) == {"file": "mine"}


@pytest.mark.parametrize("place", ["", None, 3, "a\0b", "x" * 5000], ids=range(5))
def test_what_cannot_name_a_folder_is_refused(tmp_path, monkeypatch, place):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        check_folder(place, KEY)


def at_step(number, event, monkeypatch):
    """Call `event` just before the given call, counting all that change the disk."""
    steps = itertools.count()

    def counted(function):
        def call(*arguments, **keywords):
            if next(steps) == number:
                event()
            return function(*arguments, **keywords)

        return call

    for name in ("mkdir", "rename", "unlink", "rmdir", "fsync"):
        monkeypatch.setattr(os, name, counted(getattr(os, name)))
    monkeypatch.setattr(Path, "write_text", counted(Path.write_text))


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()], ids=repr)
def test_a_fault_at_any_step_loses_nothing(folder, fault):
    struck, failures = [], 0

    def strike():
        struck.append(True)
        raise fault

    for step in itertools.count():
        error = None
        with pytest.MonkeyPatch.context() as patch:
            at_step(step, strike, patch)
            try:
                write(folder, NEW)
            except type(fault) as raised:
                error = raised
        if len(struck) <= step:
            break
        if isinstance(error, OSError):
            assert "No space left on device, so nothing was saved" in str(error)
            assert held(folder) == OLD
        assert held(folder) in ((OLD, NEW) if error else (NEW,))
        failures += error is not None
        if isinstance(error, KeyboardInterrupt):
            assert not list(folder.parent.rglob(".saving-*"))
        write(folder, OLD)
        assert not list(folder.parent.rglob(".saving-*"))
    assert failures > len(NEW)


# Forks once for each step, and kills the child there. Prints what each kill left.
KILLER = """
import itertools, json, os, signal, sys
from pathlib import Path
import pytest
from tests.files.test_folder import KEY, NEW, OLD, at_step, check_folder, held, swap, write

folder, way, ending = Path(sys.argv[1]), sys.argv[2], signal.Signals[sys.argv[3]]
os.fsync = lambda _: None
if way == "no exchange":
    swap._exchange = lambda *_: False
if way == "working directory":
    os.chdir(folder)
for step in itertools.count():
    if not (child := os.fork()):
        at_step(step, lambda: os.kill(os.getpid(), ending), pytest.MonkeyPatch())
        write(folder, NEW)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    left = held(folder)
    if ending == signal.SIGKILL:  # the others can be caught, and leave nothing to recover
        check_folder(folder, KEY)
    print(json.dumps([status, left, held(folder), len(list(folder.parent.rglob(".saving-*")))]))
    if status != -ending:
        break
    write(folder, OLD)
"""


@posix_only
@pytest.mark.parametrize(
    ("way", "ending"),
    [
        *(("exchange", "SIGKILL"), ("no exchange", "SIGKILL"), ("working directory", "SIGKILL")),
        ("no exchange", "SIGTERM"),
    ],
)
def test_a_kill_at_any_step_loses_nothing(folder, way, ending, request):
    printed = subprocess.check_output(
        [sys.executable, "-c", KILLER, folder, way, ending], cwd=request.config.rootpath, text=True
    )
    *kills, last = map(json.loads, printed.splitlines())
    assert last == [0, NEW, NEW, 0]
    assert len(kills) > 15
    for status, left, recovered, scratch_folders in kills:
        assert status == -signal.Signals[ending]
        assert left in (OLD, NEW) or KEY not in left
        assert recovered in (OLD, NEW)
        assert scratch_folders == 0


def test_a_programs_own_handling_of_signals_is_left_alone(tmp_path, request):
    before, seen = signal.signal(signal.SIGTERM, print), []
    request.addfinalizer(lambda: signal.signal(signal.SIGTERM, before))
    write_folder(tmp_path / "a", lambda _: seen.append(signal.getsignal(signal.SIGTERM)), KEY)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    write(tmp_path / "b", NEW)
    assert [*seen, signal.getsignal(signal.SIGTERM)] == [print, signal.SIG_DFL]


def test_an_exchange_never_leaves_the_folder_incomplete(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).mkdir()
    if not swap._exchange(tmp_path / "a", tmp_path / "b"):
        pytest.skip("this file system cannot exchange folders")
    write(tmp_path / "a", OLD)
    monkeypatch.delattr(os, "rename")  # one call does it all
    write(tmp_path / "a", NEW)
    assert held(tmp_path / "a") == NEW


def test_a_write_in_progress_is_not_cleared_away_by_another(folder):
    def fill(scratch):
        put(scratch, NEW)
        write(folder, OLD)

    write_folder(folder, fill, KEY)
    assert held(folder) == NEW
