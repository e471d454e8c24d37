"""The named types of contract. Each is a function from its keys to its payout.

A type's parameters are the keys that it takes, and those with no default are required. Three
others stand for the contract's `technology`: `plant`, or `generator` or `store` if it must be one.
`plants` stands for every technology, by name.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from equilibrium.case.finance import annuity
from equilibrium.case.leg_keys import LegKeys
from kkt.market import DAYS_PER_YEAR, KW_PER_MW, Store, Technology
from kkt.payout import (
    CapacityPrice,
    DailySpread,
    Index,
    Kink,
    Leg,
    NetRevenue,
    Payout,
    PriceSum,
    Side,
)

PLANTS = ("plant", "generator", "store")
TYPES: dict[str, Callable[..., Payout]] = {}


class Plant(NamedTuple):
    row: int  # among the market's technologies
    technology: Technology


def contract_type(build: Callable[..., Payout]) -> Callable[..., Payout]:
    TYPES[build.__name__] = build
    return build


@cache
def parameters(kind: str) -> dict[str, bool]:
    """Each of a type's parameters, and whether the user must give it."""
    found = inspect.signature(TYPES[kind]).parameters
    return {name: each.default is each.empty and name != "plants" for name, each in found.items()}


@contract_type
def cap_and_floor(
    plant: Plant,
    floor_rate: float | None = None,
    cap_rate: float | None = None,
    floor_per_kw_year: float | None = None,
    cap_per_kw_year: float | None = None,
    floor_sharing: float = 0.0,
    cap_sharing: float = 0.0,
    term_years: float | None = None,
    max_payment_per_kw_year: float | None = None,
) -> Payout:
    def level(rate: float | None, per_kw: float | None) -> float | None:
        if rate is not None:
            return annuity(plant.technology.financing, rate, term_years)
        return None if per_kw is None else per_kw * KW_PER_MW

    kinks, topped_up = [], 1 - floor_sharing
    if (floor := level(floor_rate, floor_per_kw_year)) is not None:
        kinks.append(Kink("below_floor", Side.BELOW, floor, topped_up))
        if max_payment_per_kw_year is not None and topped_up:
            exhausted = floor - max_payment_per_kw_year * KW_PER_MW / topped_up
            kinks.append(Kink("beyond_payment_limit", Side.BELOW, exhausted, -topped_up))
    if (cap := level(cap_rate, cap_per_kw_year)) is not None:
        kinks.append(Kink("above_cap", Side.ABOVE, cap, cap_sharing - 1))
    return Payout(legs=(Leg(NetRevenue(plant.row), kinks=tuple(kinks)),))


@contract_type
def revenue_cfd(plant: Plant, strike_per_kw_year: float) -> Payout:
    return Payout(strike_per_kw_year * KW_PER_MW, (Leg(NetRevenue(plant.row), -1.0),))


@contract_type
def fixed_payment(strike_per_kw_year: float) -> Payout:
    return Payout(strike_per_kw_year * KW_PER_MW)


@contract_type
def spread_cfd(
    strike_per_mwh: float, spread_hours: float, round_trip_efficiency: float = 1.0
) -> Payout:
    spread = DailySpread(spread_hours, round_trip_efficiency)
    return Payout(strike_per_mwh * spread_hours * DAYS_PER_YEAR, (Leg(spread, -1.0),))


@contract_type
def index_storage_credit(
    store: Plant, strike_per_mwh: float, spread_hours: float, round_trip_efficiency: float = 1.0
) -> Payout:
    assert isinstance(store.technology, Store)
    duration, derating = store.technology.duration_hours, store.technology.derating
    spread = Leg(DailySpread(spread_hours, round_trip_efficiency), -duration / spread_hours)
    return Payout(
        duration * DAYS_PER_YEAR * strike_per_mwh, (spread, Leg(CapacityPrice(), -derating))
    )


@contract_type
def output_cfd(generator: Plant, strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh, generator.row), -1.0),))


@contract_type
def custom(
    legs: Sequence[LegKeys], plants: Mapping[str, Plant], plant: Plant | None = None
) -> Payout:
    """Each leg starts as the line through its first two points, and bends at each inner one."""
    constant, built = 0.0, []
    for number, keys in enumerate(legs):
        index: Index
        if keys.spread_hours is None:
            named = plants[keys.technology] if keys.technology else plant
            assert named is not None
            index = NetRevenue(named.row)
        else:
            index = DailySpread(keys.spread_hours, keys.round_trip_efficiency)
        levels, payouts = np.array(keys.points).T * KW_PER_MW
        slopes = np.diff(payouts) / np.diff(levels)
        kinks = (
            Kink(f"above_point_{number}_{point}", Side.ABOVE, float(levels[point]), float(bend))
            for point, bend in enumerate(np.diff(slopes), 1)
            if bend
        )
        constant += float(payouts[0] - slopes[0] * levels[0])
        built.append(Leg(index, float(slopes[0]), tuple(kinks)))
    return Payout(constant, tuple(built))


@contract_type
def future(strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh), 1.0),))


@contract_type
def call_option(strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh, excess_only=True), 1.0),))


@contract_type
def unit_contingent(generator: Plant, strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh, generator.row), 1.0),))
