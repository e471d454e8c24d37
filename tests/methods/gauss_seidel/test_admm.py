from dataclasses import replace

import numpy as np
import pytest

from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.trading import best_responses, consumer, investors
from equilibrium.methods.gauss_seidel.admm import settle_by_admm
from tests.economics.clearing import clear_market, outlook_with
from tests.economics.test_clearing import SEEDS, first_stage
from tests.economics.two_years import NEUTRAL, YEAR, future, two_years

PRICES = YEAR * np.array([[20.0, 60.0]])


def exchanged(outlook, elasticity=0.0, start=None):
    return settle_by_admm(outlook, start, Relaxation(1e-9, elasticity))


def settled(market, **options):
    return exchanged(
        outlook_with(market, np.array([800.0]), PRICES, PRICES, np.zeros(2)), **options
    )


def test_an_averse_plant_hedges_in_full_with_a_neutral_consumer():
    exchange = settled(two_years(future(), consumer=NEUTRAL))
    assert exchange.premium / YEAR == pytest.approx([40])
    assert exchange.state.volume[:, 0] == pytest.approx([-800, 800])


def test_an_elastic_market_clears_as_it_is_restarted_from_its_own_premiums():
    market, exchange = two_years(future(max_volume=100), consumer=NEUTRAL), None
    imbalances = []
    for _ in range(2):
        exchange = settled(market, elasticity=1e-3, start=exchange)
        imbalances.append(abs(exchange.state.volume.sum()))
    assert imbalances[0] > 0.1
    assert imbalances[1] < 1e-6
    assert exchange.premium / YEAR == pytest.approx([30])


def test_a_contract_that_nobody_may_trade_is_priced_at_its_mean_payout():
    exchange = settled(two_years(future(min_volume_per_mw=0, max_volume=0)))
    assert exchange.premium / YEAR == pytest.approx([40])
    assert not exchange.volume.any()


@pytest.mark.parametrize("seed", SEEDS)
def test_volumes_clear_and_are_each_agents_best_at_the_premiums(seed):
    outlook = first_stage(seed)
    capacity, payout = outlook.capacity[:, 0], outlook.payout[..., 0]
    exchange, size = exchanged(outlook), capacity.sum() + 1
    assert exchange.state.volume.sum(axis=0) == pytest.approx(0, abs=1e-7 * size)
    net = payout - exchange.premium[:, None]
    traders = investors(outlook)
    traders.append(consumer(outlook, 0.0, 10 * size))
    positions = zip(traders, [*capacity, 1.0], exchange.state.volume, strict=True)
    for (trader, scale, held), best in zip(positions, best_responses(traders, net), strict=True):
        if scale:
            assert scale * (best.bound - trader.value(held / scale, net)) < 0.1 * size


def test_premiums_equal_those_of_the_linear_program_wherever_they_are_unique():
    # A premium is unique if a little extra supply or demand leaves it where it is.
    compared = 0
    for seed in SEEDS:
        outlook = first_stage(seed)
        exchange = exchanged(outlook)
        pushed = [
            exchanged(
                outlook, 1e-6, replace(exchange, state=replace(exchange.state, markup=markup))
            ).premium
            for markup in (exchange.state.markup - 1e5, exchange.state.markup + 1e5)
        ]
        if np.abs(pushed[0] - pushed[1]).max() < 1:
            compared += 1
            assert exchange.premium == pytest.approx(clear_market(outlook)[0], abs=1)
    assert compared >= 10
