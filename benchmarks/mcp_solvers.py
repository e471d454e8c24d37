"""Solve seeded random toys as MCPs with each solver, and compare the answers with newton's.

python benchmarks/mcp_solvers.py
python benchmarks/mcp_solvers.py --count 40 --solvers embedded

Seeds take the regimes in turn. Each toy is cut to a size that PATH takes without a licence. The
exit status is 1 if an answer that was called solved fails validation.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from equilibrium.economics.certificate import certify
from equilibrium.errors import InputError
from equilibrium.methods import mcp, newton
from equilibrium.methods.base import Settings
from kkt.residuals import residuals
from kkt.size import count_variables
from kkt.units import typical_units
from tests.random_markets import random_market

REGIMES = [None, "zero_premium", "negotiated", "market"]
MOST_VARIABLES = 300
TOLERANCE = 1e-6
SAME_CAPACITY = 1e-4  # of peak demand
OUTCOMES = ["solved", "first start", "as newton", "both valid", "newton unsolved", "invalid"]


def toys(first):
    """Markets with something to invest in, and so with a contract if the regime has one."""
    for seed in count(first):
        regime = REGIMES[seed % len(REGIMES)]
        market = random_market(seed, regime)
        if not all(technology.is_fixed for technology in market.technologies):
            while count_variables(market) > MOST_VARIABLES:
                market = shortened(market)
            yield seed, regime, market


def shortened(market):
    """Without the last step of the longest scenario; at one step each, without a scenario."""
    scenarios = list(market.scenarios)
    longest = max(scenarios, key=lambda scenario: scenario.steps)
    if longest.steps == 1:
        left = 1 - scenarios.pop().probability
        scenarios = [replace(s, probability=s.probability / left) for s in scenarios]
    else:
        series = {k: v[..., :-1] for k, v in vars(longest).items() if isinstance(v, np.ndarray)}
        scenarios[scenarios.index(longest)] = replace(longest, **series)
    return replace(market, scenarios=tuple(scenarios))


def is_solved(market, attempt):
    return certify(market, attempt.point).residual <= TOLERANCE


def is_valid(market, attempt):
    return max(found.residual for found in residuals(market, attempt.point)) <= TOLERANCE


def outcomes(market, attempt, reference):
    if not is_solved(market, attempt):
        return []
    found = ["solved"]
    if len(attempt.history) <= 2:  # the model in totals, then per MW
        found.append("first start")
    if not is_valid(market, attempt):
        return [*found, "invalid"]
    if not is_solved(market, reference):
        return [*found, "newton unsolved"]
    distance = np.abs(attempt.point.capacity - reference.point.capacity).max()
    if distance <= SAME_CAPACITY * typical_units(market).power:
        return [*found, "as newton"]
    return [*found, "both valid" if is_valid(market, reference) else "invalid"]


def print_table(tallies, regimes):
    headings = [f"{regime or 'no contract'} ({total})" for regime, total in regimes.items()]
    print("| Solver |", " | ".join([*headings, *OUTCOMES]), "|")
    print("|---" * (1 + len(regimes) + len(OUTCOMES)) + "|")
    for solver, tally in tallies.items():
        print(f"| {solver} |", " | ".join(str(tally[key]) for key in [*regimes, *OUTCOMES]), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--solvers", nargs="+", default=["path", "ipopt", "embedded"])
    options = parser.parse_args()

    tallies, regimes = {solver: Counter() for solver in options.solvers}, Counter()
    for seed, regime, market in islice(toys(options.first), options.count):
        regimes[regime] += 1
        reference = newton.solve(market, Settings(threads=1))
        for solver, tally in tallies.items():
            try:
                attempt = mcp.solve(market, Settings(TOLERANCE, solver=solver))
            except InputError as error:
                sys.exit(f"seed {seed}, {solver}: {error}")
            found = outcomes(market, attempt, reference)
            tally.update([regime, *found] if found else [])
            if "as newton" not in found:
                print(
                    f"seed {seed}, {solver}: {found[-1] if found else 'unsolved'}", file=sys.stderr
                )
    print_table(tallies, regimes)
    sys.exit(any(tally["invalid"] for tally in tallies.values()))


if __name__ == "__main__":
    main()
