"""The named types of contract. Each is a function from its keys to its payout.

A type's parameters are the keys that it takes, and those with no default are required. Three
others stand for the contract's `technology`: `plant`, or `generator` or `store` if it must be one.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from equilibrium.case.finance import annuity
from kkt.market import Technology
from kkt.payout import Kink, Leg, NetRevenue, Payout, PriceSum, Side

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
    """Each of a type's parameters, and whether it is required."""
    found = inspect.signature(TYPES[kind]).parameters
    return {name: each.default is each.empty for name, each in found.items()}


@contract_type
def cap_and_floor(
    plant: Plant,
    floor_rate: float | None = None,
    cap_rate: float | None = None,
    floor_sharing: float = 0.0,
    cap_sharing: float = 0.0,
) -> Payout:
    financing, kinks = plant.technology.financing, []
    if floor_rate is not None:
        kinks.append(
            Kink("below_floor", Side.BELOW, annuity(financing, floor_rate), 1 - floor_sharing)
        )
    if cap_rate is not None:
        kinks.append(Kink("above_cap", Side.ABOVE, annuity(financing, cap_rate), cap_sharing - 1))
    return Payout(legs=(Leg(NetRevenue(plant.row), kinks=tuple(kinks)),))


@contract_type
def future(strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh), 1.0),))


@contract_type
def call_option(strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh, excess_only=True), 1.0),))


@contract_type
def unit_contingent(generator: Plant, strike_per_mwh: float) -> Payout:
    return Payout(legs=(Leg(PriceSum(strike_per_mwh, generator.row), 1.0),))
