"""The capacities that the loop moves, as shares of peak demand above each technology's least.

Where a contract's volume is limited, profit jumps as capacity passes the limit. So that capacity
moves as two tranches, each with a continuous profit: up to the limit, and merchant beyond it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equilibrium.economics.regimes import regime_of
from equilibrium.economics.scales import Scales
from kkt.market import Array, Market


@dataclass(frozen=True, eq=False)
class Tranches:
    owner: NDArray[np.intp]  # (tranches,) the technology
    may_sign: NDArray[np.bool_]  # (tranches,) a zero-premium or negotiated contract
    base: Array  # (tranches,) the width of its technology's tranche below it
    width: Array  # (tranches,)
    cost: Array  # (tranches,) annual, against the mean of all technologies
    least_capacity: Array  # (technologies,) MW
    most_capacity: Array  # (technologies,) MW
    peak: float  # MW

    @classmethod
    def of(cls, market: Market, scales: Scales) -> "Tranches":
        limits = regime_of(market).signing_limits()
        rows = []
        for index, technology in enumerate(market.technologies):
            least, most = technology.min_capacity, technology.max_capacity
            edge = min(max(limits[index], least), most)
            for may_sign, low, high in ((True, least, edge), (False, edge, most)):
                if high > low:
                    rows.append((index, may_sign, low - least, high - low))
        owner, signs, base, width = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(
            owner=owner.astype(np.intp),
            may_sign=signs.astype(bool),
            base=base / scales.power,
            width=width / scales.power,
            cost=scales.annual_cost[owner.astype(np.intp)] / scales.mean_annual_cost,
            least_capacity=market.capacity_limits[0],
            most_capacity=market.capacity_limits[1],
            peak=scales.power,
        )

    def capacity(self, sizes: Array) -> Array:
        """(technologies,) MW. One whose tranches are full is exactly at its limit."""
        count = len(self.least_capacity)
        capacity = self.least_capacity + self.peak * np.bincount(self.owner, sizes, count)
        has_room = np.bincount(self.owner, sizes < self.width, count) > 0
        return np.where(has_room, np.minimum(capacity, self.most_capacity), self.most_capacity)

    def sizes(self, capacity: Array) -> Array:
        return self.within((capacity - self.least_capacity)[self.owner] / self.peak - self.base)

    def within(self, sizes: Array) -> Array:
        return np.clip(sizes, 0.0, self.width)

    def reach(self, sizes: Array, step: Array) -> float:
        """The multiple of the step that meets a limit."""
        room, moving = np.where(step > 0, self.width - sizes, sizes), step != 0
        return float((room[moving] / np.abs(step[moving])).min(initial=np.inf))

    def pull(self, sizes: Array, profit: Array) -> Array:
        """Each profit against its own cost, as far as there is room to act on it."""
        return np.clip(profit / self.cost, -sizes, self.width - sizes)
