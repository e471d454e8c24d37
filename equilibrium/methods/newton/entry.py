"""Free entry when profit is linear in the capacities.

Capacities are shares of peak demand, and profits are shares of annual cost. Each technology's
range has two pieces: contracted MW from its lower limit to the contract's volume limit, and
merchant MW from there to its upper limit. Either piece may be empty.
"""

from dataclasses import dataclass, replace

import numpy as np

from equilibrium.methods.newton.positions import Positions
from kkt.market import Array

# A technology's place: even at one of its three edges, odd on the piece between two.
LAST_PLACE = 4
MOST_DAMPING = 1e12


@dataclass(frozen=True, eq=False)
class EntryModel:
    edges: Array  # (3, technologies)
    capacity: Array  # (technologies,)
    profit: Array  # (2, technologies) on each piece
    slopes: Array  # (2, technologies, technologies)
    weights: Array  # (technologies,) annual costs, which put the profits in one currency

    def residual(self) -> float:
        """The largest incentive to enter or leave, as far as there is room to act on it."""
        lowest, middle, highest = self.edges
        contracted, merchant = self.capacity + self.profit
        wanted = middle.clip(merchant, contracted).clip(lowest, highest)
        return float(np.abs(wanted - self.capacity).max(initial=0.0))

    def length(self, step: Array) -> float:
        return float(np.abs(step / np.maximum(self.capacity, 1.0)).max(initial=0.0))

    def pull(self, step: Array, arriving: bool = False) -> tuple[float, float]:
        """What the MW of a step would earn at this point, and how fast that changes along it."""
        middle, each = self.edges[1], np.arange(len(step))
        above = np.where(self.capacity == middle, (step > 0) != arriving, self.capacity > middle)
        piece, money = above.astype(int), self.weights * step
        return money @ self.profit[piece, each], money @ self.slopes[piece, each] @ step

    def step_within(self, radius: float, least_damping: float) -> tuple[Array, float]:
        """The capacities of the least damped step that is no longer than the radius."""
        weak, strong, best = least_damping, MOST_DAMPING, self.capacity
        damping = weak
        while strong > 1.3 * weak:
            capacity = self.solve(damping)
            if capacity is not None and self.length(capacity - self.capacity) <= radius:
                strong, best = damping, capacity
            else:
                weak = damping
            damping = (weak * strong) ** 0.5
        return best, strong

    def at(self, capacity: Array) -> "EntryModel":
        """The same lines, seen from other capacities."""
        profit = self.profit + self.slopes @ (capacity - self.capacity)
        return replace(self, capacity=capacity, profit=profit)

    def through(self, other: "EntryModel") -> "EntryModel":
        """This model, shifted so that it gives the other's profit at the other's capacity."""
        return replace(self, profit=other.profit - self.slopes @ (other.capacity - self.capacity))

    def solve(self, damping: float, may_be_unstable: bool = False) -> Array | None:
        """Capacities at which profit equals damping x their relative change, by Murty's rule.

        None if the damping is too weak to turn the step the way that investors would move,
        unless an unstable point will do.
        """
        count, edges = len(self.capacity), self.edges
        each = np.arange(count)
        slopes = self.slopes - np.diag(damping / np.maximum(self.capacity, 1.0))
        # On an edge, even where two coincide: the slopes of plant that is not built do not count.
        place = 2 * (self.capacity > edges).sum(axis=0) - (self.capacity != edges).all(axis=0)
        place, seen = place.clip(0, LAST_PLACE), set()
        while place.tobytes() not in seen:
            seen.add(place.tobytes())
            free, piece = place % 2 == 1, np.minimum(place // 2, 1)
            step = np.where(free, 0.0, edges[place // 2, each] - self.capacity)
            matrix = -slopes[piece, each][free][:, free]
            if (sign := np.linalg.slogdet(matrix).sign) == 0 or (sign < 0 and not may_be_unstable):
                return None
            step[free] = np.linalg.solve(matrix, (self.profit + slopes @ step)[piece, each][free])
            capacity = np.where(free, self.capacity + step, edges[place // 2, each])
            moves = self._moves(place, capacity, self.profit + slopes @ step)
            if not moves.any():
                return capacity
            first = np.flatnonzero(moves)[0]
            place[first] += moves[first]
        return None

    def _moves(self, place: Array, capacity: Array, profit: Array) -> Array:
        """By how many places each technology should move."""
        moves = np.zeros(len(place), dtype=int)
        for index, here in enumerate(place):
            edges, edge = self.edges[:, index], here // 2
            if here % 2:
                moves[index] = int(capacity[index] > edges[edge + 1]) - (
                    capacity[index] < edges[edge]
                )
                continue
            above = edges.searchsorted(edges[edge], side="right") - 1
            below = edges.searchsorted(edges[edge], side="left") - 1
            if above < 2 and profit[above, index] > 0:
                moves[index] = 2 * above + 1 - here
            elif below >= 0 and profit[below, index] < 0:
                moves[index] = 2 * below + 1 - here
        return moves


@dataclass(frozen=True, eq=False)
class Step:
    model: EntryModel
    capacity: Array  # at its end
    damping: float
    positions: Positions | None = None  # in a contract market; the model holds them

    @property
    def move(self) -> Array:
        return self.capacity - self.model.capacity
