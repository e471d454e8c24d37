"""Rules that tie a case's keys together.

They read the plain document, with each refused value masked, so that they can be reported
alongside the faults in single keys.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, takewhile

from pydantic import ValidationError

from equilibrium.case.contract_rules import contract_faults
from equilibrium.case.document import PLANT_TABLES, REFUSED, entries, exceeds, table
from equilibrium.case.plant_rules import investment_faults, store_faults
from equilibrium.case.schema import VARYING, Settings
from equilibrium.errors import listed, shown
from equilibrium.files.keys import Document, describe, plain
from equilibrium.files.ranges import Range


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
            path = list(takewhile(lambda part: isinstance(part, str), finding["loc"]))
            if finding["type"] != "missing" or len(path) < len(finding["loc"]):
                _mask(masked, list(map(str, path)))  # a list is refused as a whole
    faults += [*_name_faults(masked), *_risk_faults(masked), *_demand_faults(masked)]
    for key, technology in _technologies(masked):
        faults += investment_faults(key, technology)
    for name, store in entries(masked, "storage"):
        faults += store_faults(f"storage.{name}", store)
    faults += [*contract_faults(masked), *_capacity_market_faults(masked), *_trading_faults(masked)]
    return settings, masked, faults


def references(document: Document) -> list[Reference]:
    sections = [(key, table(document, key)) for key in ("demand", "carbon")]
    sections += _technologies(document)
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


def _technologies(document: Document) -> list[tuple[str, Document]]:
    return [
        (f"{kind}.{name}", entry)
        for kind in PLANT_TABLES
        for name, entry in entries(document, kind)
    ]


def _name_faults(document: Document) -> Iterator[str]:
    for kind in (*PLANT_TABLES, "contracts", "schemes", "scenarios"):
        for name in table(document, kind):
            if not name or name != name.strip() or not name.isprintable():
                yield f"{kind} has an entry named {name!r}: give a visible name, with no end spaces"
    for kind in PLANT_TABLES:
        if "consumer" in table(document, kind):
            yield f"{kind}.consumer: results keep the name 'consumer' for the consumer; rename it"
    for first, second in combinations(PLANT_TABLES, 2):
        for name in table(document, first):
            if name in table(document, second):
                yield f"{first}.{name} and {second}.{name} share a name: rename one"


def _risk_faults(document: Document) -> Iterator[str]:
    for key, agent in [("consumer", table(document, "consumer")), *_technologies(document)]:
        risk = table(agent, "risk")
        if exceeds(1, risk.get("expectation_weight")) and "tail_probability" not in risk:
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


def _capacity_market_faults(document: Document) -> Iterator[str]:
    if not isinstance(keys := document.get("capacity_market"), dict):
        return
    auction = ("requirement_mw", "price_cap_per_kw_year")
    given = [key for key in auction if key in keys]
    if "price_per_kw_year" in keys and given:
        yield (
            f"capacity_market has price_per_kw_year, a fixed price, and {listed(given)}, for a "
            "price that clears: remove one or the other"
        )
    elif "price_per_kw_year" not in keys and len(given) < 2:
        missing = listed(key for key in auction if key not in given)
        yield (
            f"capacity_market lacks {missing}: give requirement_mw and price_cap_per_kw_year, or "
            "a fixed price_per_kw_year"
        )


def _trading_faults(document: Document) -> Iterator[str]:
    consumer = table(document, "consumer")
    risk = table(consumer, "risk")
    is_averse = all(exceeds(1, risk.get(key)) for key in ("expectation_weight", "tail_probability"))
    is_reweighted = consumer.get("demand_adjustment", "reweight") == "reweight"
    if document.get("risk_trading") == "complete" and is_averse and is_reweighted:
        yield (
            "risk_trading = 'complete' needs all agents to share their probabilities, but "
            "consumer.demand_adjustment is 'reweight', which gives a risk-averse consumer others: "
            "set it to 'recentre'"
        )
