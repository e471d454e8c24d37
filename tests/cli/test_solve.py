import json
import signal
import subprocess
import sys

import pytest

from equilibrium import load_case, load_solution
from equilibrium.case.bundled import bundled_names
from equilibrium.case.fingerprint import case_fingerprint
from equilibrium.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Gives its status, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


def test_results_go_to_standard_output_and_notices_to_standard_error(run):
    status, out, err = run("solve peak-load --out results")
    assert status == 0
    assert "692.0" in out
    assert "Saved" in err
    assert "Saved" not in out
    assert load_solution("results").status == "solved"


def test_set_and_no_contracts_change_the_case_that_is_solved_and_saved(run):
    weight = "generators.entrant.risk.expectation_weight"
    assert run(f"solve risk-averse-floor --no-contracts --set {weight}=1 --out neutral")[0] == 0
    solution = load_solution("neutral")
    assert not solution.market.contracts
    assert solution.capacity_mw["entrant"] == pytest.approx(800.594, abs=0.01)


def test_a_point_outside_the_tolerance_exits_with_1_and_is_still_saved(run, tmp_path):
    status, out, _ = run("solve toy --method planner --tolerance 1e-300 --out results")
    assert status == 1
    assert "not an equilibrium" in out
    assert json.loads((tmp_path / "results/summary.json").read_text())["status"] == "not_converged"


def test_an_unbounded_case_exits_with_1_and_names_the_remedy(run):
    status, out, _ = run("solve toy --set contracts.support.floor_rate=0.09")
    assert status == 1
    assert "unbounded" in out
    assert "contracts.support.max_volume_mw" in out


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("solve", "CASE"),
        ("solve nowhere", "gb2035"),
        ("solve toy --method simplex", "newton"),
        ("solve toy --solver path", "mcp"),
        ("solve toy --tolerance 0", "tolerance"),
        ("solve toy --tolerance nan", "tolerance"),
        ("solve toy --threads 0", "threads"),
        ("solve toy --set demand.flexible_mw", "demand.flexible_mw"),
        ("solve toy --set demand.flexibel_mw=1", "flexible_mw"),
        ("new nothing folder", "toy"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, tmp_path, line, named):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert named in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("line", ["solve toy --out .", "new toy ."])
def test_a_folder_in_use_is_refused_before_any_work(run, tmp_path, line):
    (tmp_path / "case.toml").write_text("mine")
    status, _, err = run(line)
    assert status == 2
    assert "Solving" not in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_results_are_printed_even_if_they_cannot_be_saved(run, monkeypatch):
    def full(*_):
        raise OSError(28, "full")

    monkeypatch.setattr("equilibrium.results.dispatch_table.write", full)
    status, out, err = run("solve peak-load --method planner --out results")
    assert status == 2
    assert "692.0" in out
    assert "results: No space left on device, so nothing was saved" in err


@pytest.mark.parametrize("name", bundled_names())
def test_new_copies_a_case_that_stands_alone(run, tmp_path, name):
    assert run(f"new {name} mine")[0] == 0
    assert case_fingerprint(load_case("mine")) == case_fingerprint(load_case(name))
    assert "../" not in (tmp_path / "mine/case.toml").read_text()
    assert not (tmp_path / "mine/expected.toml").exists()


# A solver that stays in compiled code, where Python cannot act on a signal.
STUCK = """
import itertools, signal, sys, equilibrium.cli, equilibrium.results.solving
def stuck(*_, **__):
    print("stuck", flush=True)
    any(itertools.repeat(False))
equilibrium.results.solving.solve = stuck
signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a terminal
equilibrium.cli.main(["solve", "toy", "--out", sys.argv[1]])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_solve_with_no_traceback(tmp_path):
    command = [sys.executable, "-c", STUCK, tmp_path / "results"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"stuck\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == -signal.SIGINT
    assert not list(tmp_path.iterdir())
