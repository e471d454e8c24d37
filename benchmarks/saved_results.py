"""Time and memory to save and load large results, beside the size of the point itself.

    python benchmarks/saved_results.py FOLDER [--scenarios 1000] [--steps 8760]

The market has existing wind and gas and no storage, so its equilibrium is the merit order and
needs no solver. Saving and loading each run in a process of their own. Linux only.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import equilibrium as eq
from equilibrium.economics.certificate import certify, verdict
from kkt.point import Operation
from tests.economics.clearing import settle

WIND_MW, GAS_MW, GAS_COST = 1000.0, 1000.0, 80.0


def large_case(scenarios, steps):
    rng, rows = np.random.default_rng(0), scenarios * steps
    names = pd.Categorical.from_codes(np.arange(rows) // steps, [f"s{n}" for n in range(scenarios)])
    series = {"scenario": names, "demand": rng.uniform(400, 900, rows), "wind": rng.random(rows)}
    return eq.Case(
        series=pd.DataFrame(series),
        demand={"fixed_mw": "demand", "price_cap_per_mwh": 1000},
        generators={
            "wind": {"capacity_mw": WIND_MW, "availability": "wind"},
            "gas": {"capacity_mw": GAS_MW, "variable_cost_per_mwh": GAS_COST},
        },
    )


def merit_order(scenario):
    demand, no_stores = scenario.fixed_demand, np.zeros((0, scenario.steps))
    wind = np.minimum(demand, WIND_MW * scenario.availability[0])
    return Operation(
        price=np.where(wind < demand, GAS_COST, 0.0),
        fixed_served=demand.copy(),
        flexible_served=0 * demand,
        output=np.array([wind, demand - wind]),
        charge=no_stores,
        discharge=no_stores,
        state_of_charge=no_stores,
        stored_energy_value=no_stores,
    )


def large_solution(case):
    market = case.to_market()
    point = settle(market, [WIND_MW, GAS_MW], [merit_order(s) for s in market.scenarios])
    certificate = certify(market, point)
    status, message = verdict(certificate, 1e-6)
    run = {"method": "merit order", "solver": None, "iterations": 0, "seconds": 0.0, "history": ()}
    found = {"point": point, "certificate": certificate, "status": status, "message": message}
    return eq.Solution(case=case, market=market, notes=(), tolerance=1e-6, **run, **found)


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def measure(label, work):
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, started = megabytes("VmRSS"), time.perf_counter()
    result = work()
    seconds, extra = time.perf_counter() - started, megabytes("VmHWM") - before
    print(f"{label}: {seconds:.1f} s, {extra:,.0f} MB above the {before:,.0f} MB held before")
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scenarios", type=int, default=1000)
    parser.add_argument("--steps", type=int, default=8760)
    parser.add_argument("--load", action="store_true", help="only load what is in the folder")
    options = parser.parse_args()
    if options.load:
        load = eq.load_solution
        print(measure("load and certify", lambda: load(options.folder)))
        return
    solution = large_solution(large_case(options.scenarios, options.steps))
    held = sum(v.nbytes for o in solution.point.operations for v in vars(o).values())
    print(f"{solution}: the point is {held / 1e6:,.0f} MB")
    measure("save", lambda: solution.save(options.folder))
    on_disk = sum(path.stat().st_size for path in options.folder.rglob("*"))
    print(f"on disk: {on_disk / 1e6:,.0f} MB", flush=True)
    subprocess.run([sys.executable, __file__, options.folder, "--load"], check=True)


if __name__ == "__main__":
    main()
