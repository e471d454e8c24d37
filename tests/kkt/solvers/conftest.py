import shutil

import pytest

from kkt.solvers import ipopt, path


def _require(name, monkeypatch):
    """The name to give to `solve`, after making sure that this route is the one taken."""
    if name == "path" and not path.locate():
        pytest.skip("needs the program pathampl")
    if name == "cyipopt":
        pytest.importorskip("cyipopt")
        monkeypatch.delenv(ipopt.SETTING, raising=False)
    if name == "ipopt-program":
        program = ipopt.find_program("ipopt", ipopt.SETTING)
        if not program:
            pytest.skip("needs the program ipopt")
        monkeypatch.setenv(ipopt.SETTING, program)
    return "ipopt" if "ipopt" in name else name


@pytest.fixture(params=["embedded", "path", "cyipopt", "ipopt-program"])
def solver(request, monkeypatch):
    return _require(request.param, monkeypatch)


@pytest.fixture
def real_path(monkeypatch):
    """PATH, within its demonstration limits."""
    _require("path", monkeypatch)
    monkeypatch.delenv("PATH_LICENSE_STRING", raising=False)


@pytest.fixture
def no_programs(monkeypatch, tmp_path):
    """An empty search path, IDAES folder and Pyomo folder."""
    for setting in (path.SETTING, ipopt.SETTING, "PATH_LICENSE_STRING"):
        monkeypatch.delenv(setting, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "search"))
    monkeypatch.setenv("IDAES_DATA", str(tmp_path / "idaes"))
    monkeypatch.setattr("pyomo.common.envvar.PYOMO_CONFIG_DIR", str(tmp_path / "pyomo"))
    assert shutil.which("pathampl") is None
