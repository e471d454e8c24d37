"""Emission rates, and PyPSA's limit on the CO2 of primary energy."""

import numpy as np

from equilibrium.case.pypsa_import.components import Component, Components
from equilibrium.case.pypsa_import.draft import Draft, Table
from equilibrium.case.pypsa_import.weights import Weights, are_proportional
from equilibrium.files import ranges
from kkt.market import HOURS_PER_YEAR

_CO2_LIMIT = {"type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "<="}


def emission_rates(components: Components) -> dict[Component, float]:
    """Tonnes for each unit of a generator's output. Efficiency has no other effect in PyPSA."""
    carriers = {carrier.name: carrier for carrier in components["Carrier"]}
    for carrier in carriers.values():
        carrier.read.add("co2_emissions")  # PyPSA counts none for a Link or a cyclic store
    rates: dict[Component, float] = {}
    for generator in components["Generator"]:
        generator.read.add("efficiency")
        fuel = carriers.get(generator.setting("carrier"))
        rates[generator] = 0.0
        if fuel is None or not fuel.peek("co2_emissions").any():
            continue
        rate = fuel.series("co2_emissions") / generator.series("efficiency", ranges.POSITIVE)
        if np.ptp(rate) == 0 and rate.min() >= 0:
            rates[generator] = rate[0, 0]
            continue
        reason = "its carrier's co2_emissions over its efficiency varies, or is below 0"
        if components["GlobalConstraint"]:
            generator.refuse(f"{reason}: give one rate, 0 or more")
        else:
            generator.draft.notices.append(f"{generator} has no emission rate, since {reason}.")
    return rates


def add_carbon_cap(constraints: list[Component], weights: Weights, draft: Draft) -> None:
    caps = {}
    for constraint in constraints:
        constraint.read |= {*_CO2_LIMIT, "constant", "bus"}  # the bus is for other types
        if odd := [key for key, value in _CO2_LIMIT.items() if constraint.setting(key) != value]:
            constraint.refuse(
                f"{odd[0]} is {constraint.setting(odd[0])!r}, and a case has only a cap on CO2: "
                f"make it {_CO2_LIMIT[odd[0]]!r}, or remove the constraint"
            )
            continue
        if not are_proportional(weights.generators, weights.objective):
            constraint.refuse(
                "a case weighs emissions as it does costs: make the generators column of "
                "snapshot_weightings one multiple of objective throughout"
            )
        caps[constraint] = constraint.number("constant") * HOURS_PER_YEAR / weights.generators.sum()
    if caps:
        tightest = min(caps, key=caps.__getitem__)
        comment = f"From {tightest}, scaled to a year. It holds in each scenario."
        draft.tables.append(Table(("carbon",), {"cap_t_per_year": caps[tightest]}, comment))
        if len(caps) > 1:
            draft.notices.append(f"Of the limits on CO2, only the tightest is kept: {tightest}.")
