"""Whether `--starts` finds what `grid` does, on seeded variants of the case in docs/grid.md."""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import equilibrium as eq
from tests.two_winds import varied_winds

SAME = 1e-4  # of the largest capacity


def faults(found, expected):
    ours, theirs = (table.filter(like="capacity_mw").to_numpy() for table in (found, expected))
    is_same = np.abs(theirs[:, None] - ours).max(axis=2) <= SAME * theirs.max()
    differs = np.not_equal.outer(list(expected["stability"]), list(found["stability"]))
    return {
        "missed one": not is_same.any(axis=1).all(),
        "found another": not is_same.any(axis=0).all(),
        "another stability": bool(differs[is_same].any()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--starts", type=int, default=8)
    options = parser.parse_args()
    totals = Counter()
    for seed in range(options.first_seed, options.first_seed + options.count):
        case = varied_winds(seed)
        expected = eq.solve(case, "grid").equilibria
        found = faults(eq.solve(case, starts=options.starts).equilibria, expected)
        totals.update({"cases": 1, "with several": int(len(expected) > 1)})
        totals.update({fault: int(is_so) for fault, is_so in found.items()})
        if any(found.values()):
            print(f"Seed {seed}:", *(fault for fault in found if found[fault]), flush=True)
    print(*(f"{name}: {count}" for name, count in totals.items()), sep="\n")


if __name__ == "__main__":
    main()
