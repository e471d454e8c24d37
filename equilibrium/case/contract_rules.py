"""Rules that tie a contract's keys together, and contracts to each other."""

from collections import Counter
from collections.abc import Iterator

from equilibrium.case.contract_types import PLANTS, TYPES, parameters
from equilibrium.case.document import (
    PLANT_TABLES,
    REFUSED,
    as_list,
    entries,
    exceeds,
    order_faults,
    plants,
    table,
)
from equilibrium.case.plant_rules import CAPEX_KEYS, free_sizes
from equilibrium.errors import listed, suggestion
from equilibrium.files.keys import Document

RATES, SUMS = ("floor_rate", "cap_rate"), ("floor_per_kw_year", "cap_per_kw_year")
PRICING_KEYS = {
    "zero_premium": ("scheme",),
    "negotiated": ("investor_bargaining_power",),
    "market": ("holders", "min_volume_per_mw", "max_volume_per_mw"),
}


def contract_faults(document: Document) -> Iterator[str]:
    for name, keys in entries(document, "contracts"):
        place, kind = f"contracts.{name}", keys.get("type", REFUSED)
        if kind is not REFUSED:
            yield from _type_faults(place, keys, kind)
            yield from _party_faults(place, keys, kind, document)
            yield from _design_faults(place, keys, kind, document)
        yield from _name_faults(place, keys, document)
        yield from _pricing_faults(place, keys)
    yield from _regime_faults(document)


def _type_faults(place: str, keys: Document, kind: str) -> Iterator[str]:
    own = parameters(kind)
    for key in (key for key in keys if key not in own and key not in PLANTS):
        if takers := [other for other in TYPES if key in parameters(other)]:
            yield f"{place}.{key} applies to {listed(takers)}, not to a {kind}: remove it"
    for key, is_required in own.items():
        if is_required and key not in keys and key not in PLANTS:
            yield f"{place}.{key} is missing: a {kind} needs it"
    if "floor_rate" in own:
        yield from _level_faults(place, keys)


def _level_faults(place: str, keys: Document) -> Iterator[str]:
    rates, sums = ([key for key in pair if key in keys] for pair in (RATES, SUMS))
    if rates and sums:
        yield (
            f"{place} has {listed(rates)}, as a rate, and {listed(sums)}, in money: give the floor "
            "and the cap both as rates, or both in money"
        )
    elif not rates and not sums:
        yield (
            f"{place} has no floor_rate and no cap_rate: give one or both, or give levels in money "
            f"as {listed(SUMS)}"
        )
    elif sums and "term_years" in keys:
        yield f"{place}.term_years turns rates into money, and there is no rate: remove it"
    floor, cap = SUMS if sums and not rates else RATES
    for key, level in (
        ("floor_sharing", floor),
        ("cap_sharing", cap),
        ("max_payment_per_kw_year", floor),
    ):
        side = level.split("_")[0]
        is_set = key in keys if key.startswith("max") else keys.get(key)
        if is_set and not any(given.startswith(side) for given in rates + sums):
            yield f"{place}.{key} has no {side} to act on: remove it, or give {level}"
    yield from order_faults(place, keys, floor, cap)


def _pricing_faults(place: str, keys: Document) -> Iterator[str]:
    pricing = keys.get("pricing", REFUSED)
    for regime, own_keys in PRICING_KEYS.items():
        for key in own_keys:
            if key in keys and pricing not in (regime, REFUSED):
                yield (
                    f"{place}.{key} applies to pricing {regime!r}, not {pricing!r}: remove it, "
                    f"or give {regime!r} as the pricing"
                )
    yield from _volume_faults(place, {"min_volume_per_mw": 0, "max_volume_per_mw": 1} | keys)


def _volume_faults(place: str, keys: Document) -> Iterator[str]:
    yield from order_faults(place, keys, "min_volume_per_mw", "max_volume_per_mw")
    low, high = keys["min_volume_per_mw"], keys["max_volume_per_mw"]
    if "max_volume_mw" in keys and (exceeds(low, 0) or exceeds(0, high)):
        yield (
            f"{place} obliges its holders to trade but limits the consumer, so it may be unable "
            "to clear: remove max_volume_mw, or let the range of volumes per MW include 0"
        )


def _name_faults(place: str, keys: Document, document: Document) -> Iterator[str]:
    technologies = plants(document)
    named = {key: as_list(keys.get(key)) for key in ("technology", "holders")}
    for number, leg in enumerate(as_list(keys.get("legs"))):
        named[f"legs.{number}.technology"] = as_list(leg.get("technology"))
        if leg["index"] == "net_revenue" and "technology" not in keys | leg and "holders" in keys:
            yield f"{place}.legs.{number}.technology is missing: name whose net revenue it is"
    for key, names in named.items():
        for name in names:
            if name not in technologies:
                remedy = suggestion(name, technologies)
                yield f"{place}.{key} names {name!r}, which is not a technology: {remedy}"
    for name in as_list(keys.get("scheme")):
        if name not in (schemes := table(document, "schemes")):
            yield (
                f"{place}.scheme names {name!r}, which is not under [schemes]: add it there with "
                f"its max_volume_mw, or correct the name; {suggestion(name, schemes)}"
            )


def _party_faults(place: str, keys: Document, kind: str, document: Document) -> Iterator[str]:
    """The plant that a contract is written on, and the investors who may hold it."""
    name, own = keys.get("technology"), parameters(kind)
    generators, links, stores = (table(document, key) for key in PLANT_TABLES)
    if name is None:
        is_traded = "holders" in keys or keys.get("pricing", REFUSED) in ("market", REFUSED)
        if any(map(own.get, PLANTS)) or not is_traded:
            yield f"{place}.technology is missing: name the plant that the {kind} is written on"
        elif "holders" not in keys:
            yield f"{place}.holders is missing: list the technologies that may trade the {kind}"
    elif not own.keys() & PLANTS and name not in as_list(keys.get("holders", name)):
        yield f"{place}.technology has no effect on a {kind} that lists holders: remove it"
    elif "generator" in own and name in stores:
        yield f"{place}.technology is {name!r}, a store, with no availability: name a generator"
    elif "store" in own and name in generators:
        yield f"{place}.technology is {name!r}, a generator, with no duration: name a store"
    elif own.keys() & {"generator", "store"} and name in links:
        wanted = "generator" if "generator" in own else "store"
        yield (
            f"{place}.technology is {name!r}, an interconnector, but a {kind} is written on a "
            f"{wanted}: name one, or give another type, such as cap_and_floor"
        )
    elif keys.keys() & own.keys() & set(RATES):
        plant = table(plants(document), name)
        has_no_capex = "capacity_mw" in plant or "annual_cost_per_kw_year" in plant
        is_known = has_no_capex or "capex_per_kw" in plant
        if is_known and not any(map(plant.get, CAPEX_KEYS)):
            yield (
                f"{place}.technology is {name!r}, which has no capex for a cap or floor to be a "
                "return on: describe it by capex_per_kw, lifetime_years and wacc, or give "
                f"{listed(SUMS)}"
            )


def _design_faults(place: str, keys: Document, kind: str, document: Document) -> Iterator[str]:
    """An investor who chooses a design takes the terms of every contract as given."""
    name = keys.get("technology")
    if not isinstance(name, str):
        return
    store = table(table(document, "storage"), name)
    if not (free := free_sizes(store)):
        return
    ranges = listed(f"storage.{name}.{key} = {store[key]}" for key in free)
    pricing, own = keys.get("pricing"), parameters(kind)
    if pricing in ("zero_premium", "negotiated"):
        yield (
            f"{place}.pricing is {pricing!r}, which needs a fixed design, but the investor chooses "
            f"within {ranges}: give one number for each range, such as that of a solve with no "
            "contract"
        )
    elif "store" in own and "duration_hours" in free:
        yield (
            f"{place}.type is {kind!r}, which pays by duration, but the investor chooses within "
            f"{ranges}: give one duration, or a spread_cfd"
        )
    elif rates := [key for key in RATES if key in keys and key in own]:
        yield (
            f"{place} has {listed(rates)}, as a return on capex, but the investor chooses within "
            f"{ranges}: give one number for each range, or levels in money as {listed(SUMS)}"
        )


def _regime_faults(document: Document) -> Iterator[str]:
    contracts = [(n, c) for n, c in entries(document, "contracts") if as_list(c.get("pricing"))]
    regimes = Counter(contract["pricing"] for _, contract in contracts)
    if len(regimes) > 1:
        found = listed(f"{name} is {contract['pricing']}" for name, contract in contracts)
        yield f"contracts differ in pricing ({found}): give them all the same"
    if regimes["negotiated"] > 1:
        names = listed(name for name, contract in contracts if contract["pricing"] == "negotiated")
        yield f"contracts {names} are all negotiated: a case can have one; remove the others"
    supported: dict[str, str] = {}
    for name, contract in contracts:
        technology = contract.get("technology")
        if contract["pricing"] != "zero_premium" or not isinstance(technology, str):
            continue
        if supported.setdefault(technology, name) != name:
            yield (
                f"contracts.{name} and contracts.{supported[technology]} are both zero-premium "
                f"contracts for {technology!r}: a technology can have one; remove the other"
            )
