"""Newton's method on the capacities, following the dispatch's barrier down to zero."""

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatcher
from equilibrium.methods.base import Attempt, Round, Settings
from equilibrium.methods.newton.entry import EntryModel
from equilibrium.methods.newton.probe import Probe, Prober
from kkt.market import Array, Market

N = dict(mu0=1.0, ratio=0.03, kappa=1.0, radius=0.5, most=300, acc=1.0, log=False)


def solve(market: Market, settings: Settings) -> Attempt:
    with Dispatcher(market, settings.threads) as dispatcher:
        prober = Prober(dispatcher)
        fleet = dispatcher.fleet
        start = first_guess(market) if settings.start is None else settings.start
        capacity = np.clip(start[fleet.movable] / fleet.peak, prober.edges[0], prober.edges[2])
        final = max(1e-3 * settings.tolerance, 1e-11)
        history = []
        base = best = prober.probe(capacity, N["mu0"], None)
        radius = N["radius"]
        for number in range(1, N["most"]):
            history.append(Round(number, base.residual(), base.dispatch.capacity))
            settings.on_round(history[-1])
            if base.residual() <= 0.1 * settings.tolerance and base.smoothing == final:
                best = base
                break
            smoothing = base.smoothing
            model = base.model(smoothing)
            capacity, damping = bounded_step(model, radius)
            if damping == LEAST_DAMPING:
                step = capacity - base.capacity
                decrement = abs(step @ ((model.slopes[0] @ step) * prober.cost_scale)) / prober.investors.money
                smoothing = float(np.clip(decrement / N["kappa"], max(final, N["ratio"] * smoothing), smoothing))
                model = base.model(smoothing)
                capacity, damping = bounded_step(model, radius)
            trial = prober.probe(capacity, smoothing, base)
            length = size(capacity - base.capacity, base)
            corrected = model.through(trial.model(smoothing)).solve(damping)
            error = np.inf if corrected is None else size(corrected - capacity, base) / max(length, 1e-13)
            ok = error < N["acc"] or smoothing < base.smoothing or length < 1e-12
            if N["log"]:
                print(f"{number:3d} mu {smoothing:.0e} rad {radius:.0e} damp {damping:.0e} len {length:.1e} err {error:.2f} {'ok' if ok else '  '} res {trial.residual():.1e} its {trial.dispatch.iterations/len(market.scenarios):.1f}", capacity.round(5), trial.profit[0,:,0].round(6))
            if not ok:
                radius = length * float(np.clip(0.5 / error, 0.1, 0.5))
                continue
            if smoothing == base.smoothing:
                radius = min(1.0, max(radius if error < 0.5 else 0, length * float(np.clip(0.5 / max(error,1e-9), 0.7, 4))))
            base = trial
            if base.residual() < best.residual():
                best = base
        return Attempt(prober.point(best), len(history), tuple(history))


LEAST_DAMPING = 1e-7


def size(step, base):
    return float(np.abs(step / np.maximum(1, base.capacity)).max(initial=0.0))


def bounded_step(model: EntryModel, radius: float):
    def attempt(damping):
        capacity = model.solve(damping)
        return capacity if capacity is not None and size(capacity - model.capacity, model) <= radius else None

    if (capacity := attempt(LEAST_DAMPING)) is not None:
        return capacity, LEAST_DAMPING
    weak, strong, capacity = LEAST_DAMPING, 1e20, model.capacity
    while strong > 1.3 * weak:
        middle = (weak * strong) ** 0.5
        if (found := attempt(middle)) is None:
            weak = middle
        else:
            strong, capacity = middle, found
    return capacity, strong


def first_guess(market: Market) -> Array:
    """Candidate generators share the mean demand equally, and stores a part of it."""
    demand, availability = 0.0, np.zeros(len(market.generators))
    for scenario in market.scenarios:
        weights = scenario.probability * scenario.hours / scenario.hours.sum()
        demand += weights @ (scenario.fixed_demand + scenario.flexible_demand)
        availability += scenario.availability @ weights
    candidates = max(sum(not t.is_fixed for t in market.generators), 1)
    generators = demand / candidates / np.maximum(availability, 0.1)
    return np.concatenate([generators, np.full(len(market.stores), 0.5 * demand / max(len(market.stores), 1))])
