"""Newton's method on the capacities, following the dispatch's barrier down to zero."""

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatcher
from equilibrium.methods.base import Attempt, Round, Settings
from equilibrium.methods.newton.entry import EntryModel
from equilibrium.methods.newton.probe import Probe, Prober
from kkt.market import Array, Market

N = dict(mu0=1.0, ratio=0.03, kappa=1.0, radius=0.5, most=300, k2=1., pw=2, lost=1e9, lm=0.3, min=0.6, ls=20, over=0.5, under=0.5, log=False)


def solve(market: Market, settings: Settings) -> Attempt:
    with Dispatcher(market, settings.threads) as dispatcher:
        prober = Prober(dispatcher)
        fleet = dispatcher.fleet
        start = first_guess(market) if settings.start is None else settings.start
        capacity = np.clip(start[fleet.movable] / fleet.peak, prober.edges[0], prober.edges[2])
        final = max(1e-3 * settings.tolerance, 1e-11)
        history = []
        base = best = prober.probe(capacity, N["mu0"], None)
        radius, ratio = N["radius"], N["ratio"]
        weight = prober.cost_scale / prober.investors.money

        def probe(capacity, smoothing, tag):
            nonlocal best
            trial = prober.probe(capacity, smoothing, base)
            history.append(Round(len(history) + 1, trial.residual(), trial.dispatch.capacity))
            settings.on_round(history[-1])
            if trial.residual() < best.residual():
                best = trial
            if N["log"]:
                print(f"{len(history):3d} mu {smoothing:.0e} rad {radius:.0e} damp {damping:.0e} len {size(capacity-base.capacity,base):.1e} {tag} res {trial.residual():.1e} its {trial.dispatch.iterations/len(market.scenarios):.1f}", capacity.round(5), trial.profit[0,:,0].round(6))
            return trial

        def pull(model, step, arriving):
            middle = model.edges[1]
            merchant = (model.capacity > middle) | ((model.capacity == middle) & ((step > 0) != arriving))
            piece, each = merchant.astype(int), np.arange(len(step))
            return (weight * step) @ model.profit[piece, each], (weight * step) @ model.slopes[piece, each] @ step

        while len(history) < N["most"]:
            if base.residual() <= 0.1 * settings.tolerance and base.smoothing == final:
                best = base
                break
            smoothing = base.smoothing
            model = base.model(smoothing)
            least = max(LEAST_DAMPING, N["lm"] * smoothing)
            capacity, damping = bounded_step(model, 1.0, least, pull)
            decrement = pull(model, capacity - base.capacity, False)[0]
            smoothing = float(np.clip(max(decrement / N["kappa"], N["k2"] * model.residual() ** N["pw"]), max(final, ratio * smoothing), smoothing))
            if smoothing > N["min"] * base.smoothing and smoothing > final:
                smoothing = base.smoothing
            least = max(LEAST_DAMPING, N["lm"] * smoothing)
            model = base.model(smoothing)
            capacity, damping = bounded_step(model, radius, least, pull)
            step = capacity - base.capacity
            trial = probe(capacity, smoothing, "step")
            if smoothing < base.smoothing:
                if trial.model(smoothing).residual() > max(N["lost"], 3 * base.model(base.smoothing).residual()) and smoothing < 0.3 * base.smoothing:
                    ratio = (smoothing / base.smoothing) ** 0.5
                    continue
                ratio = max(N["ratio"], ratio**1.5)
            first = pull(model, step, False)[0]
            low, high, t = 0.0, 1.0, 1.0
            if smoothing == base.smoothing:
                for k in range(N["ls"]):
                    value, slope = pull(trial.model(smoothing), step, True)
                    if value >= -N["over"] * first and (k == 0 or value <= N["under"] * first):
                        break
                    if trial.residual() <= 0.1 * settings.tolerance:
                        break
                    low, high = (t, high) if value > 0 else (low, t)
                    guess = t - value / slope if slope < 0 else -1
                    margin = 0.1 * (high - low)
                    t = guess if low + margin < guess < high - margin else (low + high) / 2
                    trial = probe(base.capacity + t * step, smoothing, f"{t:.2f}")
            radius = min(1.0, 2 * radius) if t == 1 else max(radius / 4, min(radius, 2 * t * size(step, base)))
            base = trial
        return Attempt(prober.point(best), len(history), tuple(history))


LEAST_DAMPING = 1e-7


def size(step, base):
    return float(np.abs(step / np.maximum(1, base.capacity)).max(initial=0.0))


def bounded_step(model: EntryModel, radius: float, least, pull):
    def attempt(damping):
        capacity = model.solve(damping)
        return capacity if capacity is not None and size(capacity - model.capacity, model) <= radius and pull(model, capacity - model.capacity, False)[0] >= 0 else None

    if (capacity := attempt(least)) is not None:
        return capacity, least
    weak, strong, capacity = least, 1e12, model.capacity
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
