"""Cholesky's method for a ring of blocks, by cyclic reduction.

The ring is cut open into a chain whose last node is a copy of its first. Each pass eliminates
every second node. That ties its two neighbours together and leaves a chain half as long, until
only the ends are left, and they are one node. The work is linear in the number of nodes, and
the nodes of a pass do not depend on each other, so every inner loop runs on vector registers.

Links can be 1e16 times the sum of their row, and a stored diagonal would round that sum away.
So the row sums are stored and eliminated, and a diagonal block is formed only as it is needed
(the device of Grassmann, Taksar and Heyman, 1985).

A node's front has four blocks: its own, its links to the left and to the right, and its row
sum. `Ring.factor[p, i]` is the Cholesky factor's entry for pivot p and column i of the front.
"""

import math

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel.layout import Ring
from kkt.market import Array


@inner
def subtract_product(target: Array, first: Array, second: Array) -> None:
    for k in range(len(target)):
        target[k] -= first[k] * second[k]


@inner
def scale(target: Array, factor: Array) -> None:
    for k in range(len(target)):
        target[k] *= factor[k]


@inner
def split(chain: Array, links: int, odd: Array) -> None:
    """Move the odd nodes out of a chain, and close up the others."""
    for k in range(len(odd)):
        odd[k] = chain[2 * k + 1]
        chain[k + 1] = chain[2 * k + 2]
    chain[links - len(odd)] = chain[links]


@inner
def merge(chain: Array, links: int, odd: Array) -> None:
    """Undo `split`."""
    chain[links] = chain[links - len(odd)]
    for k in range(len(odd) - 1, -1, -1):
        chain[2 * k + 2] = chain[k + 1]
        chain[2 * k + 1] = odd[k]


@inner
def gather_fronts(ring: Ring, links: int, first: int, last: int) -> None:
    size, count, factor = len(ring.link), last - first, ring.factor
    for i in range(size):
        for j in range(size):
            split(ring.row_sum[i, j], links, factor[i, 3 * size + j, first:last])
            link = ring.link[i, j]
            left, right = factor[j, size + i, first:], factor[i, 2 * size + j, first:]
            for k in range(count):
                left[k], right[k] = link[2 * k], link[2 * k + 1]
            link[count] = link[links - 1]  # an odd link out is carried on
            for k in range(count):
                link[k] = 0.0
    for i in range(size):
        for j in range(i, size):
            own, total = factor[i, j, first:], factor[i, 3 * size + j, first:]
            left, right = factor[i, size + j, first:], factor[i, 2 * size + j, first:]
            for k in range(count):
                own[k] = total[k] - left[k] - right[k]


@inner
def join_ends(ring: Ring) -> None:
    for i in range(len(ring.link)):
        for j in range(len(ring.link)):
            ring.factor[i, j, -1] = ring.row_sum[i, j, 0] + ring.row_sum[i, j, 1]


@inner
def eliminate(ring: Ring, first: int, last: int, width: int) -> None:
    size, count = len(ring.link), last - first
    for p in range(size):
        factor = ring.factor[p]
        inverse = factor[p, first:last]
        for k in range(count):
            inverse[k] = 1 / math.sqrt(abs(inverse[k]) + 1e-200)  # rounding may cross zero
        for i in range(p + 1, width):
            scale(factor[i, first:last], inverse)
        for i in range(p + 1, min(width, 3 * size)):
            for j in range(i if i < size else (i // size + 1) * size, width):
                if i < size:
                    target = ring.factor[i, j, first:last]
                elif j < 3 * size:
                    target = ring.link[i - size, j - 2 * size, :count]
                elif i < 2 * size:
                    target = ring.row_sum[i - size, j - 3 * size, :count]
                else:
                    target = ring.row_sum[i - 2 * size, j - 3 * size, 1 : count + 1]
                subtract_product(target, factor[i, first:last], factor[j, first:last])


@inner
def factorise(ring: Ring) -> None:
    """Fill in `ring.factor`. The matrix itself is used up."""
    size, nodes = len(ring.link), ring.factor.shape[2]
    for level in range(len(ring.passes) - 1):
        first, last = ring.passes[level], ring.passes[level + 1]
        if last < nodes:
            gather_fronts(ring, nodes - first, first, last)
        else:
            join_ends(ring)
        eliminate(ring, first, last, 4 * size if last < nodes else size)


@inner
def substitute(ring: Ring, first: int, last: int, width: int, forward: bool) -> None:
    size, count = len(ring.link), last - first
    for turn in range(size):
        p = turn if forward else size - 1 - turn
        own, factor = ring.eliminated[p, first:last], ring.factor[p]
        if forward:
            scale(own, factor[p, first:last])
        for i in range(p + 1, width):
            if i < size:
                other = ring.eliminated[i, first:last]
            elif i < 2 * size:
                other = ring.vector[i - size, :count]
            else:
                other = ring.vector[i - 2 * size, 1 : count + 1]
            target, source = (other, own) if forward else (own, other)
            subtract_product(target, factor[i, first:last], source)
        if not forward:
            scale(own, factor[p, first:last])


@inner
def solve(ring: Ring) -> None:
    """Overwrite `ring.vector` with the solution."""
    size, nodes, vector = len(ring.link), ring.factor.shape[2], ring.vector
    for i in range(size):
        vector[i, nodes] = 0.0
    passes = len(ring.passes) - 1
    for turn in range(2 * passes):
        forward = turn < passes
        level = turn if forward else 2 * passes - 1 - turn
        first, last = ring.passes[level], ring.passes[level + 1]
        for i in range(size if forward else 0):
            if last < nodes:
                split(vector[i], nodes - first, ring.eliminated[i, first:last])
            else:
                ring.eliminated[i, first] = vector[i, 0] + vector[i, 1]
        substitute(ring, first, last, 3 * size if last < nodes else size, forward)
        for i in range(0 if forward else size):
            if last < nodes:
                merge(vector[i], nodes - first, ring.eliminated[i, first:last])
            else:
                vector[i, 0] = vector[i, 1] = ring.eliminated[i, first]
