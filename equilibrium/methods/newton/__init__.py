"""Newton's method on the capacities, with dispatch smoothed less and less.

exchange.py      a contract market in scaled form, which trading.py clears
positions.py     that market with volumes and risk weights held
designs.py       a store's free design, as two more unknowns
prober.py        one round: a dispatch, then the profits and slopes of probe.py
entry.py         free entry when profit is linear, which gives the step
hedged_entry.py  the same with a contract market, as one system
path.py          how far to step, how fast to reduce the smoothing, and when to stop
remedies.py      what makes a market hard, and the answer to each cause
roots.py         a root of free entry within a box, stable or not, by the measure of violation.py
atlas.py         accounts at any mix, predicted from those of known mixes
continuation.py  many markets that differ only in the first stage
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from equilibrium.dispatch.cluster import open_dispatcher
from equilibrium.economics.endless_entry import GLUT, lasting_profit, market_size
from equilibrium.methods.base import Attempt, Round, Settings
from equilibrium.methods.newton.path import Path, follow
from equilibrium.methods.newton.probe import Probe, final_smoothing
from equilibrium.methods.newton.prober import Prober
from equilibrium.methods.newton.remedies import Cause, Remedies
from kkt.market import HOURS_PER_YEAR, Array, Market

NEAR_SMOOTHING, NEAR_ROUNDS = 1e-3, 60  # from a given start
MOST_STALLS = 20
AFRESH = 3  # stalls, after which the point reached may be what misleads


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
        best = follow(settings.budget.allowed(probes), 0.3 * settings.tolerance, final)
        del probes  # the path holds other dispatches, each as large as the point
        return best, Attempt(prober.point(best), len(history), tuple(history))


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


def near_probes(prober: Prober, start: Array, smoothing: float, final: float) -> Iterator[Probe]:
    """A short search, from (technologies,) MW that should be close to an equilibrium."""
    foreseen = Remedies.foreseen(prober)  # but give would lead away from a good start
    remedies = Remedies() if foreseen.gives_way else foreseen
    yield from islice(Path(prober, remedies, prober.scaled(start), smoothing, final), NEAR_ROUNDS)
    remedies.found(Cause.POOR_START)


def _probes(prober: Prober, start: Array | None, final: float) -> Iterator[Probe]:
    if start is not None:
        yield from near_probes(prober, start, NEAR_SMOOTHING, final)
    remedies, guess = Remedies.foreseen(prober), prober.scaled(_first_guess(prober.market))
    path = None
    while remedies.stalls < MOST_STALLS:
        if path is None or remedies.stalls % AFRESH == 0 or not np.isfinite(path.base.residual):
            path = Path(prober, remedies, guess, 0.3 if remedies.gives_way else 1.0, final)
        else:  # just above where it stalled, and further up each time
            path.back_up(min(max(30 * path.base.smoothing, 10.0 ** (remedies.stalls % 4 - 5)), 1.0))
        yield from path
        remedies.stalled(path.base)


def _first_guess(market: Market) -> Array:
    """Candidate generators share the mean demand equally, and stores share half of it.

    A start from fewer scenarios saves no work, and one from fewer steps loses the stores.
    """
    demand, availability = 0.0, np.zeros(len(market.generators))
    for scenario in market.scenarios:
        weights = scenario.probability * scenario.annual_hours / HOURS_PER_YEAR
        demand += float(weights @ (scenario.fixed_demand + scenario.flexible_demand))
        availability += scenario.availability @ weights
    candidates = sum(not generator.is_fixed for generator in market.generators)
    generators = demand / max(candidates, 1) / np.maximum(availability, 0.1)
    stores = [0.5 * demand / len(market.stores) for _ in market.stores]
    return np.concatenate([generators, stores])
