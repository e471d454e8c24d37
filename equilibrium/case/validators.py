"""Checks of single values, for the schema. Each raises a ValueError that gives the remedy."""

from collections import Counter
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from equilibrium.case import ranges
from equilibrium.case.faults import suggestion
from equilibrium.case.reading import spellings

FORMAT = 1


def varying(key: str) -> BeforeValidator:
    def check(value: object) -> float | str:
        if isinstance(value, str):
            return value
        if isinstance(value, list):
            raise ValueError("give a number, or put the values in the series or under [scenarios]")
        return ranges.VARYING[key].check(value)

    return BeforeValidator(check)


def one_of(choices: Any) -> BeforeValidator:
    names = [str(choice) for choice in choices]

    def check(value: object) -> object:
        if value not in names:
            raise ValueError(suggestion(str(value), names))
        return value

    return BeforeValidator(check)


def count(value: object) -> int:
    whole = type(value) is int or (isinstance(value, float) and value.is_integer())
    if not (whole and isinstance(value, int | float) and 1 <= value <= ranges.LARGEST):
        raise ValueError("give a whole number, 1 or more")
    return int(value)


def known_format(value: object) -> int:
    if isinstance(value, bool | str):
        raise ValueError(f"give a number with no quotes, as in format = {FORMAT}")
    if value != FORMAT:
        raise ValueError(f"this version reads format = {FORMAT}; a later format needs an upgrade")
    return FORMAT


def _several(value: object) -> list[object]:
    """One item stands for a list of one."""
    items = value if isinstance(value, list) else [value]
    if not items:
        raise ValueError("give at least one value")
    return items


def distinct(value: object) -> list[object]:
    items = _several(value)
    for spelling, times in Counter(map(repr, items)).items():
        if times > 1:
            raise ValueError(f"give {spelling:.60} only once")
    return items


def values(value: object) -> list[object]:
    if isinstance(value, str):
        raise ValueError("give a list of numbers, such as [78, 150]")
    return _several(value)


def files(value: object) -> list[object]:
    items = distinct(value)
    if not all(isinstance(item, str | dict) for item in items):
        raise ValueError('give a path in quotes, a table such as { path = "a.csv" }, or a list')
    return [{"path": item} if isinstance(item, str) else item for item in items]


def encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("give an encoding such as utf-8, cp1252, cp1251 or gbk") from None
    return name


def timezone(name: str) -> str:
    try:
        # CET may or may not keep summer time, and BST is not kept all year.
        if name.upper() in ("BST", "CET", "CEST"):
            raise ValueError(name)
        if spellings.offset_seconds(name) is None:
            ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            'give a zone such as "Europe/London", or an offset such as "+01:00"'
        ) from None
    return name
