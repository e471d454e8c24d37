"""Reading a case as plain tables, in which each value that was refused is masked."""

from collections.abc import Iterator
from typing import Any

from equilibrium.files.keys import Document

PLANT_TABLES = ("generators", "interconnectors", "storage")  # in the order of a market's plant
REFUSED = object()  # stands for a value that is present, but already reported


def table(document: Document, key: str) -> Document:
    """A table of the document; empty if it is absent or refused."""
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    if value is None or value is REFUSED:
        return []
    return value if isinstance(value, list) else [value]


def entries(document: Document, key: str) -> list[tuple[str, Document]]:
    return [(name, entry) for name, entry in table(document, key).items() if entry is not REFUSED]


def plants(document: Document) -> Document:
    """Every technology's keys, by its name."""
    return {name: keys for kind in PLANT_TABLES for name, keys in table(document, kind).items()}


def exceeds(low: object, high: object) -> bool:
    return isinstance(low, int | float) and isinstance(high, int | float) and low > high


def order_faults(place: str, keys: Document, low: str, high: str) -> Iterator[str]:
    if exceeds(keys.get(low), keys.get(high)):
        yield f"{place}.{low} is {keys[low]}, above {high} = {keys[high]}: lower it, or raise that"
