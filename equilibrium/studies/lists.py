"""A study's lists, as the command line gives them."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from equilibrium.case.assignments import parse_value
from equilibrium.case.faults import collecting, refuse, shown
from equilibrium.errors import InputError

LONGEST_RANGE = 1000


def parse_lists(texts: Mapping[str, str | None]) -> dict[str, list[Any]]:
    """Each text is values and START:STOP:STEP ranges, joined by commas. None is left out."""
    lists: dict[str, list[Any]] = {}
    faults: list[str] = []
    for name, text in texts.items():
        if text is not None:
            with collecting(faults):
                lists[name] = list(_values(f"--{name.replace('_', '-')}", text))
    refuse(faults)
    return lists


def _values(option: str, text: str) -> Iterator[Any]:
    for part in filter(None, map(str.strip, text.strip("[] ").split(","))):
        yield from _range(option, part) if ":" in part else [parse_value(part)]


def _range(option: str, text: str) -> list[float]:
    """In decimals, so that the values are those a user would type."""
    try:
        start, stop, step = map(Decimal, text.split(":"))
        steps = (stop - start) / step
        if 0 <= steps < LONGEST_RANGE:
            return [float(start + count * step) for count in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    raise InputError(
        f"{option}: found {shown(text)}; give START:STOP:STEP, such as 0.02:0.07:0.01, with a step "
        f"that reaches the stop in under {LONGEST_RANGE:,} steps."
    )
