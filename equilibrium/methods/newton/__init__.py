"""Newton's method on the capacities, with dispatch smoothed less and less.

profits.py   each investor's risk-adjusted profit and its slopes, in every pricing regime
trading.py   the contract market that profits.py needs under `market` pricing
probe.py     one round: dispatch, then profits, scaled
entry.py     free entry when profit is linear, which gives the step
path.py      how far to step, and how fast to reduce the smoothing
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equilibrium.dispatch.cluster import open_dispatcher
from equilibrium.methods.base import Attempt, Round, Settings
from equilibrium.methods.newton.path import Path, PathSettings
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
    with open_dispatcher(market, settings.threads, settings.client) as dispatcher:
        prober = Prober(dispatcher)
        history: list[Round] = []
        best: Probe | None = None
        final = final_smoothing(settings.tolerance)
        for probe in _probes(prober, settings.start, final):
            residual = probe.residual()
            history.append(Round(len(history) + 1, residual, probe.dispatch.capacity))
            settings.on_round(history[-1])
            done = probe.smoothing == final and residual <= 0.1 * settings.tolerance
            if done or best is None or residual < best.residual():
                best = probe
            if done:
                break
        assert best is not None
        return Attempt(prober.point(best), len(history), tuple(history))


def final_smoothing(tolerance: float) -> float:
    return max(1e-3 * tolerance, LEAST_SMOOTHING)


def _probes(prober: Prober, start: Array | None, final: float) -> Iterator[Probe]:
    if start is not None:
        yield from Path(prober, NEAR_START, prober.scaled(start), final)
    guess = prober.scaled(_first_guess(prober.market))
    if sum(scenario.steps for scenario in prober.market.scenarios) >= MANY_STEPS:
        yield from Path(prober, _for_many_steps(prober), guess, final)
    for tactic in RESTARTS:
        yield from Path(prober, tactic, guess, final)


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
