"""A risk-neutral market without flexible demand as a PyPSA network, solved by HiGHS.

Each scenario is an investment period of equal assets, so that its stores have their own cycle.
"""

import numpy as np
import pandas as pd
import pypsa

GW = 1e3  # MW; it brings the quantities of the LP near one


def network_of(market):
    scenarios, network = market.scenarios, pypsa.Network()
    steps = [(index, step) for index, s in enumerate(scenarios) for step in range(s.steps)]
    network.set_snapshots(pd.MultiIndex.from_tuples(steps, names=["period", "timestep"]))
    network.investment_periods = list(range(len(scenarios)))
    network.investment_period_weightings["objective"] = market.probabilities

    def series(part):
        return pd.Series(np.concatenate([part(s) for s in scenarios]), network.snapshots)

    def investment(technology):
        return {
            "bus": "grid",
            "p_nom_extendable": not technology.is_fixed,
            "p_nom": technology.min_capacity / GW,
            "p_nom_min": technology.min_capacity / GW,
            "p_nom_max": technology.max_capacity / GW,
            "capital_cost": technology.annual_cost,
        }

    network.snapshot_weightings["objective"] = series(lambda s: s.annual_hours)
    network.snapshot_weightings["stores"] = series(lambda s: s.hours)
    network.add("Bus", "grid")
    demand = series(lambda s: s.fixed_demand / GW)
    network.add("Load", "demand", bus="grid", p_set=demand)
    cap = series(lambda s: s.price_cap)
    network.add("Generator", "unserved", bus="grid", p_nom=demand.max(), marginal_cost=cap)
    for row, generator in enumerate(market.generators):
        network.add(
            "Generator",
            generator.name,
            p_max_pu=series(lambda s, row=row: s.availability[row]),
            marginal_cost=series(lambda s, row=row: s.variable_cost[row]),
            **investment(generator),
        )
    for store in market.stores:
        network.add(
            "StorageUnit",
            store.name,
            max_hours=store.duration_hours,
            efficiency_store=store.charge_efficiency,
            efficiency_dispatch=store.discharge_efficiency,
            cyclic_state_of_charge=True,
            cyclic_state_of_charge_per_period=True,
            **investment(store),
        )
    return network


def solve_in_pypsa(market):
    """The faster of HiGHS's two methods, counting its own time alone."""
    runs = []
    for method in ("simplex", "ipm"):
        network = network_of(market)
        options = {"solver": method, "output_flag": False}
        if runs and runs[0]["status"] == "solved":
            options["time_limit"] = runs[0]["seconds"]  # it only has to beat the first
        _, condition = network.optimize(multi_investment_periods=True, solver_options=options)
        built = pd.concat([network.generators["p_nom_opt"], network.storage_units["p_nom_opt"]])
        runs.append(
            {
                "method": method,
                "status": "solved" if condition == "optimal" else condition,
                "seconds": network.model.solver_model.getRunTime(),
                "capacity": [GW * built[technology.name] for technology in market.technologies],
            }
        )
    return min(runs, key=lambda run: (run["status"] != "solved", run["seconds"]))
