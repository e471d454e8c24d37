"""A price cap for a network that sheds no load.

No load is shed if the cap is above the prices of one optimum. A cap far above them would only
spoil the solver's scaling.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from equilibrium.case.finance import annuity
from equilibrium.case.pypsa_import.buses import Grid, join_buses
from equilibrium.case.pypsa_import.draft import Draft, Keys
from equilibrium.case.pypsa_import.rounding import rounded_up
from equilibrium.case.pypsa_import.weights import Weights
from equilibrium.errors import InputError
from kkt.market import KW_PER_MW, Array, Financing

if TYPE_CHECKING:
    import pypsa

_HEADROOM = 2.0  # so that shedding ties with nothing, and an averse investor can ask for more
_LEAST_AVAILABILITY = 0.5  # below it, a generator's bound on the price is needlessly high
_LEAST_CAP = 1.0  # per MWh, for a network whose prices are all zero


def add_price_cap(network: pypsa.Network, grid: Grid, weights: Weights, draft: Draft) -> None:
    likely_hours = np.outer(list(draft.scenarios.values()), weights.objective)
    bound = np.full(draft.shape, np.inf)
    for keys in draft.section("generators"):
        is_capped = "emissions_t_per_mwh" in keys and draft.section("carbon")
        if not ("capacity_mw" in keys or "max_capacity_mw" in keys or is_capped):
            bound = np.minimum(bound, _entry_price(keys, likely_hours / weights.years))
    highest, reason = bound.max(), "the price at which one step repays a new generator"
    if highest == np.inf:  # limits, stores or the cap on carbon set the price
        highest = (_marginal_costs(network, grid) / likely_hours).max()
        reason = "the highest price in PyPSA's own optimum"
    cap = rounded_up(max(_HEADROOM * highest, _LEAST_CAP), 2)
    draft.section("demand")[0]["price_cap_per_mwh"] = cap
    draft.notices.append(
        f"The network has no load shedding, so the price cap is {cap:,.10g} per MWh: about twice "
        f"{reason}. Neutral investors then let no load be shed. Before you study risk, consider "
        "a real value of lost load."
    )


def _entry_price(keys: Keys, hours_per_year: Array) -> Array:
    """(scenarios, snapshots): above it, that one step would pay for endless entry."""
    cost = keys.get("annual_cost_per_kw_year")
    if cost is None:
        financing = Financing(keys["capex_per_kw"], keys["lifetime_years"], keys["wacc"])
        cost = annuity(financing, keys["wacc"]) + keys.get("fixed_om_per_kw_year", 0)
    availability = keys.get("availability", 1.0)
    price = keys.get("variable_cost_per_mwh", 0) + cost * KW_PER_MW / hours_per_year / availability
    return np.where(availability >= _LEAST_AVAILABILITY, price, np.inf)


def _marginal_costs(network: pypsa.Network, grid: Grid) -> Array:
    """(scenarios or 1, snapshots): what one more MW of load adds to PyPSA's objective."""
    join_buses(network, grid)
    remedy = "add a Generator named 'load shedding', with its marginal_cost and a p_nom of the peak"
    try:
        model = network.optimize.create_model(
            include_objective_constant=False, consistency_check=False
        )
        _, condition = model.solve("highs", output_flag=False, progress=False)
    except Exception as error:  # PyPSA has no one type for a network that it cannot state
        raise InputError(f"PyPSA cannot solve the network ({error}): {remedy}.") from error
    if condition != "optimal":
        raise InputError(f"The network has no optimum, since HiGHS finds it {condition}: {remedy}.")
    balances = [model.constraints[n].dual for n in model.constraints if n.endswith("nodal_balance")]
    dual = next(d.sel(name=grid.buses[0]) for d in balances if grid.buses[0] in d.indexes["name"])
    if network.has_scenarios:
        dual = dual.sel(scenario=network.scenarios)
    return np.atleast_2d(dual.transpose(..., "snapshot").to_numpy())
