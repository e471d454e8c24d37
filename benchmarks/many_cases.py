"""Solve every case in a folder on one thread, and sum up the statuses, rounds and times.

python benchmarks/many_cases.py FOLDER --processes 2 --time-limit 40
"""

import argparse
import logging
import time
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import equilibrium as eq


def solve(path, time_limit):
    logging.disable(logging.WARNING)
    case = eq.load_case(path)
    started = time.process_time()
    solution = eq.solve(case, threads=1, time_limit=time_limit)
    return (
        path.parent.name,
        solution.status.value,
        solution.iterations,
        time.process_time() - started,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--time-limit", type=float, help="seconds, for each case")
    parser.add_argument(
        "--slow", type=float, default=8.0, help="CPU-seconds that get a case listed"
    )
    options = parser.parse_args()
    eq.solve(eq.load_case("toy"))  # so that no case's time includes loading the kernel
    paths, rows = sorted(options.folder.glob("*/case.toml")), []
    with Pool(options.processes) as pool:
        for row in pool.imap_unordered(partial(solve, time_limit=options.time_limit), paths):
            rows.append(row)
            if row[1] != "solved" or row[3] > options.slow:
                print("{}: {}, {} rounds, {:.1f} s".format(*row), flush=True)
    _, statuses, rounds, seconds = zip(*rows, strict=True)
    print(dict(Counter(statuses)))
    for name, values in (("Rounds", rounds), ("CPU-seconds", seconds)):
        print(
            name, "(median, 90th percentile, most):", np.percentile(values, [50, 90, 100]).round(1)
        )


if __name__ == "__main__":
    main()
