"""Rules that tie the keys of one technology together."""

from collections.abc import Iterator

from equilibrium.case.document import as_list, order_faults
from equilibrium.errors import listed
from equilibrium.files.keys import Document

FINANCING_KEYS = ("capex_per_kw", "lifetime_years", "wacc")
DESIGN_KEYS = ("duration_hours", "charge_ratio")
DESIGN_CAPEX_KEYS = ("energy_capex_per_kwh", "charge_capex_per_kw")
CAPEX_KEYS = ("capex_per_kw", *DESIGN_CAPEX_KEYS)
OVERNIGHT_KEYS = (*FINANCING_KEYS, "fixed_om_per_kw_year", *DESIGN_CAPEX_KEYS)
ANNUAL_KEYS = (
    "annual_cost_per_kw_year",
    "annual_energy_cost_per_kwh_year",
    "annual_charge_cost_per_kw_year",
)
CANDIDATE_KEYS = (*OVERNIGHT_KEYS, *ANNUAL_KEYS, "min_capacity_mw", "max_capacity_mw")
_ONE_WAY = ("charge_efficiency", "discharge_efficiency")


def free_sizes(keys: Document) -> list[str]:
    """The keys of a store's design that its investor chooses."""
    return [key for key in DESIGN_KEYS if len(set(as_list(keys.get(key)))) > 1]


def investment_faults(place: str, keys: Document) -> Iterator[str]:
    if "capacity_mw" in keys:
        if extra := _given(keys, CANDIDATE_KEYS):
            yield (
                f"{place} has capacity_mw, for existing plant, and {listed(extra)}, for a "
                "candidate: remove one or the other (to hold a candidate at one size, give equal "
                "min_capacity_mw and max_capacity_mw)"
            )
        return
    yield from _cost_faults(place, keys)
    costs = _given(keys, (*CAPEX_KEYS, *ANNUAL_KEYS))
    is_free = costs and not any(keys.get(key) for key in (*costs, "fixed_om_per_kw_year"))
    if is_free and "max_capacity_mw" not in keys:
        yield f"{place} costs 0, so nothing limits its size: give a cost, or max_capacity_mw"
    yield from order_faults(place, keys, "min_capacity_mw", "max_capacity_mw")


def store_faults(place: str, keys: Document) -> Iterator[str]:
    one_way = _given(keys, _ONE_WAY)
    if "round_trip_efficiency" in keys:
        if one_way:
            yield (
                f"{place} has round_trip_efficiency, which sets both ways, and {listed(one_way)}: "
                "remove one or the other"
            )
    elif not one_way:
        yield f"{place} has no efficiency: give round_trip_efficiency, or {listed(_ONE_WAY)}"
    elif missing := [key for key in _ONE_WAY if key not in keys]:
        yield (
            f"{place}.{missing[0]} is missing: add it, or give round_trip_efficiency in place of "
            f"{one_way[0]}"
        )
    for key in free_sizes(keys) if "capacity_mw" in keys else ():
        yield (
            f"{place}.{key} is {keys[key]}, a range for an investor to choose from, but "
            "capacity_mw makes it existing plant: give one number, or costs in place of capacity_mw"
        )


def _cost_faults(place: str, keys: Document) -> Iterator[str]:
    overnight, annual = _given(keys, OVERNIGHT_KEYS), _given(keys, ANNUAL_KEYS)
    if (
        overnight
        and annual == ["annual_cost_per_kw_year"]
        and overnight[0] not in DESIGN_CAPEX_KEYS
    ):
        yield (
            f"{place} has annual_cost_per_kw_year, which is the whole cost, and "
            f"{listed(overnight)}: remove one or the other"
        )
    elif overnight and annual:
        yield (
            f"{place} mixes annual costs, {listed(annual)}, with overnight ones, "
            f"{listed(overnight)}: give them all as {listed(ANNUAL_KEYS)}, or all as "
            f"{listed(CAPEX_KEYS)}"
        )
    elif overnight:
        for key in FINANCING_KEYS:
            if key not in keys:
                yield f"{place}.{key} is missing: the annual cost needs {listed(FINANCING_KEYS)}"
    elif not annual:
        yield (
            f"{place} has no capacity and no cost: give capacity_mw for existing plant; for a "
            "candidate give capex_per_kw, lifetime_years and wacc, or annual_cost_per_kw_year"
        )
    elif "annual_cost_per_kw_year" not in keys:
        yield (
            f"{place}.annual_cost_per_kw_year is missing: beside {listed(annual)}, give the cost "
            "of a kW of discharge, even if it is 0"
        )


def _given(keys: Document, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if name in keys]
