"""Newton's method on the capacities, with dispatch smoothed less and less.

exchange.py      a contract market in scaled form, which trading.py clears
probe.py         one round: dispatch, then profits and their slopes, scaled
entry.py         free entry when profit is linear, which gives the step
path.py          how far to step, how fast to reduce the smoothing, and when to stop
continuation.py  many markets that differ only in the first stage
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equilibrium.dispatch.cluster import open_dispatcher
from equilibrium.economics.endless_entry import GLUT, lasting_profit, market_size
from equilibrium.methods.base import Attempt, Round, Settings
from equilibrium.methods.newton.path import Path, PathSettings, follow
from equilibrium.methods.newton.probe import Elasticity, Probe, Prober
from kkt.market import Array, Market

# Each runs only if those before it stall.
RESTARTS = (
    PathSettings(first_smoothing=1.0, fastest_fall=0.03, give=Elasticity(), patience=150),
    PathSettings(first_smoothing=1.0, fastest_fall=0.1, give=Elasticity(softness=0.1, least=1e-3)),
    PathSettings(
        first_smoothing=1.0, fastest_fall=0.1, give=Elasticity(softness=0.1, clearing=1e-5)
    ),
    PathSettings(
        first_smoothing=0.1, fastest_fall=0.2, give=Elasticity(1.0, least=1e-2, clearing=1e-2)
    ),
    PathSettings(
        first_smoothing=1.0, fastest_fall=0.3, give=Elasticity(1.0, least=1e-4, clearing=1e-4)
    ),
    PathSettings(
        first_smoothing=0.01, fastest_fall=0.3, give=Elasticity(0.01, least=1e-5, clearing=1e-6)
    ),
    PathSettings(
        first_smoothing=0.3, fastest_fall=0.5, give=Elasticity(clearing=0.1), patience=150
    ),
)
NEAR_START = replace(RESTARTS[0], first_smoothing=1e-3, patience=20)
WITH_MANY_STEPS = replace(RESTARTS[0], patience=60, damping=3.0, caution=2.0, spread=0.01, memory=3)
MANY_STEPS = 2000  # over all scenarios
ENOUGH_FLEXIBILITY = 0.025  # of peak demand
LEAST_SMOOTHING = 1e-12


def solve(market: Market, settings: Settings) -> Attempt:
    return find(market, settings)[1]


def find(market: Market, settings: Settings) -> tuple[Probe, Attempt]:
    with open_dispatcher(market, settings.threads, settings.client) as dispatcher:
        prober = Prober(dispatcher, market)
        history: list[Round] = []

        def record(probe: Probe) -> Probe:
            settings.record(history, probe.residual, probe.dispatch.capacity)
            return probe

        final = final_smoothing(settings.tolerance)
        probes = map(record, _until_runaway(prober, _probes(prober, settings.start, final)))
        best = follow(settings.budget.allowed(probes), 0.1 * settings.tolerance, final)
        return best, Attempt(prober.point(best), len(history), tuple(history))


def final_smoothing(tolerance: float) -> float:
    return max(1e-3 * tolerance, LEAST_SMOOTHING)


def _until_runaway(prober: Prober, probes: Iterator[Probe]) -> Iterator[Probe]:
    """No restart cures entry that something pays for at any size."""
    unlimited = np.isinf(prober.limits[2])
    glut = GLUT * market_size(prober.market, prober.fleet.peak)
    for probe in probes:
        yield probe
        capacity = unlimited * probe.dispatch.capacity
        if capacity.max(initial=0.0) > glut:
            is_paid_for = lasting_profit(probe.valuation) > 0
            if (capacity > np.where(is_paid_for, glut, GLUT * glut)).any():
                return


def _probes(prober: Prober, start: Array | None, final: float) -> Iterator[Probe]:
    if start is not None:
        yield from Path(prober, NEAR_START, prober.scaled(start), final)
    guess = prober.scaled(_first_guess(prober.market))
    if sum(scenario.steps for scenario in prober.market.scenarios) >= MANY_STEPS:
        yield from Path(prober, _for_many_steps(prober), guess, final)
    for restart in RESTARTS:
        yield from Path(prober, restart, guess, final)


def _for_many_steps(prober: Prober) -> PathSettings:
    """Many steps give profit many small kinks, so the mean of nearby slopes predicts a step better
    than one point's. With few steps that mean misleads. The ramp stands in for flexible demand."""
    scenarios, fleet = prober.market.scenarios, prober.fleet
    flexible = sum(s.probability * float(s.flexible_demand.mean()) for s in scenarios)
    cap = max(fleet.price_scale, *(float(s.price_cap.max()) for s in scenarios))
    ramp = max(ENOUGH_FLEXIBILITY - flexible / fleet.peak, 0.0) * fleet.price_scale / cap
    return replace(WITH_MANY_STEPS, give=Elasticity(ramp=ramp))


def _first_guess(market: Market) -> Array:
    """Candidate generators share the mean demand equally, and stores share half of it."""
    demand, availability = 0.0, np.zeros(len(market.generators))
    for scenario in market.scenarios:
        weights = scenario.probability * scenario.hours / scenario.hours.sum()
        demand += weights @ (scenario.fixed_demand + scenario.flexible_demand)
        availability += scenario.availability @ weights
    candidates = sum(not generator.is_fixed for generator in market.generators)
    generators = demand / max(candidates, 1) / np.maximum(availability, 0.1)
    stores = [0.5 * demand / len(market.stores) for _ in market.stores]
    return np.concatenate([generators, stores])
