"""Rules that tie a contract's keys together, and contracts to each other."""

from collections import Counter
from collections.abc import Iterator

from equilibrium.case.contract_types import PLANTS, TYPES, parameters
from equilibrium.case.document import REFUSED, as_list, entries, exceeds, order_faults, table
from equilibrium.errors import listed, suggestion
from equilibrium.files.keys import Document

PRICING_KEYS = {
    "negotiated": ("investor_bargaining_power",),
    "market": ("holders", "min_volume_per_mw", "max_volume_per_mw"),
}


def contract_faults(document: Document) -> Iterator[str]:
    for name, keys in entries(document, "contracts"):
        place, kind = f"contracts.{name}", keys.get("type", REFUSED)
        if kind is not REFUSED:
            yield from _type_faults(place, keys, kind)
            yield from _party_faults(place, keys, kind, document)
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
    if "floor_rate" not in keys and "cap_rate" not in keys:
        yield f"{place} has no floor_rate and no cap_rate: give one or both"
    for side in ("floor", "cap"):
        if keys.get(f"{side}_sharing") and f"{side}_rate" not in keys:
            yield f"{place}.{side}_sharing has no {side} to act on: remove it, or give {side}_rate"
    yield from order_faults(place, keys, "floor_rate", "cap_rate")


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
    technologies = table(document, "generators") | table(document, "storage")
    for key in ("technology", "holders"):
        for name in as_list(keys.get(key)):
            if name not in technologies:
                remedy = suggestion(name, technologies)
                yield f"{place}.{key} names {name!r}, which is not a technology: {remedy}"


def _party_faults(place: str, keys: Document, kind: str, document: Document) -> Iterator[str]:
    """The plant that a contract is written on, and the investors who may hold it."""
    name, own = keys.get("technology"), parameters(kind)
    generators, stores = table(document, "generators"), table(document, "storage")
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
    elif keys.keys() & own.keys() & {"floor_rate", "cap_rate"}:
        plant = table(generators | stores, name)
        has_no_capex = "capacity_mw" in plant or "annual_cost_per_kw_year" in plant
        if plant.get("capex_per_kw", 0 if has_no_capex else None) == 0:
            yield (
                f"{place}.technology is {name!r}, which has no capex for a cap or floor to be a "
                "return on: describe it by capex_per_kw, lifetime_years, wacc"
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
