import os
import subprocess
import sys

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
