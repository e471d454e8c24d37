"""Assess each equilibrium of the outside cases, and then each with too much of one technology.

python benchmarks/outside_assessments.py ../shared [--only WORD]... [--each]

Times are CPU time on one thread, in solves of the same case. `--each` adds to every built
technology in turn, and not only the last. The exit status is 1 unless every verdict is right.
"""

import argparse
import logging
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import equilibrium as eq
from tests.judged_mixes import with_more
from tests.outside_mixes import LARGE, SMALL


def timed(function, *arguments):
    rounds, started = [], time.process_time()
    result = function(*arguments, threads=1, progress=rounds.append)
    return result, len(rounds), time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("--only", action="append", help="rows whose name has this in it")
    parser.add_argument("--each", action="store_true")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    eq.assess(eq.load_case("toy"), {"wind": 2000, "ldes": 500})  # imports, and the kernel
    faults = 0
    for name, row in (SMALL | LARGE).items():
        if not any(word in name for word in options.only or [""]):
            continue
        case = row.case(options.shared)
        case.to_market()  # reading and clustering are not timed
        _, rounds, seconds = timed(eq.solve, case)
        print(f"{name}: a solve takes {rounds} rounds and {seconds:.2f} s")
        built = [technology for technology, megawatts in row.capacity_mw.items() if megawatts]
        mixes = {"as given": row.capacity_mw} | {
            f"more {technology}": with_more(row.capacity_mw, technology, row.margin)
            for technology in (built if options.each else built[-1:])
        }
        for label, mix in mixes.items():
            found, rounds, spent = timed(eq.assess, case, mix, row.margin)
            is_right = found.verdict == ("not_" * (mix is not row.capacity_mw) + "equilibrium")
            faults += not is_right
            remark = "" if is_right and "approximate" not in found.message else found.message
            cost = f"{rounds:4} rounds {spent / seconds:5.1f} solves"
            print(f"  {label:20} {found.verdict:16}{cost} {remark}", flush=True)
    print(f"{faults} verdicts are not right")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
