"""Finding and choosing solvers. The stand-in programs here solve nothing."""

import logging
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import kkt
from equilibrium.cli import main
from kkt.solvers import RefusalError, ipopt, path, solve
from tests.kkt.solvers.models import banded, model_of, values

needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="needs shell scripts")


def script(file, commands):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"#!/bin/sh\n{commands}\n")
    file.chmod(0o755)
    return str(file)


def failing_program(file):
    return script(file, "echo missing library\nexit 127")


def answering_program(file, point, ending=0, first=""):
    """It gives this point whatever it is asked, and like Ipopt it splits its options at spaces."""
    answer = ["Stand-in 1.0", "", "Options", 3, 1, 1, 0, 1, 0, len(point), len(point), *point]
    lines = "\\n".join(map(str, [*answer, f"objno 0 {ending}"]))
    return script(
        file,
        f"""{first}
        [ "$1" = -v ] && echo Stand-in 1.0 && exit
        nl=$1; shift 2
        for word in $*; do case $word in *=*) ;; *) echo Unknown keyword; exit 1;; esac; done
        printf '{lines}\\n' > "${{nl%.nl}}.sol"
        """,
    )


def equation(start=None):
    return model_of(lambda x: [2 * x == 6], start=start)


def printed_by(arguments, status, capsys):
    with pytest.raises(SystemExit, match=str(status)):
        main(arguments)
    return " ".join("".join(capsys.readouterr()).split())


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
    program = answering_program(tmp_path / "idaes" / "bin" / "ipopt", [3])
    printed = printed_by(["solvers"], 0, capsys)
    for part in ("path not found", "KKT_PATHAMPL", f"ipopt found: {program}", "embedded found"):
        assert part in printed


@needs_shell
@pytest.mark.parametrize(("module", "solver"), [(path, "path"), (ipopt, "ipopt")])
def test_the_commands_say_what_a_broken_program_printed(
    no_programs, tmp_path, monkeypatch, capsys, module, solver
):
    monkeypatch.setenv(module.SETTING, failing_program(tmp_path / "program"))
    printed = printed_by(["solvers"], 0, capsys)
    assert f"{solver} broken" in printed
    assert "missing library" in printed
    command = ["solve", "peak-load", "--method", "mcp", "--solver", solver]
    assert "missing library" in printed_by(command, 2, capsys)


@needs_shell
def test_the_command_says_why_auto_passed_over_a_broken_path(no_programs, tmp_path, capsys):
    failing_program(tmp_path / "search" / "pathampl")
    assert "missing library" in printed_by(["solve", "peak-load", "--method", "mcp"], 0, capsys)


@needs_shell
def test_a_search_for_several_solutions_does_not_hide_a_broken_program(tmp_path, monkeypatch):
    monkeypatch.setenv(ipopt.SETTING, failing_program(tmp_path / "program"))
    with pytest.raises(RefusalError, match="missing library"):
        kkt.solve_all(equation(), "ipopt")


@needs_shell
@pytest.mark.parametrize("answer", ["", "Options\\n3\\n1", "Options\\n0\\n1\\n0\\n1\\n1\\n"])
def test_an_answer_that_is_cut_short_is_a_failure(tmp_path, monkeypatch, answer):
    commands = f"echo disk full; printf '{answer}' > \"${{1%.nl}}.sol\""
    monkeypatch.setenv(path.SETTING, script(tmp_path / "program", commands))
    assert 'gave no answer. It printed "disk full".' in solve(equation(), "path").message


@needs_shell
@pytest.mark.parametrize(
    ("ending", "words"), [(0, "reported a solution"), (400, "reached a limit"), (502, "error")]
)
def test_a_programs_point_is_kept_and_its_status_put_in_words(tmp_path, monkeypatch, ending, words):
    monkeypatch.setenv(ipopt.SETTING, answering_program(tmp_path / "ipopt", [3], ending))
    result = solve(equation(), "ipopt")
    assert result.status == "solved"
    assert words in result.message


@needs_shell
def test_ipopt_returns_no_worse_a_point_than_its_start(tmp_path, monkeypatch):
    monkeypatch.setenv(ipopt.SETTING, answering_program(tmp_path / "ipopt", [100]))
    model = equation(start=2.5)
    assert (solve(model, "ipopt").residual, values(model)) == (1.0, [2.5])


@pytest.fixture
def spaced_folder(tmp_path, monkeypatch):
    folder = tmp_path / "Ada Lovelace"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@needs_shell
def test_no_option_holds_the_temporary_folders_name(spaced_folder, tmp_path, monkeypatch):
    monkeypatch.setenv(ipopt.SETTING, answering_program(tmp_path / "ipopt", [3]))
    assert solve(equation(), "ipopt").status == "solved"
    assert not list(spaced_folder.iterdir())


def test_every_solver_works_with_a_space_in_the_temporary_folder(spaced_folder, solver):
    assert solve(banded(3, 2), solver).status == "solved"


def statuses_from_threads(models, solver):
    with ThreadPoolExecutor(8) as pool:
        return set(pool.map(lambda model: solve(model, solver).status, models))


@needs_shell
def test_a_program_may_be_called_from_several_threads(tmp_path, monkeypatch):
    monkeypatch.setenv(ipopt.SETTING, answering_program(tmp_path / "ipopt", [3], 0, "sleep 0.02"))
    logger = logging.getLogger("pyomo")
    before = logger.handlers.copy(), logger.propagate
    assert statuses_from_threads([equation() for _ in range(32)], "ipopt") == {"solved"}
    assert (logger.handlers, logger.propagate) == before


def test_every_solver_may_be_called_from_several_threads(solver):
    assert statuses_from_threads([banded(size, 3) for size in range(20, 36)], solver) == {"solved"}


@needs_shell
@pytest.mark.parametrize("name", ["LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"])
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS hides these paths from its shell")
def test_idaess_ipopt_is_shown_the_libraries_beside_it(no_programs, tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    monkeypatch.setenv(name, "/mine")
    folder = tmp_path / "idaes" / "bin"
    answering_program(folder / "ipopt", [3], 0, f'[ "${name}" = "/mine:{folder}" ] || exit 127')
    assert solve(equation(), "ipopt").status == "solved"


@needs_shell
@pytest.mark.parametrize("setting", ["{}", "{}/ipopt", "{}/ipopt.exe", '"{}/ipopt.exe"'])
def test_on_windows_the_setting_needs_no_ending_and_beats_the_working_folder(
    no_programs, tmp_path, monkeypatch, setting
):
    chosen = failing_program(tmp_path / "Program Files" / "ipopt.exe")
    failing_program(tmp_path / "ipopt.exe")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATHEXT", ".exe")
    monkeypatch.setenv(ipopt.SETTING, setting.format(tmp_path / "Program Files"))
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        found = ipopt.locate()
    assert found == chosen
