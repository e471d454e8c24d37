"""In a contract market: at the point's own premiums, would any agent trade, enter or leave?"""

from collections.abc import Iterator

import numpy as np

from equilibrium.economics.consumer import consumer_outcomes
from equilibrium.economics.scales import Check, Scales
from equilibrium.economics.trading import best_responses, consumer, investor
from kkt.market import Array, Market
from kkt.point import Point

SMALLEST_POSITION = 0.01  # of peak demand; bounds how far a small agent's gain is magnified


def traded(
    market: Market, point: Point, margins: Array, payout: Array, scales: Scales
) -> Iterator[Check]:
    net_payout = payout - point.premium[:, None]
    least = SMALLEST_POSITION * scales.power
    # The consumer's value is concave, so a position that no move of its own size improves is best.
    position = max(float(np.abs(point.consumer_volume).max()), least)
    outcomes = consumer_outcomes(market, point.operations)
    buyer = consumer(market, outcomes, point.consumer_volume, position)
    investors = [investor(market, index, row) for index, row in enumerate(margins)]
    *responses, buyers_best = best_responses([*investors, buyer], net_payout)

    gain = buyers_best.bound - buyer.value(point.consumer_volume, net_payout)
    money = min(scales.money(contract) for contract in market.contracts)
    yield Check("contract choice", np.maximum(gain, 0.0) / (position * money), "consumer")

    for index, technology in enumerate(market.technologies):
        capacity, cost, best = point.capacity[index], scales.annual_cost[index], responses[index]
        if capacity > 0:
            plant = investors[index]
            per_mw = np.clip(point.volume[:, index] / capacity, plant.lowest, plant.highest)
            held = plant.value(per_mw, net_payout)
            gain = np.maximum(best.bound - held, 0.0) * min(capacity / least, 1.0)
            yield Check("contract choice", gain / cost, technology.name)
        to_enter, to_leave = technology.max_capacity - capacity, capacity - technology.min_capacity
        for profit in (best.value, best.bound):
            residual = scales.incentive(profit / cost, to_enter, to_leave)
            yield Check("free entry", residual, technology.name)
