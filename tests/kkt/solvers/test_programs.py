"""Finding and choosing solvers. The stand-in programs here test only discovery and failure."""

import sys

import pytest

from equilibrium.cli import main
from kkt.solvers import RefusalError, ipopt, path, solve
from tests.kkt.solvers.models import banded, values

needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="needs shell scripts")


def failing_program(file):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("#!/bin/sh\necho missing library\nexit 127\n")
    file.chmod(0o755)
    return str(file)


@needs_shell
@pytest.mark.parametrize(("module", "name"), [(path, "pathampl"), (ipopt, "ipopt")])
def test_the_setting_comes_before_the_search_path_and_that_before_idaes(
    no_programs, tmp_path, monkeypatch, module, name
):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert module.locate() is None
    for folder in ("pyomo/bin", "idaes/bin", "search"):
        assert failing_program(tmp_path / folder / name) == module.locate()
    chosen = failing_program(tmp_path / "my solvers" / name)
    for setting in (chosen, tmp_path / "my solvers"):
        monkeypatch.setenv(module.SETTING, str(setting))
        assert module.locate() == chosen


def test_an_absent_solver_is_refused_with_the_way_to_get_it(no_programs, monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    with pytest.raises(RefusalError, match=r"pathampl.*KKT_PATHAMPL.*IDAES does not bring PATH"):
        solve(banded(2, 1), "path")
    with pytest.raises(RefusalError, match=r"cyipopt.*idaes get-extensions"):
        solve(banded(2, 1), "ipopt")
    result = solve(banded(2, 1))
    assert (result.status, result.solver) == ("solved", "embedded")
    assert "PATH was not found" in result.message


def test_a_wrong_setting_is_named(no_programs, monkeypatch):
    monkeypatch.setenv(path.SETTING, "no/such/file")
    with pytest.raises(RefusalError, match="KKT_PATHAMPL is 'no/such/file'"):
        solve(banded(2, 1), "path")
    assert "no/such/file" in solve(banded(2, 1)).message


@needs_shell
@pytest.mark.parametrize(("module", "solver"), [(path, "path"), (ipopt, "ipopt")])
def test_a_program_that_fails_is_quoted(no_programs, tmp_path, monkeypatch, module, solver):
    monkeypatch.setenv(module.SETTING, failing_program(tmp_path / "broken"))
    result = solve(banded(2, 1), solver)
    assert result.status == "not_converged"
    assert "missing library" in result.message


@needs_shell
def test_auto_turns_to_the_embedded_solver_when_path_fails(no_programs, tmp_path):
    failing_program(tmp_path / "search" / "pathampl")
    result = solve(banded(2, 1))
    assert (result.status, result.solver) == ("solved", "embedded")
    assert "PATH did not converge" in result.message


@pytest.mark.parametrize(("size", "width"), [(300, 2), (250, 8)])
def test_path_takes_all_that_its_licence_allows(real_path, size, width):
    model = banded(size, width)
    result = solve(model)
    assert (result.status, result.solver) == ("solved", "path")
    assert values(model) == pytest.approx([1] * size)


@pytest.mark.parametrize(("size", "width"), [(301, 2), (251, 8)])
def test_past_its_licence_path_is_refused_and_auto_passes_it_over(real_path, size, width):
    with pytest.raises(RefusalError, match=f"{size} variables.*PATH_LICENSE_STRING.*embedded"):
        solve(banded(size, width), "path")
    result = solve(banded(size, width))
    assert (result.status, result.solver) == ("solved", "embedded")


@needs_shell
def test_the_command_lists_what_was_found_and_how_to_get_the_rest(
    no_programs, tmp_path, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    program = failing_program(tmp_path / "idaes" / "bin" / "ipopt")
    with pytest.raises(SystemExit, match="0"):
        main(["solvers"])
    printed = " ".join(capsys.readouterr().out.split())
    for part in ("path not found", "KKT_PATHAMPL", f"ipopt found: {program}", "embedded found"):
        assert part in printed
