"""A market and a scenario, in the form that the kernel takes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.kernel import layout
from equilibrium.economics.checks.scales import peak_demand
from kkt.market import HOURS_PER_YEAR, Array, Market, Pricing, Scenario

# The balance always gives way by this share of peak demand per price scale. That keeps prices
# continuous in the capacities, even where demand is not flexible.
LEAST_ELASTICITY = 1e-8
NO_POWER = 1e-30


@dataclass(frozen=True, eq=False)
class Fleet:
    """What the kernel needs of a market besides its scenarios."""

    generators: int
    duration: Array  # (stores,) hours
    charge_efficiency: Array  # (stores,)
    discharge_efficiency: Array  # (stores,)
    movable: NDArray[np.intp]  # the technologies whose capacity is not fixed
    market: Market  # without its scenarios
    peak: float  # MW
    price_scale: float  # $/MWh

    @classmethod
    def of(cls, market: Market) -> "Fleet":
        stores, technologies = market.stores, market.technologies
        cap = max(float(s.price_cap.max()) for s in market.scenarios) or 1.0
        costs = [t.annual_cost / HOURS_PER_YEAR for t in technologies if t.annual_cost > 0]
        return cls(
            generators=len(market.generators),
            duration=np.array([s.duration_hours for s in stores], dtype=float),
            charge_efficiency=np.array([s.charge_efficiency for s in stores], dtype=float),
            discharge_efficiency=np.array([s.discharge_efficiency for s in stores], dtype=float),
            movable=np.flatnonzero([not t.is_fixed for t in technologies]),
            market=replace(market, scenarios=()),
            peak=peak_demand(market),
            price_scale=float(np.clip(min(costs, default=1e-3 * cap), 1e-6 * cap, cap)),
        )


@dataclass(frozen=True, eq=False)
class Request:
    """As in `Dispatcher.run`."""

    capacity: Array  # (technologies,) MW
    smoothing: float
    elasticity: float = 0.0


def kernel_problem(
    fleet: Fleet, scenario: Scenario, request: Request, anchor: Array
) -> layout.Problem:
    generators, capacity = fleet.generators, request.capacity
    lowest, highest = price_range(scenario)
    availability = np.array(scenario.availability, order="C")
    injection, cost = np.empty((2, generators + layout.MARKET_ROWS, scenario.steps))
    np.multiply(capacity[:generators, None], availability, out=injection[:generators])
    injection[generators:-1] = -scenario.fixed_demand, -scenario.flexible_demand
    cost[:generators], cost[generators:-1] = scenario.variable_cost, -scenario.price_cap
    injection[-1], cost[-1] = fleet.peak, highest + fleet.price_scale
    cost *= injection != 0
    return layout.Problem(
        generators=generators,
        hours=np.array(scenario.hours),
        availability=availability,
        injection=injection,
        cost=cost,
        variable_cost=np.array(scenario.variable_cost, order="C"),
        power=np.maximum(capacity[generators:], NO_POWER),
        duration=fleet.duration,
        charge_efficiency=fleet.charge_efficiency,
        discharge_efficiency=fleet.discharge_efficiency,
        mean_hours=float(scenario.hours.mean()),
        smoothing=request.smoothing,
        accuracy=_accuracy(fleet, request),
        peak=fleet.peak,
        price_scale=fleet.price_scale,
        barrier_weight=_barrier_weight(fleet, capacity),
        elasticity=(LEAST_ELASTICITY + request.elasticity) * fleet.peak / fleet.price_scale,
        anchor=anchor.clip(lowest, highest),
        price_range=(lowest, highest),
    )


def price_range(scenario: Scenario) -> tuple[float, float]:
    """Beyond this range a price is not unique, and the range's end serves as well."""
    return float(scenario.variable_cost.min(initial=0.0)), float(scenario.price_cap.max())


def _barrier_weight(fleet: Fleet, capacity: Array) -> Array:
    """Less for a plant far above peak demand, whose barrier would swamp the market."""
    weight = fleet.price_scale / np.maximum(capacity / (3 * fleet.peak), 1.0)
    generators, stores = weight[: fleet.generators], weight[fleet.generators :]
    market = [fleet.price_scale] * layout.MARKET_ROWS
    return np.concatenate([generators, market, stores.repeat(layout.ROWS_PER_STORE)])


def _accuracy(fleet: Fleet, request: Request) -> float:
    """A Newton step leaves an error of about its square. A contract market magnifies that."""
    delicate = fleet.market.pricing is Pricing.MARKET or request.elasticity > 0
    return max(request.smoothing**0.5 * (0.003 if delicate else 1.0), 1e-7)
