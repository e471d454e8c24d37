"""What makes a market hard for Newton's method, and the answer to each cause."""

import logging
from enum import Enum

import numpy as np

from equilibrium.methods.newton.probe import Elasticity, Probe
from equilibrium.methods.newton.prober import Prober

logger = logging.getLogger(__name__)

MANY_STEPS = 2000  # over all scenarios
ENOUGH_FLEXIBILITY = 0.025  # of peak demand
MOST_GIVE = 0.05  # of peak demand; with more, a scarcity price takes many rounds to rise
LEAST_TIGHTNESS = 0.01  # with less give than this share, prices jump again
RAMP = 2.0  # the give, over the root of the smoothing; a ramp must span the longest step
CAP_RAMP = 0.5  # the share of that for a carbon cap, whose price creeps with more
LOOSENING, MOST_LOOSENING = 10.0, 1000.0  # of the give: at each stall, and in all


class Cause(Enum):
    """Each is logged with its remedy, when it is first found."""

    JUMPS = "Prices jump with capacity, so markets give way around the last round's prices."
    SMALL_KINKS = "Profit has many small kinks, so each step averages the slopes of nearby rounds."
    SWINGS = "Prices and capacities chase each other, so capacities settle before prices move on."
    CREEP = "Prices creep towards their level while capacities rest, so markets give way less."
    LOST = "A step left the path far behind, so the smoothing rises again."
    FAR = "Capacities keep moving one way along a flat valley, so the steps grow longer."
    STIFF = "The path has stalled with profits left, so it goes on with more give in markets."
    SLACK = "The path has stalled with a market out of balance, so that market gives way less."
    POOR_START = "The given start leads nowhere, so the search starts from its own guess."


class Remedies:
    """The causes found so far on one path, and how far markets give way because of them."""

    def __init__(self) -> None:
        self.causes: set[Cause] = set()
        self.stalls, self._tightness = 0, 1.0
        self._loosening = np.ones(2)  # of the power balance, and of the shared prices' markets

    @classmethod
    def foreseen(cls, prober: Prober) -> "Remedies":
        """For a search from afar. Prices jump unless flexible demand spans many steps."""
        remedies, scenarios = cls(), prober.market.scenarios
        flexible = sum(s.probability * float(s.flexible_demand.mean()) for s in scenarios)
        is_long = sum(scenario.steps for scenario in scenarios) >= MANY_STEPS
        is_flexible = flexible >= ENOUGH_FLEXIBILITY * prober.fleet.peak
        remedies.found(Cause.SMALL_KINKS if is_long and is_flexible else Cause.JUMPS)
        return remedies

    def found(self, cause: Cause) -> None:
        if cause not in self.causes:
            logger.debug(cause.value)
        self.causes.add(cause)

    @property
    def gives_way(self) -> bool:
        return Cause.JUMPS in self.causes

    @property
    def averages_slopes(self) -> bool:
        """That saves about a quarter of the work on large cases. Across a jump, it misleads."""
        return Cause.SMALL_KINKS in self.causes and not self.gives_way

    def give(self, smoothing: float) -> Elasticity:
        """A carbon cap's price jumps however flexible demand is, so the cap always gives way."""
        ramp, clearing = map(float, self._tightness * self._loosening)
        ramp *= min(RAMP * smoothing**0.5, MOST_GIVE)
        clearing *= Elasticity().clearing
        return Elasticity(ramp * self.gives_way, clearing, CAP_RAMP * ramp, not self.stalls)

    def unsettled(self, probe: Probe) -> float:
        """How far prices still move, whatever the give that a stall has added."""
        loosened = max(self._tightness * float(self._loosening[1]), 1.0)
        return max(probe.dispatch.imbalance, probe.valuation.imbalance / loosened)

    def settling(self, is_creeping: bool) -> None:
        if is_creeping:
            self.found(Cause.CREEP)
        self._tightness *= 0.2 if is_creeping else 2.0
        self._tightness = min(max(self._tightness, LEAST_TIGHTNESS), 1.0)

    def stalled(self, probe: Probe) -> None:
        """The largest error at the last probe says what held the path back."""
        self.found(Cause.JUMPS)
        given_way = np.array([probe.dispatch.imbalance, probe.valuation.given_way])
        if given_way.max() > probe.found.residual():
            self.found(Cause.SLACK)
            self._loosening[given_way.argmax()] /= LOOSENING
        else:
            self.found(Cause.STIFF)
            self._loosening *= [LOOSENING**0.5, LOOSENING]
        self._loosening = self._loosening.clip(1 / MOST_LOOSENING, MOST_LOOSENING)
        self.stalls, self._tightness = self.stalls + 1, 1.0
