"""Does a freely chosen cap-and-floor volume end at a corner, as the paper's Assumption 2 has it?

python benchmarks/corner_volumes.py ../shared/cases/gb-real

Each design is traded at a market premium. A cell is the contracted share of LDES capacity.
"""

import argparse

import equilibrium as eq

WEIGHTS = (0.6, 0.8, 0.9)
DESIGNS = [(0.02, 0.10), (0.04, 0.13), (0.06, 0.13), (0.07, 0.10), (0.07, None)]  # floor, cap


def cell(case, weight, floor, cap):
    terms = {"pricing": "market", "floor_rate": floor, "cap_rate": cap}
    values = {f"contracts.support.{key}": value for key, value in terms.items()}
    solution = eq.solve(case.with_values(values | {"storage.ldes.risk.expectation_weight": weight}))
    if solution.status != "solved":
        return solution.status
    capacity = solution.capacity_mw["ldes"]
    if capacity < 1:
        return "no LDES"
    return f"{solution.contracts['volume_mw'].iloc[0] / capacity:.1%} of {capacity:,.0f} MW"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", default="gb2035")
    case = eq.load_case(parser.parse_args().case)
    print("| Floor, cap |", " | ".join(f"Weight {weight}" for weight in WEIGHTS), "|")
    print("|---" * (1 + len(WEIGHTS)) + "|")
    for floor, cap in DESIGNS:
        cells = " | ".join(cell(case, weight, floor, cap) for weight in WEIGHTS)
        print(f"| {floor:.0%}, {f'{cap:.0%}' if cap else 'none'} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
