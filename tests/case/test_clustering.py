from itertools import pairwise

import numpy as np
import pytest

from equilibrium.case.clustering import cluster


def random_series(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 60)
    hours = random.choice([0.5, 1.0, 3.0], count)
    values = random.random((3, count)) * [[1], [5e4], [1e-3]]
    return hours, values, int(random.integers(1, count))


def ward_by_definition(hours, values, steps):
    """Try every merge of neighbours, and keep the one that leaves the least sum of squares."""
    mean = np.average(values, axis=1, weights=hours)[:, None]
    scores = (values - mean) / np.average((values - mean) ** 2, axis=1, weights=hours)[
        :, None
    ] ** 0.5

    def squares(group):
        centre = np.average(scores[:, group], axis=1, weights=hours[group])[:, None]
        return (hours[group] * (scores[:, group] - centre) ** 2).sum()

    groups = [[step] for step in range(len(hours))]
    while len(groups) > steps:
        rises = [squares(a + b) - squares(a) - squares(b) for a, b in pairwise(groups)]
        first = int(np.argmin(rises))
        groups[first : first + 2] = [groups[first] + groups[first + 1]]
    means = [np.average(values[:, group], axis=1, weights=hours[group]) for group in groups]
    return np.array([hours[group].sum() for group in groups]), np.array(means).T


@pytest.mark.parametrize("seed", range(6))
def test_merges_follow_wards_criterion(seed):
    hours, values, steps = random_series(seed)
    found, expected = cluster(hours, values, steps), ward_by_definition(hours, values, steps)
    np.testing.assert_array_equal(found[0], expected[0])
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-12)


def test_each_column_keeps_its_mean_and_stays_in_its_range():
    for seed in range(200):
        hours, values, steps = random_series(seed)
        merged_hours, means = cluster(hours, values, steps)
        assert len(merged_hours) == steps
        assert merged_hours.sum() == hours.sum()
        np.testing.assert_allclose(means @ merged_hours, values @ hours, rtol=1e-12)
        assert (means.min(axis=1) >= values.min(axis=1)).all()
        assert (means.max(axis=1) <= values.max(axis=1)).all()


@pytest.mark.parametrize("spare", [0, 5])
def test_as_many_steps_as_there_are_is_the_identity(spare):
    hours, values, _ = random_series(0)
    np.testing.assert_equal(cluster(hours, values, len(hours) + spare), (hours, values))


def test_plateaus_are_found_exactly():
    values = np.repeat([[3.0, 9.0, 3.0, 1.0]], [5, 1, 7, 2], axis=1)
    np.testing.assert_equal(cluster(np.ones(15), values, 4), ([5, 1, 7, 2], [[3, 9, 3, 1]]))


def test_units_and_constant_columns_do_not_move_the_steps():
    hours, values, steps = random_series(3)
    others = np.vstack([values * [[1e9], [1e-9], [1]] + [[0], [0], [7]], np.ones(len(hours))])
    merged_hours, means = cluster(hours, others, steps)
    np.testing.assert_array_equal(merged_hours, cluster(hours, values, steps)[0])
    assert (means[-1] == 1).all()


def test_a_series_with_no_columns_still_merges():
    hours, values = cluster(np.ones(10), np.empty((0, 10)), 3)
    assert (len(hours), hours.sum(), values.shape) == (3, 10, (0, 3))
