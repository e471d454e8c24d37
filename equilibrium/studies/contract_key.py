"""The numbers of a case's contracts, and which of them a user means."""

from collections.abc import Iterator

from equilibrium.case import Case, schema
from equilibrium.case.contract_rules import PRICING_KEYS
from equilibrium.case.contract_types import parameters
from equilibrium.case.document import as_list, table
from equilibrium.errors import InputError, listed, shown, suggestion
from equilibrium.files.keys import Document
from equilibrium.studies.contract_term import Path, Term, dotted, schema_range
from equilibrium.studies.supported_technology import SupportedTechnology, require_case


def find_term(case: Case, key: str, technology: str | None = None) -> Term:
    """`key` is a dotted path, or its part within the one contract that takes it."""
    require_case(case)
    contracts = table(case.to_dict(), "contracts")
    name, path = _place(key, contracts, technology)
    keys = contracts[name]
    if technology is None:
        technology, *others = as_list(keys.get("technology") or keys["holders"])
        if others:
            raise InputError(
                f"technology: contracts.{name} is held by {listed([technology, *others])}; name "
                "the one that is to reach the target, with --technology on the command line."
            )
    term = Term(SupportedTechnology.candidate(case, technology, name), keys, path)
    try:
        term.case_at(term.valid_value)
    except InputError as error:
        raise InputError(
            f"key: {term.key} cannot be given a value here; choose another key, or change the "
            f"contract. With a value, {'; '.join(error.faults)}."
        ) from None
    return term


def _place(key: object, contracts: Document, technology: str | None) -> tuple[str, Path]:
    if not isinstance(key, str):
        raise InputError(f"key: found {shown(key)}; give text, such as 'strike_per_mwh'.")
    if not contracts:
        raise InputError(
            f"key: found {shown(key)}, but the case has no contract; add one, or give no key to "
            "calibrate a plain floor."
        )
    places = [(name, path) for name, keys in contracts.items() for path in _numbers(keys)]
    found = [
        (name, path)
        for name, path in places
        if _unquoted(key) in (_unquoted(dotted("contracts", name, *path)), dotted(*path))
    ]
    found = [p for p in found if contracts[p[0]].get("technology") == technology] or found
    if len(found) == 1:
        return found[0]
    choices = [dotted("contracts", name, *path) for name, path in found or places]
    if found:
        raise InputError(
            f"key: {shown(key)} could mean any of {listed(choices)}; give one in full."
        )
    if not key.startswith("contracts."):
        choices = [dotted(*path) for _, path in places]
    # A near miss in a long path says little: most of it is the same for every key.
    last, known = key.rpartition(".")[2], [str(path[-1]) for _, path in places]
    near = suggestion(last, known)
    hint = f"; {near}" if near.startswith("did") and last not in known else "."
    raise InputError(
        f"key: found {shown(key)}, which is not a number that a contract of this case takes{hint} "
        f"Choose from {listed(dict.fromkeys(choices), 40)}."
    )


def _numbers(keys: Document) -> Iterator[Path]:
    """Each number that a contract of this type and pricing takes, whether it is given or not."""
    for name in (*parameters(keys["type"]), *PRICING_KEYS[keys["pricing"]], "max_volume_mw"):
        if schema_range(schema.Contract, name):
            yield (name,)
    for number, leg in enumerate(as_list(keys.get("legs"))):
        if "spread_hours" in leg:
            yield from (("legs", number, key) for key in ("spread_hours", "round_trip_efficiency"))
        for point in range(len(leg["points"])):
            yield from (("legs", number, "points", point, part) for part in (0, 1))


def _unquoted(key: str) -> str:
    return key.replace('"', "").replace("'", "").strip()
