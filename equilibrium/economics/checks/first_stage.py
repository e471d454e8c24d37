"""Do capacities and volumes keep their limits, and do contracts pay what is stated and clear?"""

from collections.abc import Iterator

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.scales import Check
from kkt.point import Point


def first_stage(outlook: Outlook, point: Point) -> Iterator[Check]:
    market, power = outlook.market, outlook.agents.scales.power
    for technology, capacity in zip(market.technologies, point.capacity, strict=True):
        outside = max(technology.min_capacity - capacity, capacity - technology.max_capacity, 0.0)
        yield Check("capacity limits", outside / power, technology.name)
    for row in range(len(market.contracts)):
        yield from _contract(outlook, point, row)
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
