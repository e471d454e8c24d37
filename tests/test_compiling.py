import gc
import os
import pickle
import subprocess
import sys
from itertools import product
from types import FunctionType

import numba
import pytest

from equilibrium.compiling import compiled, seconds_compiling

LOOP = """
import logging, sys
sys.modules["equilibrium.loop"] = sys.modules[__name__]
__name__ = "equilibrium.loop"
logging.basicConfig(level=logging.INFO)
from equilibrium.compiling import compiled
from factor import factor

@compiled
def scaled(value):
    return factor() * value

print(scaled(2.0))
"""
FACTOR = "from equilibrium.compiling import inner\n@inner\ndef factor():\n    return {}\n"


def test_compiling_is_announced_cached_off_the_install_and_redone_when_a_neighbour_changes(
    tmp_path,
):
    source = tmp_path / "install"
    source.mkdir()
    (source / "loop.py").write_text(LOOP)
    (source / "__pycache__").write_text("")  # so that not even root can cache beside the source
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | homes

    def run(factor):
        (source / "factor.py").write_text(FACTOR.format(factor))
        command = [sys.executable, source / "loop.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return float(done.stdout), "Compiling" in done.stderr

    assert [run(3), run(3), run(4)] == [(6, True), (6, False), (8, True)]


def scaled(value):
    return 3.0 * value


def as_in_a_new_process():
    """Whether `scaled` had to be compiled. Numba's only memory of it is then on the disk."""
    loop = compiled(FunctionType(scaled.__code__, globals()))
    assert loop(2.0) == 6.0
    return bool(loop.stats.cache_misses)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert as_in_a_new_process()
    return tmp_path


def flip_a_byte(content):
    """Inside the machine code where there is any, so that the file still unpickles."""
    place = content.find(b"\x7fELF") + 80
    return content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :]


DAMAGE = {
    "empty": lambda _: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: content[::-1],
    "another pickle": lambda _: pickle.dumps(numba.__version__) + pickle.dumps(None),
}


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [*product(("*.nbi", "*.nbc"), DAMAGE.values()), ("*.nbc", flip_a_byte)],
    ids=[*map(" ".join, product(("index", "data"), DAMAGE)), "one byte"],
)
def test_a_damaged_cache_is_compiled_again_once(cache, pattern, damage):
    (file,) = cache.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [as_in_a_new_process(), as_in_a_new_process()] == [True, False]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_that_can_be_neither_read_nor_replaced_only_costs_time(cache, pattern):
    (file,) = cache.rglob(pattern)
    file.unlink()
    file.mkdir()  # permissions would not stop root
    assert as_in_a_new_process()


def test_a_solve_without_the_compiler_names_the_setting():
    command = [sys.executable, "-m", "equilibrium", "solve", "toy"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_users_own_function_is_compiled_as_if_we_were_not_there(cache, monkeypatch):
    monkeypatch.setattr(gc, "disable", lambda: pytest.fail("garbage collection was turned off"))
    namespace, before = {}, seconds_compiling()
    exec("def double(value): return 2 * value", namespace)  # so its __module__ is None
    assert numba.njit(namespace["double"])(4) == 8
    assert seconds_compiling() == before
