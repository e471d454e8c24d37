"""Count the seeded random markets that one call of `kkt.solve` solves from a cold start.

python benchmarks/cold_solves.py
python benchmarks/cold_solves.py --uncut --count 1200 --solvers embedded

The markets are those of mcp_solvers.py, which gives each solver further starts as well. The exit
status is 1 if an answer that was called solved fails the certificate.
"""

import argparse
import sys
from collections import Counter
from itertools import islice

from mcp_solvers import REGIMES, TOLERANCE, certify, random_market, toys

import kkt
from kkt.values import read_point


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--uncut", action="store_true", help="keep markets too large for PATH")
    parser.add_argument("--solvers", nargs="+", default=["embedded", "path", "ipopt"])
    options = parser.parse_args()

    tallies = {name: Counter() for name in ("markets", *options.solvers)}
    wrong = 0
    for seed, regime, toy in islice(toys(options.first), options.count):
        market = random_market(seed, regime) if options.uncut else toy
        tallies["markets"][regime] += 1
        for solver in options.solvers:
            model = kkt.build_model(market)
            result = kkt.solve(model, solver)
            if result.status != "solved":
                print(f"seed {seed}, {solver}: residual {result.residual:.1e}", file=sys.stderr)
            elif (residual := certify(market, read_point(model, market)).residual) > TOLERANCE:
                print(f"seed {seed}, {solver}: certificate {residual:.1e}", file=sys.stderr)
                wrong += 1
            else:
                tallies[solver][regime] += 1
    print("| |", " | ".join(regime or "no contract" for regime in REGIMES), "| all |")
    print("|---" * (2 + len(REGIMES)) + "|")
    for name, tally in tallies.items():
        print(f"| {name} |", " | ".join(str(tally[r]) for r in REGIMES), f"| {tally.total()} |")
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
