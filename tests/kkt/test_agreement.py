"""The Pyomo model, `validate` and the certificate give one verdict on a point."""

from dataclasses import replace

import numpy as np
import pytest

import kkt
from equilibrium.economics.certificate import certify
from kkt.market import Pricing, Risk
from kkt.residuals import residuals
from kkt.solvers.compiling import compile_model
from kkt.values import write_point
from tests.kkt.test_model import bargain, solved
from tests.random_markets import random_market

TOLERANCE = 1e-6


def verdicts(market, point):
    model = kkt.build_model(market)
    write_point(model, market, point)
    problem = compile_model(model).problem
    return [
        problem.residual(problem.start) <= TOLERANCE,
        max(found.residual for found in residuals(market, point)) <= TOLERANCE,
        certify(market, point).residual <= TOLERANCE,
    ]


def signing(point, volume, **changes):
    volume = np.array(volume, dtype=float)
    return replace(point, volume=volume, consumer_volume=-volume.sum(axis=1), **changes)


def perturbed(market, point, rng):
    yield replace(point, capacity=point.capacity * rng.uniform(0.7, 1.3, len(point.capacity)))
    if market.contracts:
        yield replace(point, premium=point.premium + rng.choice([-1e4, 1e4]))
        offered = np.zeros_like(point.volume)
        for row, contract in zip(offered, market.contracts, strict=True):
            holders = list(contract.holders)
            row[holders] = np.minimum(point.capacity[holders], contract.max_volume)
        for share in (0.0, rng.uniform(0.1, 0.9), 1.0):
            yield signing(point, share * offered)


@pytest.mark.parametrize("pricing", [None, *Pricing])
@pytest.mark.parametrize("seed", range(2))
def test_all_three_accept_a_solution_and_agree_on_points_near_it(seed, pricing):
    market = random_market(seed, pricing)
    point = solved(market)
    assert all(verdicts(market, point))
    for other in perturbed(market, point, np.random.default_rng(seed)):
        assert len(set(verdicts(market, other))) == 1


@pytest.mark.parametrize("seed", range(3))
def test_part_of_a_refused_offer_is_no_bargain_even_where_both_sides_break_even(seed):
    """The investor would pay 25 $/MWh. On V MW the consumer loses 50 (V - 20) / V: 25 at 40 MW."""
    rng = np.random.default_rng(seed)
    capacity, limit = rng.uniform(50, 100, 2)
    market = bargain(capacity, Risk(), rng.random(), limit)
    refused = solved(market)
    assert refused.volume[0, 0] == pytest.approx(0, abs=1e-6)
    assert all(verdicts(market, refused))
    assert not any(verdicts(market, signing(refused, [[40, 0]], premium=np.array([25 * 8760.0]))))


@pytest.mark.parametrize("volume", [0, 25, 40])
def test_any_part_may_sign_where_the_whole_offer_breaks_even(volume):
    market = bargain(40, Risk(), 0.5, np.inf)
    assert all(verdicts(market, signing(solved(market), [[volume, 0]])))
