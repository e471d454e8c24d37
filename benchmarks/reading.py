"""Time and memory to read and cluster hourly series, as the number of rows grows.

    python benchmarks/reading.py

Each size is read in a process of its own. Both figures leave out what a tiny case needs.
"""

import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from equilibrium import Case

SOURCES = ("solar", "onshore_wind", "offshore_wind")
# The layout, its number of scenarios, and the steps to cluster to. The first is the GB case's size.
RUNS = [("time", 20, 1440), ("time", 200, 1440), ("scenario", 1000, 1440), ("scenario", 1000, None)]


def write_series(path, layout, scenarios):
    random, rows = np.random.default_rng(0), 0
    with gzip.open(path, "wb", compresslevel=1) as file:
        for number in range(scenarios):
            labels = np.full(8760, f"year {number}")
            if layout == "time":
                hours = np.arange(str(2000 + number), str(2001 + number), dtype="datetime64[h]")
                labels = np.datetime_as_string(hours, "s", "UTC")
            columns = {layout: labels, "demand": random.uniform(2e4, 6e4, len(labels)).round(1)}
            columns |= {name: random.random(len(labels)).round(4) for name in SOURCES}
            options = csv.WriteOptions(include_header=not number, quoting_style="none")
            csv.write_csv(pa.table(columns), file, options)
            rows += len(labels)
    return rows


def market(path, steps):
    generators = {name: {"availability": name, "capacity_mw": 1} for name in SOURCES}
    demand = {"fixed_mw": "demand", "price_cap_per_mwh": 1000}
    return Case(series=path, steps=steps, demand=demand, generators=generators).to_market()


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(tiny, path, steps):
    market(tiny, 2)  # imports and compiles
    started, before = time.process_time(), peak_megabytes()
    market(path, steps)
    return time.process_time() - started, peak_megabytes() - before, peak_megabytes()


def main():
    print("layout    scenarios       rows  steps  CPU seconds  added MB  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        tiny, written = Path(folder, "tiny.csv"), {}
        tiny.write_text(f"scenario,demand,{','.join(SOURCES)}\n" + "a,1,1,1,1\n" * 3)
        for layout, scenarios, steps in RUNS:
            path = Path(folder, f"{layout}{scenarios}.csv.gz")
            written[path] = written.get(path) or write_series(path, layout, scenarios)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, added, peak = pool.submit(measure, tiny, path, steps).result()
            print(
                f"{layout:9} {scenarios:9,} {written[path]:10,} {steps or 'all':>6} "
                f"{seconds:12.2f} {added:9.0f} {peak:8.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
