"""A predictor-corrector interior-point method: fast, and sure only on monotone problems."""

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier, Iterate, Route
from kkt.solvers.linear import BreakdownError, Factors

_MOST_STEPS = 400
_TO_BOUNDARY = 0.9
_LEAST_CENTRING = 0.1
_CENTRALITY_CORRECTIONS = 3


def interior_point(barrier: Barrier, start: Array, pull: Array) -> Route:
    """Mehrotra's steps, each damped by a proximal term of `pull` x the mean product."""
    x = barrier.inside(start, 0.5)
    values = barrier.problem.functions.values(x)
    point = barrier.centred(x, max(1.0, float(np.abs(values).mean())))
    imbalance = barrier.imbalance(point)
    patience = 15 + int(np.sqrt(len(x)) / 2)  # larger problems take shorter steps
    least, last_progress = np.inf, 0
    for count in range(_MOST_STEPS):
        mean = _mean_product(point)
        distance = max(mean, float(np.abs(imbalance).max()))
        yield point.x, distance
        if distance < least / 2:
            least, last_progress = distance, count
        if distance < 1e-15 or count > last_progress + patience:
            return
        factors = barrier.factor(point, proximal=pull * min(mean, 1.0) + 1e-12)
        step = _mehrotra_step(barrier, point, factors, imbalance)
        point, imbalance = _advance(barrier, point, step)


def _mean_product(point: Iterate) -> float:
    return float(point.products.sum()) / max(len(point.gap), 1)


def _mehrotra_step(barrier: Barrier, point: Iterate, factors: Factors, imbalance: Array) -> Iterate:
    predictor = barrier.step(point, factors, imbalance, -point.products)
    reach = min(1.0, point.room(predictor))
    target = _mean_product(point) * max(_LEAST_CENTRING, (1 - reach) ** 2)
    rise = target - point.products - reach * predictor.products
    step = barrier.step(point, factors, imbalance, rise)
    return _lengthened(barrier, point, factors, step, target)


def _lengthened(
    barrier: Barrier, point: Iterate, factors: Factors, step: Iterate, target: float
) -> Iterate:
    """Gondzio's corrections: bring the products that would block a longer step near the target."""
    room = point.room(step)
    for _ in range(_CENTRALITY_CORRECTIONS):
        if room >= 1:
            break
        aim = min(1.0, 1.5 * room + 0.1)
        products = point.moved(step, aim).products
        rise = np.maximum(np.clip(products, target / 10, target * 10) - products, -10 * target)
        longer = step.moved(barrier.step(point, factors, np.zeros_like(point.x), rise), 1 / aim)
        if point.room(longer) < 1.01 * room:
            break
        step, room = longer, point.room(longer)
    return step


def _advance(barrier: Barrier, point: Iterate, step: Iterate) -> tuple[Iterate, Array]:
    """As far along the step as the bounds and the functions' domains allow."""
    length = min(1.0, _TO_BOUNDARY * point.room(step))
    while length > 1e-12:
        ahead = point.moved(step, length)
        imbalance = barrier.imbalance(ahead)
        if np.isfinite(imbalance).all():
            return ahead, imbalance
        length /= 2
    raise BreakdownError
