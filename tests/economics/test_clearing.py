import numpy as np
import pytest

from equilibrium.economics.trading import best_responses, consumer, investors
from tests.economics.clearing import clear_market, outlook_with, settle
from tests.economics.two_years import NEUTRAL, YEAR, future, operations, two_years
from tests.linear_programs import joint_value_by_linprog
from tests.random_markets import random_capacity, random_market


def as_agent(trader, size=1.0, unit=1.0):
    limits = size * trader.lowest, size * trader.highest
    return (
        trader.measure.risk,
        trader.measure.probabilities,
        size * trader.outcomes / unit,
        *limits,
    )


def first_stage(seed):
    """A market with random margins, payouts and consumer outcomes."""
    market, rng = random_market(seed, "market"), np.random.default_rng(seed)
    capacity, count = random_capacity(market, seed), len(market.scenarios)
    margins = rng.uniform(0, 4e5, (len(capacity), count))
    payout = rng.normal(0, 2e5, (len(market.contracts), count))
    return outlook_with(
        market, capacity, margins, payout, rng.normal(0, 1e5 * capacity.sum(), count)
    )


SEEDS = [seed for seed in range(25) if random_market(seed, "market").contracts]


def test_an_averse_plant_hedges_in_full_with_a_neutral_consumer():
    point = settle(two_years(future(), consumer=NEUTRAL), np.array([800.0]), operations(800))
    assert point.premium / YEAR == pytest.approx([40])
    assert point.volume[0] == pytest.approx([-800])


def test_the_plant_sets_the_premium_when_the_consumer_is_at_its_limit():
    market = two_years(future(max_volume=100), consumer=NEUTRAL)
    point = settle(market, np.array([800.0]), operations(800))
    assert point.premium / YEAR == pytest.approx([0.75 * 20 + 0.25 * 60])
    assert point.consumer_volume == pytest.approx([100])


def test_of_the_premiums_that_clear_it_takes_one_that_gives_free_entry():
    # Both sides are at a limit, so any premium from 0.75 x 15 + 0.25 x 57.5 = 25.625 to the mean
    # of 36.25 clears. Half of each MW is sold, so free entry needs 2 x 30 - 25.625.
    market = two_years(future(min_volume_per_mw=-0.5, max_volume=425), consumer=NEUTRAL)
    point = settle(market, np.array([850.0]), operations(850))
    assert point.premium / YEAR == pytest.approx([34.375])


@pytest.mark.parametrize("seed", SEEDS)
def test_volumes_maximise_joint_value_and_premiums_make_them_each_agents_best(seed):
    outlook = first_stage(seed)
    capacity, payout = outlook.capacity[:, 0], outlook.payout[..., 0]
    premium, volume = clear_market(outlook)
    net, unit = payout - premium[:, None], 1e5
    traders = investors(outlook)
    traders.append(consumer(outlook, 0.0, 10 * capacity.sum()))
    sizes, held = [*capacity, 1.0], [*volume.T, -volume.sum(axis=1)]
    agents = [as_agent(trader, size, unit) for trader, size in zip(traders, sizes, strict=True)]
    reached = sum(
        size * trader.value(position / size, net) / unit
        for trader, size, position in zip(traders, sizes, held, strict=True)
        if size
    )
    close = {"abs": 1e-7 * capacity.sum()}
    assert reached == pytest.approx(joint_value_by_linprog(agents, payout / unit, True), **close)
    assert reached == pytest.approx(joint_value_by_linprog(agents, net / unit, False), **close)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_best_response_equals_the_primal_linear_program(seed):
    outlook = first_stage(seed)
    net = outlook.payout[..., 0]
    traders = investors(outlook)
    for trader, best in zip(traders, best_responses(traders, net), strict=True):
        expected = joint_value_by_linprog([as_agent(trader)], net, clear=False)
        assert [best.value, best.bound] == pytest.approx([expected] * 2, abs=1e-3)
