"""The first stage at one dispatch: what one more MW is worth, and who contracts on what terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from equilibrium.economics.design import with_best_designs
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.outlook import Agents, Outlook, SharedPrices
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.base import Trade, Values
from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.shared_prices import capacity_price, common_weights, scheme_price
from kkt.market import Array, Market
from kkt.point import Operation, Point

# A method's way to clear a contract market, from the last trade if there is one.
Exchange = Callable[[Outlook, Trade | None, Relaxation], Trade]


@dataclass(frozen=True, eq=False)
class Valuation:
    outlook: Outlook
    values: Values
    given_way: float  # by the markets of the shared prices

    @property
    def imbalance(self) -> float:
        """How far the first stage's markets are from clearing."""
        return max(self.given_way, self.values.trade.imbalance if self.values.trade else 0.0)

    def point(self, operations: Sequence[Operation], threads: int | None = 1) -> Point:
        market, capacity = self.outlook.market, self.outlook.capacity[:, 0]
        design = self.outlook.earnings.design[..., 0]
        prices, trade = self.outlook.prices, self.values.trade
        return settle(market, capacity, operations, prices, trade, design, threads)


def value_entry(
    agents: Agents,
    earnings: Earnings,
    exchange: Exchange,
    relaxation: Relaxation,
    near: Valuation | None,
) -> Valuation:
    """Prices that are not unique stay close to those of `near`."""
    anchor = (near.outlook.prices if near else SharedPrices.slack(agents.market)).unchanging()
    capacity = capacity_price(agents, earnings, relaxation, anchor.capacity[0])
    weights = common_weights(agents, earnings, relaxation, anchor.weights[:, 0])
    outlook = Outlook(agents, earnings, SharedPrices(capacity[0], anchor.schemes, weights[0]))
    # The gains from signing decide these, and do not depend on them.
    schemes = [scheme_price(outlook, n, relaxation, at) for n, (at,) in enumerate(anchor.schemes)]
    scheme_prices = np.array([price for price, _ in schemes]).reshape(-1, len(earnings.one))
    outlook.prices = outlook.prices._replace(schemes=scheme_prices)

    earlier = near.values.trade if near else None
    values = regime_of(agents.market).values(
        outlook, lambda: exchange(outlook, earlier, relaxation)
    )
    given_way = relaxation.elasticity * max(move for _, move in (capacity, weights, *schemes))
    return Valuation(outlook, values, given_way)


def settle(
    market: Market,
    capacity: Array,
    operations: Sequence[Operation],
    prices: SharedPrices,
    trade: Trade | None = None,
    design: Array | None = None,
    threads: int | None = 1,
) -> Point:
    """Complete a dispatch into a Point. A contract market needs its `trade`, and a free design
    the `design` that was dispatched."""
    design = np.zeros((0, 2)) if design is None else design
    given, market = market, market.designed(design)
    margins = np.zeros((len(capacity), len(operations)))
    if market.contracts:  # margins take time, and nothing else asks for them
        margins = margins_by_scenario(market, operations, threads=threads)
    earnings, prices = Earnings.of(market, capacity, operations, margins), prices.unchanging()
    outlook = Outlook(Agents(market), earnings, prices)
    premium, volume = regime_of(market).terms(outlook, trade)
    point = Point(
        capacity=outlook.capacity[:, 0],
        operations=tuple(operations),
        payout=outlook.payout[..., 0],
        premium=premium,
        volume=volume,
        consumer_volume=0.0 - volume.sum(axis=1),
        capacity_price=float(prices.capacity[0]),
        scheme_price=prices.schemes[:, 0],
        common_weights=prices.weights[:, 0],
        design=design,
    )
    return with_best_designs(given, point)


def restated(point: Point, market: Market) -> Point:
    """The same capacities and dispatch under another market's contracts. Where that has other
    schemes, none of them is full."""
    prices = SharedPrices.of(point)
    if len(point.scheme_price) != len(market.schemes):
        prices = prices._replace(schemes=SharedPrices.slack(market).schemes)
    return settle(market, point.capacity, point.operations, prices, design=point.design)


def outlook_at(market: Market, point: Point, margins: Array | None = None) -> Outlook:
    earnings = Earnings.of(market, point.capacity, point.operations, margins)
    return Outlook(Agents(market), earnings, SharedPrices.of(point))
