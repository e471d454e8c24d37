"""A market and a scenario, in the form that the kernel takes."""

import numpy as np
from numpy.typing import NDArray

from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.kernel import layout, workspace
from equilibrium.dispatch.request import NO_POWER, Request
from equilibrium.economics import rents
from equilibrium.economics.margins import emission_rates, export_value, price_range
from equilibrium.economics.scales import SMALL_AGENT
from kkt.market import HOURS_PER_YEAR, Array, Pricing, Scenario

# The balance always gives way by this share of peak demand per price scale. That keeps prices
# continuous in the capacities, even where demand is not flexible.
LEAST_ELASTICITY = 1e-8
BASE_PRICE = 10.0  # price scales; about where prices stop being ordinary and start being scarce
# Curvature given to every share, over its barrier weight. It bounds the cancellation in the
# elimination. The row sums of a leaking store cancel too, by its loss x its duration squared.
STIFFNESS, LEAK_STIFFNESS = 1e-8, 1e-7
CROWD_STIFFNESS = 1e-5  # three stores or more can pass energy round, which cancels far more


def kernel_problem(fleet: Fleet, request: Request) -> layout.Problem:
    market, generators, capacity = fleet.market, fleet.generators, request.capacity
    stores, links = market.designed(request.design).stores, list(market.interconnectors)
    owner, power = np.array([*range(generators), *links], dtype=np.intp), capacity[generators:]
    is_built, usual_rate = power > NO_POWER, fleet.usual_rate
    cap = market.carbon_cap / HOURS_PER_YEAR if fleet.has_cap else 0.0
    cap_size = max(cap / (usual_rate * fleet.peak), SMALL_AGENT)
    # Each row's MW at a share and a limit of one, and its t/MWh.
    signed, demand = np.append(capacity[:generators], -capacity[links]), fleet.demand
    size = np.append(np.bincount(fleet.row, signed), [-1.0, -1.0, fleet.peak]).astype(float)
    rate = np.bincount(fleet.row[:generators], emission_rates(market), len(size)).astype(float)
    rate, emitted = rate * (size != 0), rate * size
    if fleet.has_cap:  # half of this row would fill the cap, so its price stays above zero
        unused = 2 * cap_size * fleet.peak * usual_rate
        size, rate, emitted = (
            np.append(size, 0),
            np.append(rate, usual_rate),
            np.append(emitted, unused),
        )
    weight = _barrier_weight(fleet, np.abs(size[:demand]), len(size) - demand, power)
    stiffness = np.full(len(weight), STIFFNESS if is_built.sum() < 3 else CROWD_STIFFNESS)
    throughput = [min(1.0, *s.design) if s.choice else 0.0 for s in stores]  # MW per MW, at most
    store_give = request.leeway.balance * is_built * throughput
    store_give /= np.maximum(power / fleet.peak, 1.0)  # or a vast store would supply the market
    ramp = (
        request.leeway.balance / min(cap_size, 1.0) ** 0.5
    )  # steps can be far longer than a low cap
    leakage = [s.self_discharge * s.duration_hours**2 for s in stores]
    stiffness[len(size) + 2 :: layout.ROWS_PER_STORE] += LEAK_STIFFNESS * np.array(leakage)

    def by_store(field: str) -> Array:
        return np.array([getattr(store, field) for store in stores], dtype=float)

    return layout.Problem(
        generators=generators,
        units=len(owner),
        demand=demand,
        stores=len(stores),
        first_store=len(size),
        rows=len(weight),
        duals=1 + len(stores) + fleet.has_cap,
        size=size,
        direction=np.sign(size),
        owner=owner,
        row=fleet.row,
        part=signed / np.where(size != 0, size, 1.0)[fleet.row],
        power=power * is_built,
        counted=np.where(is_built, power, 1.0),
        by_slot=np.argsort(~is_built, kind="stable"),
        built=int(is_built.sum()),
        rings=1 + int((~is_built).sum()),
        duration=by_store("duration_hours"),
        charge_ratio=by_store("charge_ratio"),
        running_cost=by_store("variable_cost"),
        leaks=any(leakage),
        stored=by_store("charge_efficiency"),
        drawn=1 / by_store("discharge_efficiency"),
        barrier_weight=weight,
        stiffness=stiffness * weight,
        smoothing=float(request.smoothing),
        least_smoothing=np.append(
            np.zeros(len(size)), request.least_smoothing(generators).repeat(layout.ROWS_PER_STORE)
        ),
        accuracy=_accuracy(fleet, request),
        peak=fleet.peak,
        price_scale=fleet.price_scale,
        price_slack=10 * request.smoothing * fleet.price_scale,
        least_give=LEAST_ELASTICITY * fleet.peak / fleet.price_scale,
        relative_give=request.leeway.balance * fleet.peak,
        base_price=BASE_PRICE * fleet.price_scale,
        stores_give=bool(store_give.any()),
        store_give=store_give,
        has_cap=fleet.has_cap,
        cap=cap,
        rate=rate,
        emitted=emitted,
        usual_rate=usual_rate,
        cap_give=fleet.has_cap * max(ramp, request.leeway.cap) * fleet.peak,
        cap_size=min(cap_size, 1.0),
    )


def kernel_ledger(fleet: Fleet, varied: NDArray[np.intp]) -> layout.Ledger:
    """`varied` are the generators by whose costs to differentiate."""
    market, sums, designs = fleet.market, fleet.sums, len(fleet.market.design_choices)
    always = len(fleet.row)
    accounts = len(market.technologies) + 2 * designs + fleet.has_cap + len(sums)
    accounts += fleet.has_consumer_account
    parts = len(market.technologies) + np.arange(2 * designs)
    cause = np.concatenate([[0, 0], fleet.movable, parts, varied]).astype(np.intp)
    return layout.Ledger(
        accounts=accounts,
        rate=np.pad(emission_rates(market) * fleet.has_cap, (0, accounts - fleet.generators)),
        designs=designs,
        designed=np.array([*market.design_choices], dtype=np.intp) - fleet.generators,
        sums=len(sums),
        keeps_price_changes=bool(fleet.spreads),
        has_consumer=fleet.has_consumer_account,
        unit=np.array(
            [always if s.generator is None else s.generator for s in sums], dtype=np.intp
        ),
        strike=np.array([s.strike for s in sums], dtype=float),
        threshold=np.array([s.strike if s.excess_only else -np.inf for s in sums], dtype=float),
        changes=len(cause),
        first_design=2 + len(fleet.movable),
        first_cost=len(cause) - len(varied),
        cause=cause,
    )


def kernel_source(fleet: Fleet, scenario: Scenario) -> layout.Source:
    market, hours, cycles = fleet.market, scenario.hours, scenario.cycles
    step_at, first_block = workspace.cut_into_lanes(cycles)
    availability, cost = scenario.availability, scenario.variable_cost
    if links := list(market.interconnectors):
        availability = np.vstack([availability, availability[links]])
        cost = np.vstack([cost, export_value(market, scenario)])
    kept = np.array([1 - store.self_discharge for store in market.stores]).reshape(-1, 1)
    retention = (
        np.array([rents.retention(s, hours) for s in market.stores])
        if (kept < 1).any()
        else np.broadcast_to(kept, (len(kept), len(hours)))
    )
    lowest, highest = price_range(market, scenario)
    rates, annual_hours = emission_rates(market), scenario.annual_hours
    return layout.Source(
        blocks=len(step_at),
        cycles=len(cycles),
        step_at=step_at,
        first_block=first_block,
        repeats=np.array([annual_hours[cycle.start] / hours[cycle.start] for cycle in cycles]),
        hours=hours,
        fixed_demand=scenario.fixed_demand,
        flexible_demand=scenario.flexible_demand,
        price_cap=scenario.price_cap,
        availability=availability,
        variable_cost=cost,
        retention=retention,
        mean_hours=float(hours.mean()),
        lowest_price=lowest,
        highest_price=highest,
        # At this price, nothing that emits would run.
        highest_allowance_price=float((highest - lowest) / rates[rates > 0].min(initial=np.inf)),
    )


def _barrier_weight(fleet: Fleet, units: Array, market_rows: int, stores: Array) -> Array:
    """Less for a plant far above peak demand, whose barrier would swamp the market."""
    capacity = np.concatenate([units, np.zeros(market_rows), stores.repeat(layout.ROWS_PER_STORE)])
    return fleet.price_scale / np.maximum(capacity / (3 * fleet.peak), 1.0)


def _accuracy(fleet: Fleet, request: Request) -> float:
    """A Newton step leaves an error of about its square. A contract market magnifies that."""
    delicate = fleet.market.pricing is Pricing.MARKET
    return max(
        request.smoothing**0.5 * (0.003 if delicate else 0.3 if request.leeway.balance else 1.0),
        1e-7,
    )
