from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from equilibrium import threads
from equilibrium.economics import batches
from equilibrium.economics.certificate import certify
from equilibrium.economics.margins import margins
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from tests.economics.test_certificate import with_operation
from tests.random_systems import random_system_case

SEEDS = (0, 7, 29, 49)


@cache
def planned(seed):
    market = random_system_case(seed).risk_neutral().without_contracts().to_market()
    return market, planner.solve(market, Settings()).point


def afresh(market, point, count=1):
    return certify(market, replace(point, operations=tuple(map(replace, point.operations))), count)


def test_the_markets_have_every_part_that_a_batch_must_keep_apart():
    markets = [planned(seed)[0] for seed in SEEDS]
    assert all(len({scenario.steps for scenario in m.scenarios}) > 1 for m in markets)
    assert any(m.interconnectors for m in markets)
    assert any(store.self_discharge for m in markets for store in m.stores)
    assert any(m.stores and len(m.scenarios[-1].periods) > 1 for m in markets)
    assert any(o.allowance_price > 1e-3 for seed in SEEDS for o in planned(seed)[1].operations)


@pytest.mark.parametrize("seed", SEEDS)
def test_joined_scenarios_earn_what_each_earns_alone(seed):
    market, point = planned(seed)
    pairs = zip(market.scenarios, point.operations, strict=True)
    alone = [margins(market, s, o.price, o.allowance_price) for s, o in pairs]
    certificate = certify(market, point)
    assert pytest.approx(np.array(alone), rel=1e-12) == certificate.margins.T
    assert certificate.residual < 1e-6


@pytest.mark.parametrize("field", ["price", "output", "state_of_charge"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_fault_is_found_at_its_own_step_however_scenarios_are_joined(monkeypatch, seed, field):
    market, point = planned(seed)
    last = market.scenarios[-1]
    values = getattr(point.operations[-1], field).copy()
    values[..., -1] = -1e7
    point = with_operation(point, -1, **{field: values})
    joined = [check for check in afresh(market, point).checks if check.residual > 1e-6]
    assert any(c.where.endswith(f"scenario {last.name}, step {last.steps - 1}") for c in joined)
    monkeypatch.setattr(batches, "MOST_STEPS", 1)
    apart = [check for check in afresh(market, point).checks if check.residual > 1e-6]
    assert [(c.condition, c.where) for c in joined] == [(c.condition, c.where) for c in apart]
    assert [c.residual for c in joined] == pytest.approx([c.residual for c in apart], rel=1e-9)


@pytest.mark.parametrize("factor", [1.0, 1e300])
def test_a_certificate_is_the_same_on_any_number_of_threads(monkeypatch, factor):
    monkeypatch.setattr(batches, "MOST_STEPS", 1)
    monkeypatch.setattr(threads, "FEWEST_THREADED_STEPS", 1)
    market, point = planned(SEEDS[0])
    operations = tuple(replace(o, price=factor * o.price) for o in point.operations)
    one, three = (afresh(market, replace(point, operations=operations), n) for n in (1, 3))
    assert one.checks == three.checks
    np.testing.assert_array_equal(one.margins, three.margins)
