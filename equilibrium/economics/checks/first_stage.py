"""Are limits kept, do contracts pay what is stated, and do the first stage's markets clear?"""

from collections.abc import Iterator

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.scales import Check, Scales
from kkt.point import Point


def first_stage(outlook: Outlook, point: Point) -> Iterator[Check]:
    market, power = outlook.market, outlook.agents.scales.power
    for technology, capacity in zip(market.technologies, point.capacity, strict=True):
        outside = max(technology.min_capacity - capacity, capacity - technology.max_capacity, 0.0)
        yield Check("capacity limits", outside / power, technology.name)
    for row in range(len(market.contracts)):
        yield from _contract(outlook, point, row)
    yield from _capacity_market(outlook, point)
    yield from _schemes(outlook, point)
    if market.complete_risk_trading:
        yield _common_weights(outlook, point)
    yield from regime_of(market).checks(outlook, point)


def _contract(outlook: Outlook, point: Point, row: int) -> Iterator[Check]:
    market, scales, contract = outlook.market, outlook.agents.scales, outlook.market.contracts[row]
    error = np.abs(point.payout[row] - outlook.payout[row, :, 0])
    where = f"{contract.name}, scenario {market.scenarios[int(error.argmax())].name}"
    yield Check("payouts", error.max() / scales.money(contract), where)

    consumer = point.consumer_volume[row]
    imbalance = abs(point.volume[row].sum() + consumer)
    yield Check("contract clearing", imbalance / scales.power, contract.name)
    excess = max(abs(consumer) - contract.max_volume, 0.0)
    yield Check("volume limits", excess / scales.power, f"consumer, {contract.name}")
    lowest, highest = regime_of(market).volume_range(contract)
    for index, technology in enumerate(market.technologies):
        size, volume = point.capacity[index] * (index in contract.holders), point.volume[row, index]
        outside = max(lowest * size - volume, volume - highest * size, 0.0) / scales.power
        yield Check("volume limits", outside, f"{technology.name}, {contract.name}")


def _capacity_market(outlook: Outlook, point: Point) -> Iterator[Check]:
    terms, agents = outlook.market.capacity_market, outlook.agents
    if terms.highest_price or point.capacity_price:
        shortage = terms.requirement - agents.derating @ point.capacity
        limits = terms.lowest_price, terms.highest_price
        residual = _mispricing(agents.scales, point.capacity_price, shortage, *limits)
        yield Check("capacity market", residual, "market")


def _schemes(outlook: Outlook, point: Point) -> Iterator[Check]:
    market = outlook.market
    for number, (scheme, price) in enumerate(zip(market.schemes, point.scheme_price, strict=True)):
        signed = point.volume[[contract.scheme == number for contract in market.contracts]].sum()
        residual = _mispricing(outlook.agents.scales, price, signed - scheme.max_volume, 0, np.inf)
        yield Check("scheme limits", residual, scheme.name)


def _mispricing(
    scales: Scales, price: float, excess: float, lowest: float, highest: float
) -> float:
    """The lesser of the excess demand in MW, and the room for the price to answer it."""
    room = (np.array([lowest, highest]) - price) / scales.annual_cost.min(
        initial=scales.mean_annual_cost
    )
    return float(np.abs(np.clip(excess / scales.power, *room)))


def _common_weights(outlook: Outlook, point: Point) -> Check:
    """Every agent must admit them, and they must fall on the worst outcomes for all together."""
    agents, weights = outlook.agents, point.common_weights
    total, measure = agents.total_outcomes(outlook.earnings)[:, 0], agents.together
    below = (measure.value_at_risk(total) - total) / (
        agents.scales.power * agents.scales.mean_annual_cost
    )
    least, most = measure.limits
    misplaced = np.abs(np.clip(below, least - weights, most - weights))
    where = f"scenario {outlook.market.scenarios[int(misplaced.argmax())].name}"
    return Check("common risk weights", np.maximum(misplaced.max(), abs(weights.sum() - 1)), where)
