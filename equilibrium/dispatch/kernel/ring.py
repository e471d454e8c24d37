"""Gaussian elimination for a ring of blocks, with a stretch of the ring in each lane.

A stretch is a chain from its head to its tail, which is a copy of the next stretch's head.
Eliminating the nodes in between leaves the heads in a ring of their own. That is cut open into a
second chain, whose head and tail are one node. It is solved as the middle of a third chain, which
has no links. The three chains lie end to end in the ring's tables.

Links can be 1e16 times the sum of their row, and a stored diagonal would round that sum away.
So the row sums are stored and eliminated, and a diagonal block is formed only as it is needed
(the device of Grassmann, Taksar and Heyman, 1985).

A node's front has four blocks side by side: its own, its link to the chain's head, its link to
the next node, and its row sum. The caller fills in the last two.
"""

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.layout import HEADS, LAST, Ring

TO_HEAD, TO_NEXT, ROW_SUM = 1, 2, 3


@inner
def eliminate_chain(ring: Ring, head: int, tail: int) -> None:
    """Leaves each pivot inverted, and in the tail's front what ties it to the head."""
    size, front = ring.size, ring.front
    to_head, to_next, row_sum = TO_HEAD * size, TO_NEXT * size, ROW_SUM * size
    for i in range(size):
        for j in range(size):
            front[head + 1, i, to_head + j] = front[head, j, to_next + i]
            front[tail, i, row_sum + j] = 0.0
    for node in range(head + 1, tail):
        after = node + 1
        for i in range(size):
            for j in range(size):
                links = front[node, i, to_head + j] + front[node, i, to_next + j]
                front[node, i, j] = front[node, i, row_sum + j] - links
                front[after, i, to_head + j] = 0.0
        for p in range(size):
            inverse = 1 / (abs(front[node, p, p]) + 1e-200)  # rounding may cross zero
            front[node, p, p] = inverse
            for i in range(p + 1, size):
                part = front[node, p, i] * inverse
                for j in range(i, 4 * size):
                    front[node, i, j] -= part * front[node, p, j]
            for i in range(size):
                heads_part = front[node, p, to_head + i] * inverse
                nexts_part = front[node, p, to_next + i] * inverse
                for j in range(size):
                    summed = front[node, p, row_sum + j]
                    front[head, i, row_sum + j] -= heads_part * summed
                    front[after, i, row_sum + j] -= nexts_part * summed
                    front[after, i, to_head + j] -= nexts_part * front[node, p, to_head + j]


@inner
def factorise(ring: Ring) -> None:
    size, front, tail = ring.size, ring.front, ring.nodes
    to_head, to_next, row_sum = TO_HEAD * size, TO_NEXT * size, ROW_SUM * size
    heads, last = tail + HEADS, tail + LAST
    eliminate_chain(ring, 0, tail)
    for lane in range(LANES):
        for i in range(size):
            for j in range(size):
                from_before = front[tail, i, row_sum + j, (lane - 1) % LANES]
                front[heads + lane, i, row_sum + j] = front[0, i, row_sum + j, lane] + from_before
                front[heads + lane, i, to_next + j] = front[tail, j, to_head + i, lane]
    eliminate_chain(ring, heads, heads + LANES)
    for i in range(size):
        for j in range(size):
            summed = front[heads, i, row_sum + j] + front[heads + LANES, i, row_sum + j]
            front[last, i, row_sum + j] = summed
            front[last, i, to_next + j] = 0.0  # a failed solve may have left NaN here
    eliminate_chain(ring, last - 1, last + 1)


@inner
def substitute_forwards(ring: Ring, head: int, tail: int) -> None:
    size, front, vector = ring.size, ring.front, ring.vector
    for i in range(size):
        vector[tail, i] = 0.0
    for node in range(head + 1, tail):
        for p in range(size):
            part = vector[node, p] * front[node, p, p]
            for i in range(size):
                if i > p:
                    vector[node, i] -= part * front[node, p, i]
                vector[head, i] -= part * front[node, p, TO_HEAD * size + i]
                vector[node + 1, i] -= part * front[node, p, TO_NEXT * size + i]


@inner
def substitute_backwards(ring: Ring, head: int, tail: int) -> None:
    size, front, vector = ring.size, ring.front, ring.vector
    for node in range(tail - 1, head, -1):
        for p in range(size - 1, -1, -1):
            rest = vector[node, p]
            for i in range(size):
                rest -= front[node, p, TO_HEAD * size + i] * vector[head, i]
                rest -= front[node, p, TO_NEXT * size + i] * vector[node + 1, i]
                if i > p:
                    rest -= front[node, p, i] * vector[node, i]
            vector[node, p] = rest * front[node, p, p]


@inner
def solve(ring: Ring) -> None:
    """Overwrite the vector with the solution, which runs on to the tails."""
    size, vector, tail = ring.size, ring.vector, ring.nodes
    heads, last = tail + HEADS, tail + LAST
    substitute_forwards(ring, 0, tail)
    for lane in range(LANES):
        for i in range(size):
            vector[heads + lane, i] = vector[0, i, lane] + vector[tail, i, (lane - 1) % LANES]
    substitute_forwards(ring, heads, heads + LANES)
    for i in range(size):
        vector[last - 1, i] = 0.0
        vector[last, i] = vector[heads, i] + vector[heads + LANES, i]
    substitute_forwards(ring, last - 1, last + 1)
    substitute_backwards(ring, last - 1, last + 1)
    for i in range(size):
        vector[heads, i] = vector[heads + LANES, i] = vector[last, i]
    substitute_backwards(ring, heads, heads + LANES)
    for lane in range(LANES):
        for i in range(size):
            vector[0, i, lane] = vector[heads + lane, i, 0]
            vector[tail, i, lane] = vector[heads + lane + 1, i, 0]
    substitute_backwards(ring, 0, tail)
