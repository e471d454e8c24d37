import numpy as np
import pytest
from numba import njit

from equilibrium.dispatch.kernel import ring as cyclic
from equilibrium.dispatch.kernel.layout import allocate_ring


@njit(_nrt=False)
def factorise_and_solve(ring):
    cyclic.factorise(ring)
    cyclic.solve(ring)


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("nodes", [1, 2, 3, 4, 5, 7, 12, 37])
def test_cyclic_reduction_agrees_with_a_dense_solve(size, nodes):
    rng = np.random.default_rng(nodes)
    ring, dense = allocate_ring(size, nodes), np.zeros((nodes, size, nodes, size))
    for node in range(nodes):
        own, link = rng.normal(size=(size, size)), rng.random(size)
        ring.row_sum[:, :, node] = dense[node, :, node] = own @ own.T + np.eye(size)
        ring.link[:, :, node] = -np.diag(link)
    for node in range(nodes):
        link, after = ring.link[:, :, node], (node + 1) % nodes
        for row, column in [(node, after), (after, node)]:
            dense[row, :, column] += link
            dense[row, :, row] -= link
    ring.vector[:, :nodes] = given = rng.normal(size=(size, nodes))
    factorise_and_solve(ring)
    expected = np.linalg.solve(dense.reshape(nodes * size, -1), given.T.ravel())
    assert ring.vector[:, :nodes].T.ravel() == pytest.approx(expected)


def test_huge_links_do_not_round_away_the_row_sums():
    # The links make the nodes move as one, by the total force over the total stiffness.
    ring = allocate_ring(1, 10)
    ring.link[:], ring.row_sum[0, 0, :10], ring.vector[0, 3] = -1e20, 0.5, 1.0
    factorise_and_solve(ring)
    assert ring.vector[0, :10] == pytest.approx(np.full(10, 0.2), rel=1e-12)
