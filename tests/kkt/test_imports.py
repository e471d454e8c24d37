import ast
import subprocess
import sys
from pathlib import Path

import equilibrium
import kkt


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_kkt_imports_nothing_from_equilibrium():
    found = [(p.name, name) for p in Path(kkt.__file__).parent.rglob("*.py") for name in imports(p)]
    assert ("model.py", "pyomo.environ") in found
    assert [pair for pair in found if pair[1].split(".")[0] == "equilibrium"] == []


def test_only_the_mcp_method_and_validation_use_the_formulas_of_kkt():
    shared = ("kkt.market.", "kkt.point.", "kkt.solvers", "kkt.size.")
    root = Path(equilibrium.__file__).parent
    users = {
        path.relative_to(root).as_posix()
        for path in root.rglob("*.py")
        for name in imports(path)
        if name.split(".")[0] == "kkt" and not name.startswith(shared)
    }
    assert users == {"methods/mcp.py", "validation.py"}


def test_data_types_and_residuals_load_no_pyomo_and_nothing_loads_equilibrium():
    code = (
        "import sys, kkt.market, kkt.point, kkt.residuals\n"
        "assert 'pyomo' not in sys.modules\n"
        "kkt.build_model, kkt.solve\n"
        "assert 'pyomo' in sys.modules and 'equilibrium' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
