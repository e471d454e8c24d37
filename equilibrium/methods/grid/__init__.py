"""The paper's method: equilibria along a grid of one technology's capacity.

fit.py        which technology that is, or why the method does not fit
curve.py      the other technologies' risk-neutral response, which every design shares
design.py     the technology's profit on that curve, under one contract and risk attitude
crossings.py  where that profit changes sign, refined
"""

import logging

from equilibrium.economics.certificate import certify
from equilibrium.economics.first_stage import settle
from equilibrium.economics.outlook import SharedPrices
from equilibrium.methods.base import Attempt, Equilibrium, Settings, Stability
from equilibrium.methods.budget import StoppedError
from equilibrium.methods.grid.crossings import Search
from equilibrium.methods.grid.curve import Curve
from equilibrium.methods.grid.design import Design
from equilibrium.methods.grid.fit import gridded_technology
from kkt.market import Market
from kkt.point import Point

logger = logging.getLogger(__name__)


def solve(market: Market, settings: Settings) -> Attempt:
    """The point is that of the stable equilibrium nearest to the risk-neutral capacity."""
    index = gridded_technology(market)
    curve = Curve(market, index, settings)
    search = Search(curve, Design(market, index), settings)
    found: list[Equilibrium] = []
    best = None
    try:
        for response, stability in search.crossings():
            point = _settled(market, response)
            residual = certify(market, point).residual
            found.append(Equilibrium(point.capacity, stability, residual))
            distance = abs(point.capacity[index] - curve.neutral_capacity)
            rank = (max(residual, settings.tolerance), stability is Stability.UNSTABLE, distance)
            if best is None or rank < best[0]:
                best = rank, point
    except StoppedError:
        if search.nearest is None:
            raise
    assert search.nearest is not None
    point = best[1] if best else _settled(market, curve.point(search.nearest))
    if search.unsolved:
        logger.warning(
            "The other technologies' response did not converge at %d of the grid's %d points, "
            "so it may have missed an equilibrium.",
            search.unsolved,
            len(search.history),
        )
    return Attempt(point, len(search.history), tuple(search.history), equilibria=tuple(found))


def _settled(market: Market, response: Point) -> Point:
    prices = SharedPrices.slack(market)._replace(capacity=SharedPrices.of(response).capacity)
    return settle(market, response.capacity, response.operations, prices)
