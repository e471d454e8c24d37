"""A market and a scenario, in the form that the kernel takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.kernel import layout
from equilibrium.economics.scales import peak_demand
from kkt.market import HOURS_PER_YEAR, Array, Market, Pricing, Scenario
from kkt.payout import DailySpread, PriceSum

# The balance always gives way by this share of peak demand per price scale. That keeps prices
# continuous in the capacities, even where demand is not flexible.
LEAST_ELASTICITY = 1e-8
BASE_PRICE = 10.0  # price scales; about where prices stop being ordinary and start being scarce
NO_POWER = 1e-30  # MW; a smaller store is not built


@dataclass(frozen=True, eq=False)
class Fleet:
    """What the kernel needs of a market besides its scenarios."""

    generators: int
    movable: NDArray[np.intp]  # the technologies whose capacity is not fixed
    market: Market  # without its scenarios
    peak: float  # MW
    price_scale: float  # $/MWh

    @classmethod
    def of(cls, market: Market) -> "Fleet":
        technologies = market.technologies
        cap = max(float(s.price_cap.max()) for s in market.scenarios) or 1.0
        costs = [t.annual_cost / HOURS_PER_YEAR for t in technologies if t.annual_cost > 0]
        return cls(
            generators=len(market.generators),
            movable=np.flatnonzero([not t.is_fixed for t in technologies]),
            market=replace(market, scenarios=()),
            peak=peak_demand(market),
            price_scale=float(np.clip(min(costs, default=1e-3 * cap), 1e-6 * cap, cap)),
        )

    @property
    def has_consumer_account(self) -> bool:
        return bool(self.market.contracts) or self.market.complete_risk_trading

    @cached_property
    def sums(self) -> list[PriceSum]:
        return [index for index in self.market.price_indices if isinstance(index, PriceSum)]

    @cached_property
    def spreads(self) -> list[DailySpread]:
        return [index for index in self.market.price_indices if isinstance(index, DailySpread)]


@dataclass(frozen=True, eq=False)
class Request:
    """As in `Dispatcher.run`."""

    capacity: Array  # (technologies,) MW
    smoothing: float
    elasticity: float = 0.0


def kernel_problem(fleet: Fleet, request: Request) -> layout.Problem:
    generators, stores, capacity = fleet.generators, fleet.market.stores, request.capacity
    size = np.concatenate([capacity[:generators], [-1.0, -1.0, fleet.peak]])
    power = capacity[generators:]
    is_built = power > NO_POWER
    return layout.Problem(
        generators=generators,
        stores=len(stores),
        rows=layout.row_count(generators, len(stores)),
        size=size,
        direction=np.sign(size),
        power=power * is_built,
        counted=np.where(is_built, power, 1.0),
        by_slot=np.argsort(~is_built, kind="stable"),
        built=int(is_built.sum()),
        rings=1 + int((~is_built).sum()),
        duration=np.array([s.duration_hours for s in stores], dtype=float),
        stored=np.array([s.charge_efficiency for s in stores], dtype=float),
        drawn=np.array([1 / s.discharge_efficiency for s in stores], dtype=float),
        barrier_weight=_barrier_weight(fleet, capacity),
        smoothing=float(request.smoothing),
        accuracy=_accuracy(fleet, request),
        peak=fleet.peak,
        price_scale=fleet.price_scale,
        price_slack=10 * request.smoothing * fleet.price_scale,
        least_give=LEAST_ELASTICITY * fleet.peak / fleet.price_scale,
        relative_give=request.elasticity * fleet.peak,
        base_price=BASE_PRICE * fleet.price_scale,
    )


def kernel_ledger(fleet: Fleet) -> layout.Ledger:
    always = fleet.generators + layout.MARKET_ROWS - 1  # the backstop, whose limit is always one
    sums = fleet.sums
    return layout.Ledger(
        accounts=len(fleet.market.technologies) + len(sums) + fleet.has_consumer_account,
        sums=len(sums),
        keeps_price_changes=bool(fleet.spreads),
        has_consumer=fleet.has_consumer_account,
        row=np.array([always if s.generator is None else s.generator for s in sums], dtype=np.intp),
        strike=np.array([s.strike for s in sums], dtype=float),
        threshold=np.array([s.strike if s.excess_only else -np.inf for s in sums], dtype=float),
        changes=2 + len(fleet.movable),
        movable=fleet.movable,
    )


def kernel_source(scenario: Scenario) -> layout.Source:
    return layout.Source(
        steps=scenario.steps,
        hours=scenario.hours,
        fixed_demand=scenario.fixed_demand,
        flexible_demand=scenario.flexible_demand,
        price_cap=scenario.price_cap,
        availability=scenario.availability,
        variable_cost=scenario.variable_cost,
        mean_hours=float(scenario.hours.mean()),
        # Beyond this range a price is not unique, and the range's end serves as well.
        lowest_price=float(scenario.variable_cost.min(initial=0.0)),
        highest_price=float(scenario.price_cap.max()),
    )


def _barrier_weight(fleet: Fleet, capacity: Array) -> Array:
    """Less for a plant far above peak demand, whose barrier would swamp the market."""
    weight = fleet.price_scale / np.maximum(capacity / (3 * fleet.peak), 1.0)
    generators, stores = weight[: fleet.generators], weight[fleet.generators :]
    market = [fleet.price_scale] * layout.MARKET_ROWS
    return np.concatenate([generators, market, stores.repeat(layout.ROWS_PER_STORE)])


def _accuracy(fleet: Fleet, request: Request) -> float:
    """A Newton step leaves an error of about its square. A contract market magnifies that."""
    delicate = fleet.market.pricing is Pricing.MARKET
    return max(
        request.smoothing**0.5 * (0.003 if delicate else 0.3 if request.elasticity else 1.0), 1e-7
    )
