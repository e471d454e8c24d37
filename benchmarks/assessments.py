"""Assess a true mix, rounded, and a false one, in each of many seeded markets.

python benchmarks/assessments.py --count 500

Markets with no equilibrium to start from are passed over. The exit status is 1 if any verdict is
wrong.
"""

import argparse
import itertools
import logging
import sys
from collections import Counter
from pathlib import Path
from statistics import median_low

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import equilibrium as eq
from tests.judged_mixes import outcome, seeded_case, seeded_mixes


def solved_markets(first_seed):
    for seed in itertools.count(first_seed):
        solution = eq.solve(seeded_case(seed), threads=1)
        if solution.status == "solved":
            yield seed, solution


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    outcomes, rounds = Counter(), {"true": [], "false": []}
    for seed, solution in itertools.islice(solved_markets(options.first_seed), options.count):
        for truth, mix, margin in seeded_mixes(solution, seed):
            taken = []
            assessment = eq.assess(solution.case, mix, margin, threads=1, progress=taken.append)
            rounds[truth].append(len(taken))
            outcomes[truth, found := outcome(truth, assessment)] += 1
            outcomes[truth, "with approximate profits"] += "approximate" in assessment.message
            if found in ("wrong", "undecided"):
                print(f"seed {seed}, {truth} mix: {found}: {assessment.message}", flush=True)
    for (truth, found), count in sorted(outcomes.items()):
        print(f"{count:6} of {len(rounds[truth])} {truth} mixes: {found}")
    for truth, counts in rounds.items():
        print(f"{truth} mixes: rounds: median {median_low(counts)}, most {max(counts)}")
    return int(any(found == "wrong" for _, found in outcomes))


if __name__ == "__main__":
    sys.exit(main())
