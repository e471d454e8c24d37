"""The capacities that the loop moves, as shares of peak demand above each technology's least.

Where a contract's volume is limited, profit jumps as capacity passes the limit. So that capacity
moves as two tranches, each with a continuous profit: up to the limit, and merchant beyond it.
A duration or a charge ratio that is free moves as one more tranche, by its logarithm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equilibrium.economics.regimes import regime_of
from equilibrium.economics.scales import Scales
from kkt.market import Array, Market

DESIGN_SCALE = 0.3  # a design moves as the capacity of a store of this share of peak demand would


@dataclass(frozen=True, eq=False)
class Tranches:
    owner: NDArray[np.intp]  # (tranches,) the technology
    quantity: NDArray[np.intp]  # (tranches,) among the capacities, then the parts of each design
    may_sign: NDArray[np.bool_]  # (tranches,) a zero-premium or negotiated contract
    base: Array  # (tranches,) the width of its technology's tranche below it
    width: Array  # (tranches,)
    cost: Array  # (tranches,) annual, against the mean of all technologies
    least_capacity: Array  # (technologies,) MW
    most_capacity: Array  # (technologies,) MW
    design_range: Array  # (2, design choices, 2) the least and the most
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
                    sizes = np.array([low - least, high - low]) / scales.power
                    rows.append((index, index, may_sign, *sizes))
        choices = market.design_choices
        ranges = np.reshape([(c.least, c.most) for c in choices.values()], (-1, 2, 2)).swapaxes(
            0, 1
        )
        widths = DESIGN_SCALE * np.log(ranges[1] / ranges[0]).ravel()
        for part in np.flatnonzero(widths):
            rows.append((list(choices)[part // 2], len(limits) + part, False, 0.0, widths[part]))
        owner, quantity, signs, base, width = np.array(rows, dtype=float).reshape(-1, 5).T
        return cls(
            owner=owner.astype(np.intp),
            quantity=quantity.astype(np.intp),
            may_sign=signs.astype(bool),
            base=base,
            width=width,
            cost=scales.annual_cost[owner.astype(np.intp)] / scales.mean_annual_cost,
            least_capacity=market.capacity_limits[0],
            most_capacity=market.capacity_limits[1],
            design_range=ranges,
            peak=scales.power,
        )

    def capacity(self, sizes: Array) -> Array:
        """(technologies,) MW. One whose tranches are full is exactly at its limit."""
        total, has_room = (part[: len(self.least_capacity)] for part in self._totals(sizes))
        capacity = self.least_capacity + self.peak * total
        return np.where(has_room, np.minimum(capacity, self.most_capacity), self.most_capacity)

    def design(self, sizes: Array) -> Array:
        """(design choices, 2)"""
        (least, most), (total, _) = self.design_range, self._totals(sizes)
        growth = np.exp(total[len(self.least_capacity) :] / DESIGN_SCALE)
        return np.minimum(least * growth.reshape(-1, 2), most)

    def _totals(self, sizes: Array) -> tuple[NDArray[np.number], NDArray[np.number]]:
        """By quantity: the sum of its tranches, and how many of them have room."""
        count = len(self.least_capacity) + self.design_range[0].size
        spare = sizes < self.width
        return np.bincount(self.quantity, sizes, count), np.bincount(self.quantity, spare, count)

    def sizes(self, capacity: Array) -> Array:
        """With each design in the middle of its range."""
        sizes = (capacity - self.least_capacity)[self.owner] / self.peak - self.base
        return self.within(np.where(self.quantity == self.owner, sizes, self.width / 2))

    def spread(self, by_technology: Array, by_design: Array) -> Array:
        """(tranches,) from (technologies,) and (design choices, 2) values."""
        return np.append(by_technology, by_design)[self.quantity]

    def within(self, sizes: Array) -> Array:
        return np.clip(sizes, 0.0, self.width)

    def reach(self, sizes: Array, step: Array) -> float:
        """The multiple of the step that meets a limit."""
        room, moving = np.where(step > 0, self.width - sizes, sizes), step != 0
        return float((room[moving] / np.abs(step[moving])).min(initial=np.inf))

    def pull(self, sizes: Array, profit: Array) -> Array:
        """Each profit against its own cost, as far as there is room to act on it."""
        return np.clip(profit / self.cost, -sizes, self.width - sizes)
