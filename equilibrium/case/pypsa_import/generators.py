"""Generators. PyPSA states each in its own unit, of which `sign` MW reach the bus."""

from equilibrium.case.pypsa_import.components import Component
from equilibrium.case.pypsa_import.draft import Keys, Table
from equilibrium.case.pypsa_import.investment import read_investment, require_a_bound
from equilibrium.files import ranges


def generator_table(generator: Component, emissions: float, years: float) -> Table:
    sign = generator.number("sign", ranges.POSITIVE)
    investment = read_investment(generator, sign, years)
    require_a_bound(generator, investment)
    keys: Keys = investment.keys()
    if ((availability := generator.series("p_max_pu", ranges.SHARE)) != 1).any():
        keys["availability"] = availability
    if (cost := generator.series("marginal_cost")).any():
        keys["variable_cost_per_mwh"] = cost / sign
    if emissions:
        keys["emissions_t_per_mwh"] = emissions / sign
    comment = f"Its sign is {sign:g}, so its units are turned into MW." if sign != 1 else ""
    return Table(("generators", generator.name), keys, comment)
