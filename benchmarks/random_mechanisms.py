"""Solve seeded random markets over every type of contract and regime, and validate each answer.

python benchmarks/random_mechanisms.py --count 500

An `unbounded` market is confirmed if, with each capacity limited to 30 times peak demand, a solve
that starts there ends at a valid equilibrium with a profit at that limit. The exit status is 1 if
any market is neither solved and valid, nor unbounded.
"""

import argparse
import logging
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import median_low

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import equilibrium as eq
from tests.confirmation import is_held_by_a_ceiling
from tests.random_mechanisms import random_mechanism_case


def outcome(solution):
    if solution.status == "unbounded":
        return "unbounded, confirmed" if is_held_by_a_ceiling(solution.market) else "unbounded"
    if solution.status == "solved":
        return "solved and valid" if eq.validate(solution) else "solved but not valid"
    return "not converged"


def main(random_case, usage):
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--method", default="newton")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    outcomes, rounds, seconds = Counter(), [], 0.0
    for seed in range(options.first_seed, options.first_seed + options.count):
        case = random_case(seed)
        started = time.perf_counter()
        solution = eq.solve(case, options.method)
        seconds += time.perf_counter() - started
        rounds += [solution.iterations] * (solution.status == "solved")
        outcomes[found := outcome(solution)] += 1
        if found not in ("solved and valid", "unbounded, confirmed"):
            print(
                f"seed {seed}: {found}: {solution.message or eq.validate(solution).message}",
                flush=True,
            )
    for found, count in outcomes.most_common():
        print(f"{count:6} of {options.count} {found}")
    counts = f"median {median_low(rounds or [0])}, most {max(rounds, default=0)}"
    print(f"{options.method}: {seconds:.1f} s; rounds: {counts}")
    return int(bool(outcomes["solved but not valid"] or outcomes["not converged"]))


if __name__ == "__main__":
    sys.exit(main(random_mechanism_case, __doc__))
