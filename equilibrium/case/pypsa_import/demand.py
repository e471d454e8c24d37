"""The loads, and the generators that stand for shedding them."""

import re

import numpy as np

from equilibrium.case.pypsa_import.components import Component
from equilibrium.case.pypsa_import.draft import Draft
from equilibrium.case.pypsa_import.investment import SIZE
from equilibrium.errors import listed
from equilibrium.files import ranges
from kkt.market import Array

# PyPSA has no such component: only a generator's name or carrier says that it is no plant.
_SHEDDING = re.compile(r"\b(load ?)?shed(ding)?\b|\b(unserved|lost load|voll)\b|^load$")
_ROUNDING = 1e-6  # of the load; shedding is often sized at a rounded peak


def total_load(loads: list[Component], draft: Draft) -> Array:
    """(scenarios, snapshots) MW"""
    total = np.zeros(draft.shape)
    for load in loads:
        total -= load.number("sign", ranges.FINITE) * load.series("p_set")
    if (total < 0).any():
        snapshot = draft.snapshots[total.min(axis=0).argmin()]
        reason = f"they add up to {total.min():g} MW at snapshot {snapshot}"
        draft.refuse("Loads", f"{reason}: state what they supply as a Generator")
    elif not total.any():
        draft.refuse("Loads", "the network has no demand: give a Load with p_set")
    return total


def find_shedding(emissions: dict[Component, float]) -> list[Component]:
    """The dearest of the generators that are named as shedding. Cheaper tiers stay as plant."""
    named = [g for g, rate in emissions.items() if not rate and _is_named(g) and _is_free(g)]
    costs = {generator: _cost(generator) for generator in named}
    dearest = max(costs.values(), key=np.sum, default=0)
    return [g for g, cost in costs.items() if np.array_equal(cost, dearest, equal_nan=True)]


def shedding_cost(shedding: list[Component], load: Array, has_stores: bool) -> Array:
    """(scenarios, snapshots) per MWh"""
    first, cost = shedding[0], _cost(shedding[0])
    available = sum(map(_available, shedding))
    if (short := load * (1 - _ROUNDING) - available).max() > 0:
        worst = np.unravel_index(short.argmax(), short.shape)
        first.refuse(
            f"it can shed {np.asarray(available)[worst]:g} MW of a load of {load[worst]:g} MW, and "
            "a case may shed all of it: raise p_nom, or rename it if it is a plant"
        )
    if has_stores and np.ptp(cost, axis=1).max() > 0:
        first.refuse(
            "marginal_cost varies by snapshot, so PyPSA could charge a store by shedding more "
            "than the load: give it one value"
        )
    first.draft.notices.append(f"Taken as load shedding, to set the price cap: {listed(shedding)}.")
    return cost


def _is_named(generator: Component) -> bool:
    labels = generator.name, generator.setting("carrier")
    return any(_SHEDDING.search(label.casefold().replace("_", " ")) for label in labels)


def _is_free(generator: Component) -> bool:
    costs = ("capital_cost", "overnight_cost", "fom_cost")
    has_cost = any((generator.peek(cost) > 0).any() for cost in costs)
    return not (has_cost and generator.setting("p_nom_extendable"))


def _cost(generator: Component) -> Array:
    sign = generator.number("sign", ranges.POSITIVE)
    return generator.series("marginal_cost", ranges.POSITIVE) / sign


def _available(generator: Component) -> Array:
    generator.read |= {"p_nom", "p_nom_min", "p_nom_max", "capital_cost"}
    generator.read |= {"overnight_cost", "discount_rate", "fom_cost"}
    size = "p_nom_max" if generator.setting("p_nom_extendable") else "p_nom"
    share = generator.series("p_max_pu", ranges.NON_NEGATIVE)
    capacity = generator.series(size, SIZE) * generator.number("sign", ranges.POSITIVE)
    return np.where(share > 0, share * capacity, 0)
