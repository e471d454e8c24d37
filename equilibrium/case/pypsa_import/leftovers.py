"""The allow-list: an attribute that nothing read must be at its default, or be known harmless."""

import math
import re
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter
from typing import Any

import pandas as pd

from equilibrium.case.pypsa_import.components import Component
from equilibrium.case.pypsa_import.draft import Draft
from equilibrium.errors import listed, shown

_HARMLESS = re.compile(
    "|".join(
        [
            "carrier|color|nice_name|x|y|unit|location|length|terrain_factor|weight",  # labels
            "control|type|q_set|v_nom|v_mag_pu_(set|min|max)",  # for power flow
            # Each of the rest acts only beside something that is itself refused.
            r"build_year|lifetime|\w+_per_period",  # investment periods
            "state_of_charge_initial|e_initial",  # a store that is not cyclic
            "spill_cost",  # inflow
            "(start_up|shut_down|stand_by)_cost|min_(up|down)_time|(up|down)_time_before",
            "maintenance_(duration|pu|events)",
            r"cyclic_delay\d*|(efficiency|delay)\d+",  # a delay, or a further bus
        ]
    )
)
_BUS_LIMIT = re.compile("nom_(min|max)_.*")  # not among PyPSA's attributes, but it reads them
_FEATURES = {
    "committable": "unit commitment",
    "maintainable": "maintenance",
    "ramp_limit_.*|p_init": "ramp limits",
    "inflow": "inflow",
    "._nom_mod": "modular sizes",
    "marginal_cost_quadratic": "quadratic costs",
    "p_min_pu": "must-run or reversed flow",
    "e_min_pu": "least level of storage",
    "e_sum_m..": "limits on energy",
    "._nom_set": "set capacity for a candidate",
    ".*_set": "set dispatch",
    r"bus\d+": "links with more than two buses",
    "nom_m.._.*": "limits by carrier",
    "max_.*growth": "limits on growth",
}


def refuse_leftovers(components: Iterable[Component], draft: Draft) -> None:
    unknown = []
    for _, group in groupby(sorted(components, key=attrgetter("kind")), attrgetter("kind")):
        alike = list(group)
        table = alike[0].table
        for attribute, curves in table.piecewise.items():
            for component in alike if not curves.empty else ():
                if component.name in curves.columns.get_level_values("name"):
                    component.refuse(f"{attribute} is piecewise: give it one value")
        for attribute in dict.fromkeys([*table.static, *table.dynamic]):
            if table.name == "Bus" and _BUS_LIMIT.fullmatch(attribute):
                default = math.nan
            elif attribute not in table.defaults.index:
                unknown.append(f"{table.list_name}.{attribute}")
                continue
            elif table.defaults.at[attribute, "status"] == "Output" or _HARMLESS.fullmatch(
                attribute
            ):
                continue
            else:
                default = table.defaults.at[attribute, "default"]
            for component in alike:
                if attribute not in component.read:
                    _refuse_if_set(component, attribute, default)
    if unknown:
        draft.notices.append(
            f"Left out, since PyPSA's optimisation does not read them: {listed(unknown)}."
        )


def _refuse_if_set(component: Component, attribute: str, default: Any) -> None:
    values = component.peek(attribute).ravel()
    is_set = pd.notna(values) if pd.isna(default) else values != default
    if is_set.any():
        features = (text for names, text in _FEATURES.items() if re.fullmatch(names, attribute))
        found = shown(values[is_set][:1].tolist()[0])
        remedy = "unset it" if pd.isna(default) or default == "" else f"make it {shown(default)}"
        feature = next(features, "such term")
        component.refuse(f"{attribute} is {found}, and a case has no {feature}: {remedy}")
