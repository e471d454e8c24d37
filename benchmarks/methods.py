"""Compare the MCP, by each solver, with the iterative methods as a case grows.

python benchmarks/methods.py --plot docs/images/methods.png

The case is gb2035 with an LDES expectation weight of 0.9 and a 4% floor, cut down to fewer years
and steps. Each solve has a process of its own. A method that fails is not tried on larger sizes.
"""

import argparse
import json
import resource
import subprocess
import sys

SIZES = [(1, 3), (2, 6), (3, 12), (6, 24), (12, 48), (30, 240), (60, 1440)]  # scenarios, steps
METHODS = ["newton", "gauss-seidel", "grid", "mcp path", "mcp ipopt", "mcp embedded"]
COLOURS = ["#0072B2", "#56B4E9", "#009E73", "#000000", "#CC79A7", "#D55E00"]


def case_of(scenarios, steps):
    import equilibrium as eq

    gas_costs = [78, 150, 220][: min(scenarios, 3)]
    values = {
        "series.years": [2101 + year for year in range(scenarios // len(gas_costs))],
        "series.steps": steps,
        "scenarios.gas_cost": gas_costs,
        "storage.ldes.risk.expectation_weight": 0.9,
        "contracts.support.floor_rate": 0.04,
    }
    return eq.load_case("gb2035", values)


def measure(name, scenarios, steps):
    import equilibrium as eq
    from kkt.size import count_variables

    method, _, solver = name.partition(" ")
    case, options = case_of(scenarios, steps), {"solver": solver or "auto"}
    try:
        eq.solve(eq.load_case("risk-averse"), method, **options)  # loads the libraries
        solution = eq.solve(case, method, **options)
    except eq.InputError:
        return {"status": "refused"}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "status": solution.status,
        "seconds": solution.seconds,
        "megabytes": peak / 1e6 * (1 if sys.platform == "darwin" else 1024),
        "capacity": list(solution.capacity_mw),
        "variables": count_variables(case.to_market()),
    }


def in_own_process(name, size, limit):
    command = [sys.executable, __file__, "--one", json.dumps([name, *size])]
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, timeout=limit, check=True)
    except subprocess.TimeoutExpired:
        return {"status": f"over {limit:g} s"}
    return json.loads(done.stdout.splitlines()[-1])


def cell(result, reference):
    if result["status"] != "solved":
        return result["status"].replace("_", " ")
    pairs = zip(result["capacity"], reference["capacity"], strict=True)
    apart = max(abs(own - other) for own, other in pairs)
    return f"{result['seconds']:.2f} s, {result['megabytes']:.0f} MB, {apart:.2f} MW"


def plot(table, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, key, label in zip(
        panels, ("seconds", "megabytes"), ("Time (s)", "Peak memory (MB)"), strict=True
    ):
        for name, colour, marker in zip(METHODS, COLOURS, "osD^vP", strict=True):
            solved = [row[name] for row in table if row[name]["status"] == "solved"]
            points = [[result[column] for result in solved] for column in ("variables", key)]
            axes.semilogx(*points, marker=marker, color=colour, label=name)
        axes.set(xlabel="Variables in the MCP", ylabel=label)
        axes.grid(alpha=0.3)
    panels[0].set_yscale("log")
    panels[1].set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", help="where to write the figure")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one solve")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure(*json.loads(options.one))))
        return
    print("| Scenarios x steps | MCP variables |", " | ".join(METHODS), "|")
    print("|---" * (2 + len(METHODS)) + "|")
    table = []
    for size in SIZES:
        row = {}
        for name in METHODS:
            alive = not table or table[-1][name]["status"] in ("solved", "not_converged")
            row[name] = in_own_process(name, size, options.limit) if alive else {"status": ""}
        table.append(row)
        cells = " | ".join(cell(row[name], row["newton"]) for name in METHODS)
        print(f"| {size[0]} x {size[1]:,} | {row['newton']['variables']:,} | {cells} |", flush=True)
    if options.plot:
        plot(table, options.plot)


if __name__ == "__main__":
    main()
