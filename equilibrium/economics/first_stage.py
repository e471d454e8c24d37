"""The first stage at one dispatch: what one more MW is worth, and who contracts on what terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import Agents, Outlook
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.base import Trade, Values
from equilibrium.economics.relaxation import Relaxation
from kkt.market import Array, Market
from kkt.point import Operation, Point

# A method's way to clear a contract market, from the last trade if there is one.
Exchange = Callable[[Outlook, Trade | None, Relaxation], Trade]


@dataclass(frozen=True, eq=False)
class Valuation:
    outlook: Outlook
    values: Values
    imbalance: float  # how far the first stage's markets still give way


def value_entry(
    agents: Agents,
    earnings: Earnings,
    exchange: Exchange,
    relaxation: Relaxation,
    near: Valuation | None,
) -> Valuation:
    """Prices that are not unique stay close to those of `near`."""
    outlook, earlier = Outlook(agents, earnings), near.values.trade if near else None
    regime = regime_of(agents.market)
    values = regime.values(outlook, lambda: exchange(outlook, earlier, relaxation))
    return Valuation(outlook, values, values.trade.imbalance if values.trade else 0.0)


def settle(
    market: Market,
    capacity: Array,
    operations: Sequence[Operation],
    trade: Trade | None = None,
) -> Point:
    """Complete a dispatch into a Point. A contract market needs its `trade`."""
    # Margins take time, and only contracts ask for them.
    unknown = None if market.contracts else np.zeros((len(capacity), len(operations)))
    outlook = Outlook(Agents(market), Earnings.of(market, capacity, operations, unknown))
    premium, volume = regime_of(market).terms(outlook, trade)
    return Point(
        capacity=outlook.capacity[:, 0],
        operations=tuple(operations),
        payout=outlook.payout[..., 0],
        premium=premium,
        volume=volume,
        consumer_volume=0.0 - volume.sum(axis=1),
    )


def outlook_at(market: Market, point: Point, margins: Array | None = None) -> Outlook:
    return Outlook(Agents(market), Earnings.of(market, point.capacity, point.operations, margins))
