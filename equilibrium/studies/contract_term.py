"""One number of a contract: the case at each value, and the values that are worth trying."""

import json
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, get_args, get_type_hints

import numpy as np

from equilibrium.case import Case, schema
from equilibrium.case.build import build_contract
from equilibrium.case.contract_rules import RATES, SUMS
from equilibrium.case.document import as_list
from equilibrium.case.finance import annuity, internal_rate_of_return
from equilibrium.files.keys import Document, Section
from equilibrium.files.ranges import FINITE, LARGEST, Range
from equilibrium.studies.supported_technology import SupportedTechnology
from kkt.market import KW_PER_MW, Array, Contract, Pricing

Path = tuple[str | int, ...]

FLOORS, CAPS = zip(RATES, SUMS, strict=True)
VOLUMES = ("min_volume_per_mw", "max_volume_per_mw")
LOWEST_RATE = -0.99
# Narrower than the schema's ranges, whose ends give no usable contract.
USABLE = dict.fromkeys(RATES, (LOWEST_RATE, 1.0)) | {
    "term_years": (1.0, 100.0),
    "spread_hours": (0.1, 12.0),
    "round_trip_efficiency": (0.01, 1.0),
}
SCANNED = 41
MULTIPLES = 2.0 ** np.arange(-6, 6.5, 0.5)  # of a typical size, where a key has no bound
TYPICAL_HOURS = 1000.0  # a year, on which a strike per MWh is paid
CLOSEST_POINTS = 1e-3  # of their distance in the case
DIGITS = 13  # so that a value that just repays the annual cost does not pass it by one bit


@dataclass(frozen=True, eq=False)
class Term:
    supported: SupportedTechnology  # whose capacity it is to set
    keys: Document  # of the contract
    path: Path  # within those keys

    @property
    def key(self) -> str:
        return dotted("contracts", self.supported.contract_name, *self.path)

    @property
    def is_floor_rate(self) -> bool:
        return self.path == ("floor_rate",)

    @property
    def is_signed(self) -> bool:
        """Whether the contract is one that each MW of the supported technology takes or leaves."""
        is_own = self.keys.get("technology") == self.supported.name
        return is_own and self.keys["pricing"] != Pricing.MARKET

    @property
    def valid_value(self) -> float:
        return float(np.clip(0.5, *self._bounds)) if self._given is None else self._given

    @property
    def preferred(self) -> float | None:
        """Among values that do equally well. A floor or a cap takes the idlest instead."""
        return None if self.path[0] in FLOORS + CAPS else self._given

    def case_at(self, value: float) -> Case:
        return self.supported.with_contract(_changed(self.keys, self.path, value))

    def contract_at(self, value: float) -> Contract:
        """Much cheaper than the case."""
        market = self.supported.case.to_market()
        keys = schema.Contract.model_validate(_changed(self.keys, self.path, value))
        schemes = [scheme.name for scheme in market.schemes]
        return build_contract(self.supported.contract_name, keys, market.technologies, schemes)

    @cached_property
    def limit(self) -> tuple[float, str]:
        """The MW beyond which no value can take the technology, and the key that says so."""
        limits = [(self.supported.technology.max_capacity, "max_capacity_mw")]
        if self.is_signed and self.path != ("max_volume_mw",):
            limits += [(self.keys.get("max_volume_mw", math.inf), "the contract's max_volume_mw")]
        for scheme in self.supported.case.to_market().schemes if self.is_signed else ():
            if scheme.name == self.keys.get("scheme"):
                limits += [(scheme.max_volume, f"schemes.{scheme.name}.max_volume_mw")]
        return min(limits, key=lambda limit: limit[0])

    def scan(self, net_revenue: Array, target_mw: float) -> Array:
        """Values in order, given the (technologies, scenarios) $/MW-year that plant earns."""
        low, high = self._bounds
        if self.path[0] in FLOORS + CAPS:
            return self._scan_levels(net_revenue)
        if low > -LARGEST and high < LARGEST:
            return np.unique(np.linspace(low, high, SCANNED))
        sizes = self._typical_size(target_mw) * MULTIPLES
        return np.unique(np.clip([*-sizes, 0.0, *sizes, self.valid_value], low, high))

    def rounded(self, value: float) -> float:
        low, high = self._bounds
        return min(max(float(f"{value:.{DIGITS}g}"), low), high)

    def words(self, value: float, decimals: int = 4) -> str:
        if self.is_floor_rate:
            return f"a floor of {value:.{decimals}%}"
        return f"{self.key} = {value:.6g}"

    def _scan_levels(self, net_revenue: Array) -> Array:
        """A floor or a cap bends the payout only among the revenues. It starts where it is idle."""
        plants = self.supported.case.to_market().technologies
        row = [plant.name for plant in plants].index(self.keys["technology"])
        (low, high), revenue = self._bounds, net_revenue[row]
        if self.path[0] in RATES:
            financing = plants[row].financing
            assert financing is not None
            years = self.keys.get("term_years", financing.lifetime_years)
            financing = replace(financing, lifetime_years=years)
            bottom, top = annuity(financing, low), annuity(financing, high)
            within = np.clip(revenue, bottom, top)
            levels = np.linspace(within.min(), within.max(), SCANNED)
            values = [internal_rate_of_return(x, financing) if x > bottom else low for x in levels]
        else:
            values = list(np.linspace(revenue.min(), revenue.max(), SCANNED) / KW_PER_MW)
            far = MULTIPLES[-1] * max(plants[row].annual_cost, *np.abs(revenue)) / KW_PER_MW
            low, high = np.clip([-far, far], low, high)
        if self.path[0] in FLOORS:
            # A traded floor is scanned at the merchant prices, and its own may be lower.
            ends = [high] if self.is_signed else [low, high]
            return np.unique(np.clip([*values, *ends], low, high))
        return np.unique(np.clip([low, *values, high], low, high))[::-1]

    def _typical_size(self, target_mw: float) -> float:
        name, cost = str(self.path[-1]), self.supported.technology.annual_cost
        sizes = {"_per_mw": 1.0, "_mw": target_mw, "_per_mwh": cost / TYPICAL_HOURS}
        by_unit = (size for unit, size in sizes.items() if name.endswith(unit))
        return next(by_unit, cost / KW_PER_MW) or 1.0

    @cached_property
    def _given(self) -> float | None:
        found: Any = self.keys
        for part in self.path:
            found = found.get(part) if isinstance(part, str) else as_list(found)[part]
        return None if found is None else float(found)

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """The key's own range, narrowed by the keys that it must stay above or below."""
        name = self.path[-1]
        if isinstance(name, int):
            return self._point_bounds()
        allowed = schema_range(schema.Contract, name) or FINITE
        low, high = USABLE.get(name, (allowed.low, allowed.high))
        keys = dict(zip(VOLUMES, (0.0, 1.0), strict=True)) | self.keys
        # A limit on the consumer must leave holders free not to trade.
        must_hold_zero = name in VOLUMES and "max_volume_mw" in keys
        for lower, upper in (RATES, SUMS, VOLUMES):
            if name == lower:
                high = 0.0 if must_hold_zero else keys.get(upper, high)
            elif name == upper:
                low = 0.0 if must_hold_zero else keys.get(lower, low)
        return min(low, high), high

    def _point_bounds(self) -> tuple[float, float]:
        """A payout may be anything. An index stays between those of the points beside it."""
        leg, point, is_payout = (part for part in self.path if isinstance(part, int))
        if is_payout:
            return -LARGEST, LARGEST
        indices = [index for index, _ in as_list(self.keys["legs"])[leg]["points"]]
        before, own, after = [-2 * LARGEST, *indices, 2 * LARGEST][point : point + 3]
        return before + CLOSEST_POINTS * (own - before), after - CLOSEST_POINTS * (after - own)


@cache
def schema_range(section: type[Section], name: str) -> Range | None:
    """None for a key that is not a number."""
    parts = [get_type_hints(section, include_extras=True).get(name)]
    for part in parts:
        if isinstance(owner := getattr(getattr(part, "func", None), "__self__", None), Range):
            return owner
        parts += get_args(part)
    return None


def dotted(*path: str | int) -> str:
    """As `--set` takes it: a part with a dot in it goes in quotes."""
    parts = map(str, path)
    return ".".join(json.dumps(p, ensure_ascii=False) if {*p} & {*".'\""} else p for p in parts)


def _changed(keys: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    part, rest = path[0], path[1:]
    if isinstance(part, str):
        return keys | {part: _changed(keys.get(part), rest, value)}
    return [_changed(x, rest, value) if n == part else x for n, x in enumerate(as_list(keys))]
