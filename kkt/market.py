"""One market, as frozen arrays. Units throughout: MW, MWh, hours, $/MWh and $/MW-year."""

import math
from dataclasses import dataclass, fields
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HOURS_PER_YEAR = 8760.0
KW_PER_MW = 1000.0


class FrozenArrays:
    """Base for dataclasses whose array fields are read-only views of doubles."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                view = np.asarray(value, dtype=np.float64).view()
                view.flags.writeable = False
                object.__setattr__(self, field.name, view)


@dataclass(frozen=True)
class Risk:
    """Value = weight x mean + (1 - weight) x mean of the worst `tail_probability` of outcomes."""

    expectation_weight: float = 1.0
    tail_probability: float = 1.0

    @property
    def is_neutral(self) -> bool:
        return self.expectation_weight == 1.0 or self.tail_probability == 1.0


@dataclass(frozen=True)
class Financing:
    """What an annual cost was derived from. Returns and cap-and-floor levels need it."""

    capex: float  # $/MW
    lifetime_years: float
    wacc: float


@dataclass(frozen=True, kw_only=True)
class Technology:
    """A generator, and the base of a store. Existing plant has equal limits and no cost."""

    name: str
    annual_cost: float = 0.0  # $/MW-year, fixed O&M included
    fixed_om: float = 0.0  # $/MW-year
    min_capacity: float = 0.0
    max_capacity: float = math.inf
    risk: Risk = Risk()
    financing: Financing | None = None

    @property
    def is_fixed(self) -> bool:
        return self.min_capacity == self.max_capacity


@dataclass(frozen=True, kw_only=True)
class Store(Technology):
    duration_hours: float
    charge_efficiency: float
    discharge_efficiency: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(FrozenArrays):
    """One outcome of the second stage. Scenarios may share arrays and may differ in length."""

    name: str
    probability: float
    hours: Array  # (steps,)
    fixed_demand: Array  # (steps,) MW
    flexible_demand: Array  # (steps,) MW
    price_cap: Array  # (steps,) $/MWh
    availability: Array  # (generators, steps), in [0, 1]
    variable_cost: Array  # (generators, steps) $/MWh

    @property
    def steps(self) -> int:
        return len(self.hours)

    @property
    def annual_hours(self) -> Array:
        """(steps,) The hours of a year that each step stands for, as the scenario repeats."""
        return self.hours * (HOURS_PER_YEAR / self.hours.sum())


class ContractType(StrEnum):
    CAP_AND_FLOOR = "cap_and_floor"
    FUTURE = "future"
    CALL_OPTION = "call_option"
    UNIT_CONTINGENT = "unit_contingent"


class Pricing(StrEnum):
    ZERO_PREMIUM = "zero_premium"
    NEGOTIATED = "negotiated"
    MARKET = "market"


class DemandAdjustment(StrEnum):
    REWEIGHT = "reweight"
    RECENTRE = "recentre"
    NONE = "none"


@dataclass(frozen=True, kw_only=True)
class Contract:
    """Each holder receives volume x (payout - premium); the consumer takes the other side."""

    name: str
    type: ContractType
    pricing: Pricing
    technology: int | None = None  # index into Market.technologies of the underlying plant
    holders: tuple[int, ...] = ()  # indices; (technology,) unless the pricing is `market`
    max_volume: float = math.inf  # MW, on the size of the consumer's position
    # Cap and floor. The levels are in $/MW-year and apply to margin less fixed O&M.
    floor: float = -math.inf
    cap: float = math.inf
    floor_sharing: float = 0.0
    cap_sharing: float = 0.0
    investor_bargaining_power: float = 0.5
    # Market contracts.
    strike: float = 0.0  # $/MWh
    min_volume_per_mw: float = 0.0
    max_volume_per_mw: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    scenarios: tuple[Scenario, ...]
    generators: tuple[Technology, ...] = ()
    stores: tuple[Store, ...] = ()
    contracts: tuple[Contract, ...] = ()  # all with the same pricing
    consumer_risk: Risk = Risk()
    demand_adjustment: DemandAdjustment = DemandAdjustment.REWEIGHT

    @property
    def technologies(self) -> tuple[Technology, ...]:
        """Generators, then stores: the order of every array over technologies."""
        return self.generators + self.stores

    @property
    def probabilities(self) -> Array:
        return np.array([scenario.probability for scenario in self.scenarios])

    @property
    def pricing(self) -> Pricing | None:
        return self.contracts[0].pricing if self.contracts else None
