"""Programs written against the release keep working.

`programs/` holds the Python of its docs, page by page, and `interface.json` its public names.
Neither is ever edited to make a test pass.
"""

import inspect
import json
import pkgutil
import runpy
import shlex
import sys
from pathlib import Path

import pytest
import typer

import equilibrium as eq
import kkt
from equilibrium.cli import app
from tests.command_line import run_command

HERE = Path(__file__).parent
FORMATS = HERE.parent / "formats"
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
PRINTED = {
    "grid": "unstable       True              445.7              297.1",
    "readme": "solved",
    "solvers": "solved 3.0 7.0",
    "study": "With neutral investors, ldes has 826 MW",
    "tutorial": "peaker: 400 MW\ncapacity price: 60 $/kW-year",
}
COMMANDS = """
new toy my-case
check my-case --set storage.ldes.wacc=0.08 --set demand.flexible_mw=200
solve my-case --set contracts.support.floor_rate=0.05 --out results
validate results
plot results --out plots
solve toy --no-contracts --set storage.ldes.risk.expectation_weight=0.8
solve toy --method planner
solve toy --method mcp --out results
compare toy --method grid --method gauss-seidel
calibrate toy --cap none --sharing 0.1
sweep toy --out floors --vary contracts.support.floor_rate=0.02:0.04:0.01
solvers
"""


@pytest.mark.parametrize("program", sorted((HERE / "programs").iterdir()), ids=lambda p: p.stem)
def test_a_documented_program_still_runs(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(program.read_text(encoding="utf-8"), {})
    printed = capsys.readouterr().out
    assert PRINTED.get(program.stem, "") in printed
    assert printed or any(tmp_path.iterdir())


def test_the_documented_commands_still_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for command in COMMANDS.strip().splitlines():
        assert run_command(capsys, *shlex.split(command))[0] == 0, command


def test_the_weather_generator_still_runs_as_a_module(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["weather", str(tmp_path / "w.csv"), "--years", "1"])
    runpy.run_module("equilibrium.case.weather", run_name="__main__")
    assert (tmp_path / "w.csv").read_text().startswith("time,")


def test_every_exported_name_and_key_is_still_there():
    for module, names in RELEASED["names"].items():
        assert [name for name in names if not hasattr(pkgutil.resolve_name(module), name)] == []
    for table, keys in RELEASED["keys"].items():
        assert set(keys) <= set(pkgutil.resolve_name(f"equilibrium.case:{table}").model_fields)


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_a_function_keeps_its_parameters_and_new_ones_are_optional(name):
    function = pkgutil.resolve_name(":".join(name.rsplit(".", 1)))
    now = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]
    then = RELEASED["parameters"][name]
    assert [parameter for parameter in now if parameter in then] == then
    assert all(p[1] == "KEYWORD_ONLY" and p[2] for p in now if p not in then)


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["flags"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


def test_results_keep_their_attributes():
    case = eq.load_case("toy")
    solution = eq.solve(case)
    objects = {
        "case": case,
        "solution": solution,
        "validation": eq.validate(solution),
        "calibration": eq.calibrate(case),
        "study": eq.load_study(FORMATS / "study-1"),
    }
    for kind, names in RELEASED["attributes"].items():
        assert [name for name in names if not hasattr(objects[kind], name)] == []


@pytest.mark.parametrize("sample", RELEASED["components"])
def test_the_pyomo_model_keeps_its_components(sample):
    model = kkt.build_model(eq.load_case(FORMATS / sample / "case").to_market())
    found = sorted(component.name for component in model.component_objects(descend_into=False))
    assert found == RELEASED["components"][sample]
