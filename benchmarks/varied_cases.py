"""Solve seeded variants of gb2035, which have the many steps that random markets lack.

python benchmarks/varied_cases.py --count 200

Each has four of its years at 240 or 1,440 steps. Seeds take the regimes in turn.
"""

import argparse
from statistics import median

import numpy as np

import equilibrium as eq

REGIMES = [None, "zero_premium", "negotiated", "market"]
CAPEX = {
    "generators.solar": 1000,
    "generators.offshore_wind": 3500,
    "storage.battery": 600,
    "storage.ldes": 4500,
}


def variant(seed):
    rng, regime = np.random.default_rng(seed), REGIMES[seed % len(REGIMES)]
    values = {f"{name}.capex_per_kw": cost * rng.uniform(0.7, 1.3) for name, cost in CAPEX.items()}
    values |= {
        "series.years": sorted(rng.choice(range(2101, 2121), 4, replace=False).tolist()),
        "series.steps": int(rng.choice([240, 1440])),
        "generators.gas.capacity_mw": rng.uniform(28_000, 42_000),
        "demand.flexible_mw": float(rng.choice([0, 20, 200, 2000, 8000])),
        "demand.price_cap_per_mwh": float(rng.choice([1000, 5000, 20_000, 100_000])),
        "storage.ldes.risk.expectation_weight": rng.uniform(0.5, 1),
    }
    if regime is None:
        return eq.load_case("gb2035", values).without_contracts()
    return eq.load_case("gb2035", values | {"contracts.support.pricing": regime})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    solved, rounds = 0, []
    for seed in range(options.first_seed, options.first_seed + options.count):
        solution = eq.solve(variant(seed))
        rounds.append(solution.iterations)
        if solution.status == "solved":
            solved += 1
        else:
            print(f"seed {seed}: {solution.message}", flush=True)
    print(
        f"{solved} of {options.count} solved; rounds: median {median(rounds):g}, most {max(rounds)}"
    )


if __name__ == "__main__":
    main()
