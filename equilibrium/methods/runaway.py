"""After a method has failed: is there a finite equilibrium, or does entry never stop?

An index contract pays whatever is built. It can then pay for endless entry, and draw a method
after it, though there is also an equilibrium in which nobody signs. So the search starts from the
market with no contract, and lifts a ceiling on capacity in stages.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from equilibrium.economics.endless_entry import (
    GLUT,
    glut_causes,
    market_size,
    may_never_stop,
)
from equilibrium.economics.scales import peak_demand
from equilibrium.methods.base import Attempt, Method, Settings
from kkt.market import Array, Market

if TYPE_CHECKING:
    from equilibrium.methods.newton.probe import Probe

# Times the market's size, above the mix with no contract. Profit may dip below zero only briefly.
CEILINGS = (*(2.0**power for power in range(-5, 3)), 40.0, GLUT)
GLUT_TOLERANCE = 1e-4  # rounding grows with capacity, and the profit sought is far above this
UNFADING = 0.9  # of a profit is left at ten times the capacity, if it lasts for ever


class EndlessEntryError(Exception):
    """Its text names the cause."""


def second_look(market: Market, method: Method, settings: Settings) -> Iterator[Attempt]:
    """The method again, from beside a finite equilibrium if one is found."""
    if not may_never_stop(market):
        return
    from equilibrium.methods import newton  # loads numba

    least, most = market.capacity_limits
    size = market_size(market, peak_demand(market))
    search = replace(settings, tolerance=GLUT_TOLERANCE, start=None)
    finite = np.where(np.isinf(most), CEILINGS[-3] * size, most)
    start = newton.solve(
        replace(market, contracts=()).confined(least, finite), search
    ).point.capacity
    ceilings = [np.where(np.isinf(most), start + times * size, most) for times in CEILINGS]
    held = []  # a probe at each ceiling that holds entry back
    for ceiling in ceilings:
        probe = newton.find(market.confined(least, ceiling), replace(search, start=start))[0]
        if probe.dispatch.is_predicted or not probe.residual <= GLUT_TOLERANCE:
            break
        start = probe.dispatch.capacity
        if not (np.isinf(most) & (start >= ceiling)).any():
            yield method(market, replace(settings, start=start))
            return
        held.append(probe)
    if len(held) >= len(ceilings) - 1 and (cause := _cause(market, held, ceilings)):
        raise EndlessEntryError(cause)


def _cause(market: Market, held: Sequence["Probe"], ceilings: Sequence[Array]) -> str | None:
    """Why entry never stops, from the probes that the ceilings held back, all but perhaps one."""
    least, most = market.capacity_limits
    *_, lower, previous, _ = ceilings[: len(held)]
    negligible, capacity = GLUT_TOLERANCE, held[-1].dispatch.capacity
    if len(held) < len(ceilings):  # the glut defeated the search: is profit fading?
        unlimited = np.flatnonzero(np.isinf(most[least < most]))
        negligible = max(negligible, UNFADING * float(held[-2].found.profit[:, unlimited].max()))
    grown = capacity > previous
    links = list(market.interconnectors)  # one may be far smaller than the plant that it serves
    grown[links] = (capacity > lower)[links]
    return glut_causes(held[-1].valuation, np.flatnonzero(grown).tolist(), negligible)
