"""Time the solve of an imported network beside PyPSA with HiGHS, in one run on a quiet machine.

python benchmarks/pypsa_optimum.py ../shared/pypsa/model-energy.nc

PyPSA gets the faster of HiGHS's two methods, and only HiGHS's own time counts. Ours is the median
of several solves, with the certificate. The exit status is 1 if the two optima differ.
"""

import argparse
import logging
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pypsa

import equilibrium as eq
from tests.pypsa_networks import OBJECTIVE_TOLERANCE, cost_per_year


def time_ours(path, method, repeats):
    with tempfile.TemporaryDirectory() as folder:
        case = eq.import_pypsa(path, folder)
    seconds = []
    for _ in range(1 + repeats):  # the first loads the compiled code
        start = time.perf_counter()
        solution = eq.solve(case, method=method)
        seconds.append(time.perf_counter() - start)
    if solution.status != "solved":
        sys.exit(f"{solution.status}: {solution.message}")
    return median(seconds[1:]), cost_per_year(solution)


def time_highs(path, method):
    network = pypsa.Network(path)
    _, condition = network.optimize(
        include_objective_constant=False,
        progress=False,
        solver_options={"solver": method, "output_flag": False},
    )
    if condition != "optimal":
        sys.exit(f"HiGHS {method}: {condition}")
    return network.model.solver_model.getRunTime(), network.objective / network.nyears


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("--method", default="newton")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--highs", nargs="+", default=["simplex", "ipm"], help="HiGHS's methods")
    options = parser.parse_args()
    logging.disable(logging.WARNING)

    seconds, cost = time_ours(options.network, options.method, options.repeats)
    print(f"{options.method}: {seconds:.3f} s, cost {cost:,.0f} a year", flush=True)
    runs = {method: time_highs(options.network, method) for method in options.highs}
    for method, run in runs.items():
        solver = f"PyPSA {version('pypsa')}, HiGHS {version('highspy')} {method}"
        print(f"{solver}: {run[0]:.1f} s, cost {run[1]:,.0f} a year")
    their_seconds, their_cost = min(runs.values())
    gap = abs(cost / their_cost - 1)
    print(f"{their_seconds / seconds:.1f} times faster; the costs are {gap:.1e} apart")
    return int(gap > OBJECTIVE_TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
