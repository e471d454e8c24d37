"""The points of a sweep: the values of each key, every combination, and each one's neighbour."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from typing import Any

from equilibrium.case.assignments import parse_value
from equilibrium.errors import InputError, collecting, refuse, shown
from equilibrium.files.keys import plain
from equilibrium.files.limits import Limit

POINTS = Limit(10_000, "points", "give fewer values or longer steps, or split the sweep")

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(":".join([_NUMBER] * 3))
_MEANT_AS_RANGE = re.compile(r"[-+.\d][^\"']*:.*|:.*")
_PIECE = re.compile(r'"(?:\\.|[^"\\])*"|\'[^\']*\'|.', re.DOTALL)  # a quoted text, or a character
_EXAMPLE = "such as storage.ldes.wacc=0.06,0.08 or storage.ldes.wacc=0.05:0.09:0.01"

Place = tuple[int, ...]  # of a point: the position of its value among each key's


@dataclass(frozen=True)
class Plan:
    axes: dict[str, list[Any]]

    @classmethod
    def of(cls, vary: Mapping[str, Iterable[Any]]) -> "Plan":
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                f"vary: found {shown(vary)}; give each dotted key with its values, "
                'such as {"storage.ldes.wacc": [0.06, 0.08]}.'
            )
        plan = cls({str(key): _axis(key, values) for key, values in vary.items()})
        POINTS.check("The sweep", len(plan))
        return plan

    def __len__(self) -> int:
        return min(math.prod(map(len, self.axes.values())), 10**18)

    def __iter__(self) -> Iterator[Place]:
        """In the table's order, in which the last key changes fastest."""
        return product(*(range(len(values)) for values in self.axes.values()))

    def values(self, place: Place) -> dict[str, Any]:
        return {key: axis[i] for (key, axis), i in zip(self.axes.items(), place, strict=True)}

    def name(self, place: Place) -> str:
        """The same in any sweep that has this point."""
        return ", ".join(
            f"{key}={_spelt(value)}" for key, value in sorted(self.values(place).items())
        )

    def cells(self, place: Place) -> dict[str, Any]:
        return {
            key: value if isinstance(value, str | int | float) else _spelt(value)
            for key, value in self.values(place).items()
        }


def neighbour(place: Place) -> Place | None:
    """The earlier point that this one starts from. The first has none.

    It goes back along the last key that has moved, by the largest power of two that divides the
    position. Half of all points follow the very last one, yet no chain is longer than a logarithm
    of the sweep, so a cluster has many points to work on at once.
    """
    for axis in reversed(range(len(place))):
        if position := place[axis]:
            return (*place[:axis], position & (position - 1), *place[axis + 1 :])
    return None


def parse_variations(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read KEY=V1,V2,... texts. Each value is as for `--set`, or a range START:STOP:STEP."""
    vary: dict[str, list[Any]] = {}
    faults: list[str] = []
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        with collecting(faults):
            if not key or not all(items := _split(values)):
                raise InputError(f"--vary {shown(text)}: give KEY=VALUES, {_EXAMPLE}")
            if key in vary:
                raise InputError(f"--vary {key}: found twice; give all its values in one list")
            vary[key] = _axis(key, (value for item in items for value in _read(key, item)))
    refuse(faults)
    return vary


def _axis(key: object, values: Iterable[Any]) -> list[Any]:
    """Without repeats. An endless iterator is refused like any other that is too long."""
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"vary {key}: found {shown(values)}; give a list of values.")
    given = [plain(value) for value in islice(values, POINTS.most + 1)]
    POINTS.check(f"The sweep over {key}", len(given))
    if not given:
        raise InputError(f"vary {key}: found no values; give at least one.")
    return list({_spelt(value): value for value in given}.values())


def _spelt(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "none" if value is None else json.dumps(value, ensure_ascii=False, default=str)


def _split(text: str) -> list[str]:
    """At each comma that is outside brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items]


def _read(key: str, item: str) -> list[Any]:
    if not _MEANT_AS_RANGE.fullmatch(item):
        try:
            return [parse_value(item, key)]
        except InputError as error:
            raise InputError(f"--vary {key}: {error}") from None
    if not (numbers := _RANGE.fullmatch(item)):
        raise InputError(f"--vary {key}: found {shown(item)}; give START:STOP:STEP, {_EXAMPLE}")
    start, stop, step = map(Decimal, numbers.groups())  # so that 0.1:0.3:0.1 ends at exactly 0.3
    if step == 0 or (stop - start) / step < 0:
        raise InputError(
            f"--vary {key}: the range {shown(item)} never reaches its stop; give a step above 0 "
            "for a range that rises, and below 0 for one that falls"
        )
    count = int((stop - start) / step) + 1
    POINTS.check(f"--vary {key}", count)
    kind = float if set(item) & set(".eE") else int
    return [kind(start + number * step) for number in range(count)]
