"""A command loads what it needs and no more: importing can take longer than solving."""

import subprocess
import sys

import numpy as np

from equilibrium import load_case, solve

SCRIPT = """
import atexit, sys, equilibrium.cli
atexit.register(lambda: print(*sys.modules))
equilibrium.cli.main()
"""
ONLY_FOR_OTHER_WORK = {
    "matplotlib",
    "openpyxl",
    "pandas",  # which Arrow imports by itself, to convert almost anything
    "pyarrow.parquet",
    "pyomo",
    "rich.progress",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse",
}
CASE = """
[series]
file = "series.csv"
[demand]
fixed_mw = "demand"
price_cap_per_mwh = 1000
[generators.gas]
annual_cost_per_kw_year = 50
variable_cost_per_mwh = 40
"""


def modules(*arguments):
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, *map(str, arguments)])
    return set(printed.decode().splitlines()[-1].split())


def written(folder, series):
    (folder / "case.toml").write_text(CASE)
    (folder / "series.csv").write_text(series)
    return folder


def test_help_loads_no_numerical_library():
    assert not modules("--help") & {"numba", "numpy", *ONLY_FOR_OTHER_WORK}


def test_a_plain_solve_loads_only_the_reader_and_the_kernel(tmp_path):
    case = written(tmp_path, "scenario,hours,demand\nwet,1,10.5\nwet,2,12\ndry,1,14.25\ndry,2,9\n")
    assert solve(load_case(case)).status == "solved"  # so that its code is in the cache
    assert not modules("solve", case) & ONLY_FOR_OTHER_WORK


def test_checking_a_year_of_dated_rows_loads_only_the_reader(tmp_path):
    days = np.arange("2021", "2022", dtype="datetime64[D]")
    case = written(tmp_path, "time,demand\n" + "".join(f"{day}T00:00Z,10.5\n" for day in days))
    assert not modules("check", case) & {"numba", *ONLY_FOR_OTHER_WORK}
