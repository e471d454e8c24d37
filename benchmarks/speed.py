"""Measure speed and memory beside PIQP, Clarabel and PyPSA, in one run on a quiet machine.

pip install clarabel pypsa
python benchmarks/speed.py ../shared/cases/gb-real
python benchmarks/speed.py gb2035 --skip huge pypsa
python benchmarks/speed.py gb2035 --against HEAD    # under a minute

The case needs the keys of gb2035. Each measurement has a process of its own. The exit status is
1 if an answer is not certified or two answers disagree.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from speed_commits import PACKAGES, ROOT, apart, compare, export, job_command

from equilibrium.threads import available_cores

FIRST_RELEASE = "b11d77e"
COUNTS = (1, 2, 4, 8)  # of stores, and of contracts
SMALL = {"scenarios.gas_cost": [150]}  # any size compiles the same code
EVERY_PART = {
    "generators.gas.emissions_t_per_mwh": 0.4,
    "generators.gas.derating": 0.9,
    "carbon.cap_t_per_year": 25e6,
    "capacity_market": {"requirement_mw": 25_000, "price_cap_per_kw_year": 300},
    "interconnectors.link": {"price_per_mwh": 90, "capacity_mw": 3000, "efficiency": 0.97},
    "storage.battery.self_discharge_per_hour": 0.001,
    "storage.battery.duration_hours": [1, 8],
    "storage.battery.energy_capex_per_kwh": 100,
    "contracts.support": {
        "type": "spread_cfd",
        "technology": "ldes",
        "pricing": "zero_premium",
        "strike_per_mwh": 150,
        "spread_hours": 8,
        "max_volume_mw": 12_000,
    },
}
PARTS = {}


def part(measure):
    """It yields rows: the work, ours, what it is set against, the result, and any target."""
    PARTS[measure.__name__] = measure
    return measure


class Bench:
    def __init__(self, case, pypsa_years=2, baseline=FIRST_RELEASE):
        self.case, self.pypsa_years, self.baseline, self.faults = case, pypsa_years, baseline, []
        # Users have bytecode, and the working tree is what is measured.
        self.environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": str(ROOT)}

    def run(self, job, **arguments):
        result = self.job(job, **arguments)
        if result.get("status", "solved") != "solved":
            self.faults.append(f"{job} {arguments}: {result['status']}")
        return result

    def job(self, job, environment=None, **arguments):
        done = subprocess.run(
            job_command(job, source=self.case, **arguments),
            env=self.environment | (environment or {}),
            stdout=subprocess.PIPE,
            check=True,
        )
        return json.loads(done.stdout.splitlines()[-1])

    def command(self, *arguments):
        """Seconds, from the interpreter's start to its exit."""
        line, started = [sys.executable, "-m", "equilibrium", *arguments], time.perf_counter()
        done = subprocess.run(line, env=self.environment, capture_output=True, check=False)
        if done.returncode:
            self.faults.append(f"{arguments[0]}: status {done.returncode}, {done.stderr[-300:]}")
        return time.perf_counter() - started

    def apart(self, name, ours, theirs):
        gap, differs = apart(ours, theirs)
        if differs:
            self.faults.append(f"{name} differs by {gap:.0f} MW")
        return gap

    @cached_property
    def neutral(self):
        return self.run("solve", repeats=9)

    @cached_property
    def qp(self):
        return self.run("planner")

    def in_qps(self, seconds):
        return f"{seconds / self.qp['seconds']:.2f} QPs"

    def beside_neutral(self, work, target="", **arguments):
        ours = self.run("beside_neutral", **arguments)
        return (
            work,
            f"{ours['seconds']:.2f} s, {ours['rounds']} rounds",
            f"risk-neutral: {ours['neutral']:.2f} s",
            f"{ours['seconds'] / ours['neutral']:.2f} times the time",
            target,
        )


@part
def planner(bench):
    ours, seconds = bench.neutral, bench.qp["seconds"]
    gap = bench.apart("the planner", ours, bench.qp)
    yield (
        "Risk-neutral, cold, certificate included",
        f"{ours['seconds']:.2f} s, {ours['rounds']} rounds, {ours['megabytes']:,.0f} MB",
        f"one QP in PIQP: {seconds:.1f} s, {bench.qp['megabytes']:,.0f} MB",
        f"{seconds / ours['seconds']:.0f} times faster; {gap:.1f} MW apart",
        "100; aim for 150",
    )
    reading = ours["reading"]
    yield "Reading and clustering", f"{reading:.2f} s", "the QP", bench.in_qps(reading), ""


@part
def command(bench):
    with tempfile.TemporaryDirectory() as folder:
        bench.run("write_steps", folder=folder)
        seconds = median([bench.command("solve", folder) for _ in range(6)][1:])
    yield (
        "`equilibrium solve`, whole, on series that need no clustering",
        f"{seconds:.2f} s",
        "the QP",
        f"{bench.qp['seconds'] / seconds:.1f} times faster",
        "20; aim for 25",
    )
    loaded = ", ".join(bench.run("help_imports")["loaded"]) or "none"
    yield "`equilibrium --help`", "", "numba, Pyomo, pandas", f"loads {loaded}", "none"


@part
def study(bench):
    with tempfile.TemporaryDirectory() as folder:
        seconds = bench.command("study", bench.case, "--out", folder)
    yield "`equilibrium study`, whole", f"{seconds:.1f} s", "the QP", bench.in_qps(seconds), "1"


@part
def appraise(bench):
    with tempfile.TemporaryDirectory() as folder:
        seconds = bench.command("appraise", bench.case, "--resamples", "100", "--out", folder)
        statuses = pd.read_csv(Path(folder, "resamples.csv"))["status"]
    yield (
        "`equilibrium appraise`, whole, 100 resamples",
        f"{seconds:.0f} s; {(statuses != 'solved').sum()} of {len(statuses)} re-solves unsolved",
        "the QP",
        bench.in_qps(seconds),
        "3",
    )


@part
def unclustered(bench):
    yield bench.beside_neutral("Unclustered", "7", values={"series.steps": None}, repeats=3)


@part
def inflexible(bench):
    yield bench.beside_neutral("No flexible demand", "1.5", values={"demand.flexible_mw": 0})


@part
def threads(bench):
    found = bench.run("threads")
    if not found["same"]:
        bench.faults.append("the answer depends on the threads")
    one, two = found["seconds"]
    yield "Two threads", f"{two:.2f} s", f"one: {one:.2f} s", f"{one / two:.2f} times faster", "1.8"


@part
def validate(bench):
    found = bench.run("validate")
    ours, solve = found["seconds"], found["solve"]
    yield (
        "`validate`",
        f"{ours:.2f} s",
        f"its solve: {solve:.2f} s",
        f"{ours / solve:.1f} solves",
        "3",
    )


def gas_costs(count):
    return {"scenarios.gas_cost": np.linspace(78, 220, count).tolist()}


@part
def huge(bench):
    values = {"series.steps": None, **gas_costs(50)}
    ours = bench.run("solve", repeats=1, pricing="zero_premium", values=values)
    yield (
        f"{ours['scenarios']:,} scenarios, unclustered, zero premium",
        f"{ours['seconds']:.0f} s, {ours['rounds']} rounds",
        "the QP",
        f"{bench.in_qps(ours['seconds'])}, {ours['megabytes'] / 1e3:.2f} GB",
        "1.2 QPs, 3 GB",
    )


def read_only(install):
    """The environment for a copy of the package beside which not even root can cache."""
    for package in list(install.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), f"{install}-home")
    return {"PYTHONPATH": str(install), "NUMBA_CACHE_DIR": "", **homes}


@part
def compilation(bench):
    with tempfile.TemporaryDirectory() as folder:
        old, new = Path(folder, "old"), Path(folder, "new")
        export(bench.baseline, old)
        for name in PACKAGES:
            shutil.copytree(ROOT / name, new / name, ignore=shutil.ignore_patterns("__pycache__"))
        (base,) = bench.run("compilation", environment=read_only(old), variants=[SMALL])["seconds"]
        variants = [SMALL, SMALL | EVERY_PART]
        ours = {"environment": read_only(new), "variants": variants, "max_rounds": 5}
        first, second = (bench.run("compilation", **ours) for _ in range(2))
    if not first["announced"] or second["seconds"][-1]:
        bench.faults.append("compiling is not announced, or a read-only install compiles again")
    for case, seconds in zip(("the plain case", "every part"), first["seconds"], strict=True):
        yield (
            f"First-run compilation, {case}",
            f"{seconds:.1f} s",
            f"{bench.baseline}: {base:.1f} s",
            f"{seconds / base:.2f} times the time",
            "1.25",
        )


@part
def regimes(bench):
    for pricing in ("zero_premium", "negotiated", "market"):
        yield bench.beside_neutral(f"Risk-averse, cap and floor, `{pricing}`", pricing=pricing)


@part
def scenarios(bench):
    yield bench.beside_neutral("Ten times the scenarios", values=gas_costs(30), repeats=1)


def store(hours):
    """Costs and losses run from those of gb2035's battery, at 2 hours, to those of a long store."""
    efficiency = 0.92 * (hours / 2) ** -0.08
    costs = {"capex_per_kw": 600 * (hours / 2) ** 0.65, "lifetime_years": 25, "wacc": 0.065}
    efficiencies = dict.fromkeys(("charge_efficiency", "discharge_efficiency"), efficiency)
    return {"duration_hours": hours, "fixed_om_per_kw_year": 33, **costs, **efficiencies}


def option(strike):
    keys = {"type": "call_option", "pricing": "market", "holders": ["ldes", "battery"]}
    return keys | {"strike_per_mwh": strike}


def growth_rows(noun, found):
    first = found["variants"][0]
    for count, ours in zip(COUNTS, found["variants"], strict=True):
        yield (
            f"{noun}: {count}",
            f"{ours['seconds']:.2f} s, {ours['rounds']} rounds; "
            f"{1e6 * ours['iteration']:.0f} µs an iteration",
            f"with {COUNTS[0]}",
            f"{ours['seconds'] / first['seconds']:.1f} times the time; "
            f"{ours['iteration'] / first['iteration']:.1f} times an iteration's",
            "",
        )


def numbered(make, least, most, count):
    return {f"n{n}": make(size) for n, size in enumerate(np.geomspace(least, most, count).tolist())}


@part
def stores(bench):
    variants = [{"contracts": None, "storage": numbered(store, 2, 100, n)} for n in COUNTS]
    yield from growth_rows("Stores", bench.run("growth", variants=variants))


@part
def contracts(bench):
    variants = [{"contracts": numbered(option, 100, 5000, count)} for count in COUNTS]
    found = bench.run("growth", variants=variants, pricing="as written")
    yield from growth_rows("Traded options", found)


@part
def kernel(bench):
    found = bench.run("dispatch", capacity=bench.neutral["capacity"])
    if found["cost_gap"] > 1e-6:
        bench.faults.append(f"dispatch costs differ by {found['cost_gap']:.1e}")
    ratio = min(found["piqp"], found["clarabel"]) / found["kernel"]
    yield (
        "One cold dispatch, one core",
        f"{1e3 * found['kernel']:.1f} ms",
        f"PIQP {1e3 * found['piqp']:.0f} ms, Clarabel {1e3 * found['clarabel']:.0f} ms",
        f"{ratio:.1f} times faster; costs {found['cost_gap']:.0e} apart",
        "",
    )


@part
def pypsa(bench):
    first = 2101 if bench.case == "gb2035" else 2000
    years = list(range(first, first + bench.pypsa_years))
    values = {"demand.flexible_mw": 0, "series.years": years}
    ours, theirs = (bench.run(job, values=values) for job in ("solve", "pypsa"))
    gap = bench.apart("PyPSA", ours, theirs)
    yield (
        f"No flexible demand, {ours['scenarios']} scenarios",
        f"{ours['seconds']:.2f} s",
        f"PyPSA {version('pypsa')}, HiGHS {theirs['method']}: {theirs['seconds']:.1f} s",
        f"{theirs['seconds'] / ours['seconds']:.0f} times faster; {gap:.1f} MW apart",
        "",
    )


def measure(bench, parts):
    """Print the table, and return the faults. A part that breaks off does not stop the others."""
    bench.run("solve", values=SMALL, repeats=1)  # fills the cache of compiled code
    print("| Work | Ours | Against | Result | Target |\n|---|---|---|---|---|")
    for name in parts:
        try:
            for row in PARTS[name](bench):
                print(f"| {' | '.join(row)} |", flush=True)
        except (subprocess.CalledProcessError, OSError) as error:
            bench.faults.append(f"{name} broke off: {error}")
    return bench.faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", default="gb2035")
    parser.add_argument("--skip", nargs="+", choices=PARTS, default=[])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--pypsa-years", type=int, default=2, help="weather years for PyPSA")
    parser.add_argument("--baseline", default=FIRST_RELEASE, help="a commit, for compilation")
    parser.add_argument("--against", metavar="COMMIT", help="only compare solves with this commit")
    options = parser.parse_args()
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "piqp"))
    print(f"{available_cores()} cores; Python {sys.version.split()[0]}, {versions}\n")
    if options.against:
        faults = compare(options.case, options.against)
    else:
        bench = Bench(options.case, options.pypsa_years, options.baseline)
        faults = measure(bench, [name for name in options.only if name not in options.skip])
    for fault in faults:
        print(f"FAULT: {fault}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
