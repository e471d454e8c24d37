"""Rules that tie a case's keys together.

They read the plain document, with each refused value masked, so that they can be reported
alongside the faults in single keys.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from equilibrium.case.schema import VARYING, Settings
from equilibrium.errors import listed, shown, suggestion
from equilibrium.files.keys import Document, describe, plain
from equilibrium.files.ranges import Range

REFUSED = object()  # stands for a value that is present, but already reported

FINANCING_KEYS = ("capex_per_kw", "lifetime_years", "wacc")
COST_KEYS = (*FINANCING_KEYS, "fixed_om_per_kw_year")
CANDIDATE_KEYS = (*COST_KEYS, "annual_cost_per_kw_year", "min_capacity_mw", "max_capacity_mw")
CAP_AND_FLOOR_KEYS = ("floor_rate", "cap_rate", "floor_sharing", "cap_sharing")
PRICING_KEYS = {
    "negotiated": ("investor_bargaining_power",),
    "market": ("holders", "min_volume_per_mw", "max_volume_per_mw"),
}


@dataclass(frozen=True)
class Reference:
    """A key whose value names a column of the series or an entry of [scenarios]."""

    key: str
    name: str
    range: Range


def check_keys(document: Document) -> tuple[Settings | None, Document, list[str]]:
    """The settings if every key is sound, the document with refused values masked, the faults."""
    settings, masked, faults = None, plain(document), []
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        faults = describe(error, Settings)
        for finding in error.errors():
            if finding["type"] != "missing":
                _mask(masked, [part for part in finding["loc"] if isinstance(part, str)])
    faults += [*_name_faults(masked), *_risk_faults(masked), *_demand_faults(masked)]
    for key, technology in _technologies(masked):
        faults += _investment_faults(key, technology)
    for name, contract in _entries(masked, "contracts"):
        faults += _contract_faults(f"contracts.{name}", contract)
        faults += _party_faults(f"contracts.{name}", contract, masked)
    faults += _regime_faults(masked)
    return settings, masked, faults


def table(document: Document, key: str) -> Document:
    """A table of the document; empty if it is absent or refused."""
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    if value is None or value is REFUSED:
        return []
    return value if isinstance(value, list) else [value]


def references(document: Document) -> list[Reference]:
    sections = [("demand", table(document, "demand")), *_technologies(document)]
    return [
        Reference(f"{place}.{key}", value, VARYING[key])
        for place, section in sections
        for key, value in section.items()
        if key in VARYING and isinstance(value, str)
    ]


def _mask(document: Document, path: list[str]) -> None:
    for part in path[:-1]:
        document = table(document, part)
    if path:
        document[path[-1]] = REFUSED


def _entries(document: Document, key: str) -> list[tuple[str, Document]]:
    return [(name, entry) for name, entry in table(document, key).items() if entry is not REFUSED]


def _technologies(document: Document) -> list[tuple[str, Document]]:
    kinds = ("generators", "storage")
    return [(f"{kind}.{name}", entry) for kind in kinds for name, entry in _entries(document, kind)]


def _exceeds(low: object, high: object) -> bool:
    return isinstance(low, int | float) and isinstance(high, int | float) and low > high


def _name_faults(document: Document) -> Iterator[str]:
    for kind in ("generators", "storage", "contracts", "scenarios"):
        for name in table(document, kind):
            if not name or name != name.strip() or not name.isprintable():
                yield f"{kind} has an entry named {name!r}: give a visible name, with no end spaces"
    for kind in ("generators", "storage"):
        if "consumer" in table(document, kind):
            yield f"{kind}.consumer: results keep the name 'consumer' for the consumer; rename it"
    for name in table(document, "generators"):
        if name in table(document, "storage"):
            yield f"generators.{name} and storage.{name} share a name: rename one"


def _risk_faults(document: Document) -> Iterator[str]:
    for key, agent in [("consumer", table(document, "consumer")), *_technologies(document)]:
        risk = table(agent, "risk")
        if _exceeds(1, risk.get("expectation_weight")) and "tail_probability" not in risk:
            yield (
                f"{key}.risk.tail_probability is missing: an expectation_weight of "
                f"{risk['expectation_weight']} needs it; give the share of worst outcomes that "
                "takes the rest of the weight, such as 0.2"
            )


def _demand_faults(document: Document) -> Iterator[str]:
    demand = table(document, "demand")
    fixed = demand.get("fixed_mw", REFUSED)
    is_column = isinstance(fixed, str) and fixed not in table(document, "scenarios")
    if "scale_to_peak_mw" in demand and fixed is not REFUSED and not is_column:
        yield (
            f"demand.scale_to_peak_mw would overwrite demand.fixed_mw = {shown(fixed)}: "
            "remove it, or make fixed_mw a column of the series"
        )


def _investment_faults(place: str, keys: Document) -> Iterator[str]:
    if "capacity_mw" in keys:
        if extra := [key for key in CANDIDATE_KEYS if key in keys]:
            yield (
                f"{place} has capacity_mw, for existing plant, and {listed(extra)}, for a "
                "candidate: remove one or the other (to hold a candidate at one size, give equal "
                "min_capacity_mw and max_capacity_mw)"
            )
        return
    if "annual_cost_per_kw_year" in keys:
        if extra := [key for key in COST_KEYS if key in keys]:
            yield (
                f"{place} has annual_cost_per_kw_year, which is the whole cost, and "
                f"{listed(extra)}: remove one or the other"
            )
    elif not any(key in keys for key in COST_KEYS):
        yield (
            f"{place} has no capacity and no cost: give capacity_mw for existing plant; for a "
            "candidate give capex_per_kw, lifetime_years and wacc, or annual_cost_per_kw_year"
        )
    else:
        for key in FINANCING_KEYS:
            if key not in keys:
                yield f"{place}.{key} is missing: the annual cost needs {listed(FINANCING_KEYS)}"
    cost = keys.get("annual_cost_per_kw_year", keys.get("capex_per_kw"))
    if cost == 0 and not keys.get("fixed_om_per_kw_year") and "max_capacity_mw" not in keys:
        yield f"{place} costs 0, so nothing limits its size: give a cost, or max_capacity_mw"
    yield from _order_faults(place, keys, "min_capacity_mw", "max_capacity_mw")


def _order_faults(place: str, keys: Document, low: str, high: str) -> Iterator[str]:
    if _exceeds(keys.get(low), keys.get(high)):
        yield f"{place}.{low} is {keys[low]}, above {high} = {keys[high]}: lower it, or raise that"


def _contract_faults(place: str, keys: Document) -> Iterator[str]:
    kind, pricing = keys.get("type", REFUSED), keys.get("pricing", REFUSED)
    if kind == "cap_and_floor":
        yield from _cap_and_floor_faults(place, keys)
    elif kind is not REFUSED:
        for key in CAP_AND_FLOOR_KEYS:
            if key in keys:
                yield f"{place}.{key} applies to a cap_and_floor, not to a {kind}: remove it"
        if "strike_per_mwh" not in keys:
            yield f"{place}.strike_per_mwh is missing: a {kind} needs it"
        if pricing not in ("market", REFUSED):
            yield f"{place}.pricing is {pricing!r}, which only a cap_and_floor takes: give 'market'"
            return
    for regime, own_keys in PRICING_KEYS.items():
        for key in own_keys:
            if key in keys and pricing not in (regime, REFUSED):
                yield f"{place}.{key} applies to pricing {regime!r}, not {pricing!r}: remove it"
    yield from _volume_faults(place, {"min_volume_per_mw": 0, "max_volume_per_mw": 1} | keys)


def _volume_faults(place: str, keys: Document) -> Iterator[str]:
    yield from _order_faults(place, keys, "min_volume_per_mw", "max_volume_per_mw")
    low, high = keys["min_volume_per_mw"], keys["max_volume_per_mw"]
    if "max_volume_mw" in keys and (_exceeds(low, 0) or _exceeds(0, high)):
        yield (
            f"{place} obliges its holders to trade but limits the consumer, so it may be unable "
            "to clear: remove max_volume_mw, or let the range of volumes per MW include 0"
        )


def _cap_and_floor_faults(place: str, keys: Document) -> Iterator[str]:
    if "strike_per_mwh" in keys:
        yield f"{place}.strike_per_mwh does not apply to a cap_and_floor: remove it"
    if "floor_rate" not in keys and "cap_rate" not in keys:
        yield f"{place} has no floor_rate and no cap_rate: give one or both"
    for side in ("floor", "cap"):
        if keys.get(f"{side}_sharing") and f"{side}_rate" not in keys:
            yield f"{place}.{side}_sharing has no {side} to act on: remove it, or give {side}_rate"
    yield from _order_faults(place, keys, "floor_rate", "cap_rate")


def _party_faults(place: str, keys: Document, document: Document) -> Iterator[str]:
    """The plant that a contract is written on, and the investors who may hold it."""
    stores = table(document, "storage")
    technologies = table(document, "generators") | stores
    for key in ("technology", "holders"):
        for name in as_list(keys.get(key)):
            if name not in technologies:
                remedy = suggestion(name, technologies)
                yield f"{place}.{key} names {name!r}, which is not a technology: {remedy}"
    kind, name = keys.get("type"), keys.get("technology")
    if kind in ("future", "call_option"):
        if name is None and "holders" not in keys:
            yield f"{place}.holders is missing: list the technologies that may trade the {kind}"
        elif name is not None and "holders" in keys:
            yield f"{place}.technology has no effect on a {kind} that lists holders: remove it"
    elif kind in ("cap_and_floor", "unit_contingent") and name is None:
        yield f"{place}.technology is missing: name the plant that the {kind} is written on"
    elif kind == "unit_contingent" and name in stores:
        yield f"{place}.technology is {name!r}, a store, with no availability: name a generator"
    elif kind == "cap_and_floor" and isinstance(plant := technologies.get(str(name)), dict):
        has_no_capex = "capacity_mw" in plant or "annual_cost_per_kw_year" in plant
        if plant.get("capex_per_kw", 0 if has_no_capex else None) == 0:
            yield (
                f"{place}.technology is {name!r}, which has no capex for a cap or floor to be a "
                f"return on: describe it by {listed(FINANCING_KEYS)}"
            )


def _regime_faults(document: Document) -> Iterator[str]:
    contracts = [(n, c) for n, c in _entries(document, "contracts") if as_list(c.get("pricing"))]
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
