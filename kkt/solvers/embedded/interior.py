"""A predictor-corrector interior-point method: fast, and sure only on monotone problems."""

from collections.abc import Iterator

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier, Iterate

_MOST_STEPS = 100
_MOST_SHORT_STEPS = 8
_SHORT = 0.05
_TO_BOUNDARY = 0.99
PROX = 1.0
POW = 1.0
FIRST = 1.0
MARGIN = 0.5
FLOOR = 0.0
CAP = 1.0


def interior_point(barrier: Barrier, start: Array) -> Iterator[tuple[Array, float]]:
    """Yields each point, with a measure of how far it is from a solution."""
    x = barrier.inside(start, MARGIN)
    values = barrier.problem.functions.values(x)
    point = barrier.centred(x, FIRST * max(1.0, float(np.abs(values).mean())))
    short_steps = 0
    for _ in range(_MOST_STEPS):
        imbalance = barrier.imbalance(point)
        distance = max(_mean_product(point), float(np.abs(imbalance).max()))
        yield point.x, distance
        if distance < 1e-14 or short_steps == _MOST_SHORT_STEPS:
            return
        step = _mehrotra_step(barrier, point, imbalance)
        length = min(1.0, _TO_BOUNDARY * point.room(step))
        point = point.moved(step, length)
        short_steps = short_steps + 1 if length < _SHORT else 0


def _mean_product(point: Iterate) -> float:
    return float(point.products.sum()) / max(len(point.gap), 1)


def _mehrotra_step(barrier: Barrier, point: Iterate, imbalance: Array) -> Iterate:
    mean = _mean_product(point)
    factors = barrier.factor(point, proximal=PROX * min(mean, CAP) ** POW + 1e-12)
    predictor = barrier.step(point, factors, imbalance, -point.products)
    reach = min(1.0, point.room(predictor))
    target = mean * max(FLOOR, (1 - reach) ** 2)
    rise = target - point.products - reach * predictor.products
    return barrier.step(point, factors, imbalance, rise)
