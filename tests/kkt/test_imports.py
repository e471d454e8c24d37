import subprocess
import sys


def test_data_types_and_residuals_load_no_pyomo_and_nothing_loads_equilibrium():
    code = (
        "import sys, kkt.market, kkt.point, kkt.residuals\n"
        "assert 'pyomo' not in sys.modules\n"
        "kkt.build_model, kkt.solve\n"
        "assert 'pyomo' in sys.modules and 'equilibrium' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
