"""Gaussian elimination for a ring of blocks, with a stretch of the ring in each lane.

A stretch is a chain from its head to its tail, which is a copy of the next stretch's head.
Eliminating the nodes in between leaves the heads in a ring of their own. That is cut open into a
second chain, whose head and tail are one node. It is solved as the middle of a third chain, which
has no links. The stretches lie from node `start` to before `end`; their tails and the other two
chains lie from node `tail`.

Links can be 1e16 times the sum of their row, and a stored diagonal would round that sum away.
So the row sums are stored and eliminated, and a diagonal block is formed only as it is needed
(the device of Grassmann, Taksar and Heyman, 1985).

A node's front has four blocks side by side: its own, its link to the chain's head, its link to
the next node, and its row sum. The caller fills in the last two. The tables hold
several independent rings side by side: each has `size` rows, from row `first`.
"""

from equilibrium.compiling import inner
from equilibrium.dispatch.kernel.lanes import LANES
from equilibrium.dispatch.kernel.layout import HEADS, LAST, Ring

TO_HEAD, TO_NEXT, ROW_SUM = 1, 2, 3


@inner
def eliminate_chain(ring: Ring, first: int, size: int, head: int, end: int, tail: int) -> None:
    """Leaves each pivot inverted, and in the tail's front what ties it to the head."""
    front = ring.front
    to_head, to_next, row_sum = TO_HEAD * size, TO_NEXT * size, ROW_SUM * size
    second = head + 1 if head + 1 < end else tail
    for i in range(size):
        for j in range(size):
            front[second, first + i, to_head + j] = front[head, first + j, to_next + i]
            front[tail, first + i, row_sum + j] = 0.0
    for node in range(head + 1, end):
        after = node + 1 if node + 1 < end else tail
        for row in range(first, first + size):
            for j in range(size):
                links = front[node, row, to_head + j] + front[node, row, to_next + j]
                front[node, row, j] = front[node, row, row_sum + j] - links
                front[after, row, to_head + j] = 0.0
        for p in range(size):
            pivot = first + p
            inverse = 1 / (abs(front[node, pivot, p]) + 1e-200)  # rounding may cross zero
            front[node, pivot, p] = inverse
            for i in range(p + 1, size):
                part = front[node, pivot, i] * inverse
                for j in range(i, 4 * size):
                    front[node, first + i, j] -= part * front[node, pivot, j]
            for i in range(size):
                row = first + i
                heads_part = front[node, pivot, to_head + i] * inverse
                nexts_part = front[node, pivot, to_next + i] * inverse
                for j in range(size):
                    summed = front[node, pivot, row_sum + j]
                    front[head, row, row_sum + j] -= heads_part * summed
                    front[after, row, row_sum + j] -= nexts_part * summed
                    front[after, row, to_head + j] -= nexts_part * front[node, pivot, to_head + j]


@inner
def factorise(ring: Ring, first: int, size: int, start: int, end: int, tail: int) -> None:
    front = ring.front
    to_head, to_next, row_sum = TO_HEAD * size, TO_NEXT * size, ROW_SUM * size
    heads, last = tail + HEADS, tail + LAST
    eliminate_chain(ring, first, size, start, end, tail)
    for lane in range(LANES):
        for i in range(size):
            row = first + i
            for j in range(size):
                from_before = front[tail, row, row_sum + j, (lane - 1) % LANES]
                summed = front[start, row, row_sum + j, lane] + from_before
                front[heads + lane, row, row_sum + j] = summed
                front[heads + lane, row, to_next + j] = front[tail, first + j, to_head + i, lane]
    eliminate_chain(ring, first, size, heads, heads + LANES, heads + LANES)
    for row in range(first, first + size):
        for j in range(size):
            summed = front[heads, row, row_sum + j] + front[heads + LANES, row, row_sum + j]
            front[last, row, row_sum + j] = summed
            front[last, row, to_next + j] = 0.0  # a failed solve may have left NaN here
            front[last - 1, row, to_next + j] = 0.0
    eliminate_chain(ring, first, size, last - 1, last + 1, last + 1)


@inner
def substitute_forwards(ring: Ring, first: int, size: int, head: int, end: int, tail: int) -> None:
    front, vector = ring.front, ring.vector
    for row in range(first, first + size):
        vector[tail, row] = 0.0
    for node in range(head + 1, end):
        after = node + 1 if node + 1 < end else tail
        for p in range(size):
            pivot = first + p
            part = vector[node, pivot] * front[node, pivot, p]
            for i in range(size):
                if i > p:
                    vector[node, first + i] -= part * front[node, pivot, i]
                vector[head, first + i] -= part * front[node, pivot, TO_HEAD * size + i]
                vector[after, first + i] -= part * front[node, pivot, TO_NEXT * size + i]


@inner
def substitute_backwards(ring: Ring, first: int, size: int, head: int, end: int, tail: int) -> None:
    front, vector = ring.front, ring.vector
    for node in range(end - 1, head, -1):
        after = node + 1 if node + 1 < end else tail
        for p in range(size - 1, -1, -1):
            pivot = first + p
            rest = vector[node, pivot]
            for i in range(size):
                rest -= front[node, pivot, TO_HEAD * size + i] * vector[head, first + i]
                rest -= front[node, pivot, TO_NEXT * size + i] * vector[after, first + i]
                if i > p:
                    rest -= front[node, pivot, i] * vector[node, first + i]
            vector[node, pivot] = rest * front[node, pivot, p]


@inner
def solve(ring: Ring, first: int, size: int, start: int, end: int, tail: int) -> None:
    """Overwrite the vector with the solution, which runs on to the tails."""
    vector = ring.vector
    heads, last = tail + HEADS, tail + LAST
    substitute_forwards(ring, first, size, start, end, tail)
    for lane in range(LANES):
        for i in range(first, first + size):
            vector[heads + lane, i] = vector[start, i, lane] + vector[tail, i, (lane - 1) % LANES]
    substitute_forwards(ring, first, size, heads, heads + LANES, heads + LANES)
    for i in range(first, first + size):
        vector[last - 1, i] = 0.0
        vector[last, i] = vector[heads, i] + vector[heads + LANES, i]
    substitute_forwards(ring, first, size, last - 1, last + 1, last + 1)
    substitute_backwards(ring, first, size, last - 1, last + 1, last + 1)
    for i in range(first, first + size):
        vector[heads, i] = vector[heads + LANES, i] = vector[last, i]
    substitute_backwards(ring, first, size, heads, heads + LANES, heads + LANES)
    for lane in range(LANES):
        for i in range(first, first + size):
            vector[start, i, lane] = vector[heads + lane, i, 0]
            vector[tail, i, lane] = vector[heads + lane + 1, i, 0]
    substitute_backwards(ring, first, size, start, end, tail)
