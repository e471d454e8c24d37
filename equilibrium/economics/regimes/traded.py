"""The regime in which price-takers trade contracts, at premiums that clear the market."""

from collections.abc import Callable, Iterator

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes.base import AcceptableRange, Regime, Trade, Tranche, Values
from equilibrium.economics.scales import SMALL_AGENT, Check
from equilibrium.economics.trading import best_responses, consumer, investors
from kkt.market import Array, Contract
from kkt.point import Point


class Traded(Regime):
    def signing_limits(self) -> Array:
        return np.zeros(len(self.market.technologies))

    def values(self, outlook: Outlook, exchange: Callable[[], Trade]) -> Values:
        trade = exchange()
        return Values(trade.value, trade.value, trade)

    def terms(self, outlook: Outlook, trade: Trade | None) -> tuple[Array, Array]:
        """Several premiums may clear the market, and only the method's give free entry."""
        assert trade is not None
        return trade.premium, trade.volume

    def volume_range(self, contract: Contract) -> tuple[float, float]:
        return contract.min_volume_per_mw, contract.max_volume_per_mw

    def checks(self, outlook: Outlook, point: Point) -> Iterator[Check]:
        net_payout, scales = outlook.net_payout(point.premium), outlook.agents.scales
        least = SMALL_AGENT * scales.power
        # The consumer's value is concave: a position that no move of its own size improves is best.
        position = max(float(np.abs(point.consumer_volume).max()), least)
        buyer, plants = consumer(outlook, point.consumer_volume, position), investors(outlook)
        *responses, buyers_best = best_responses([*plants, buyer], net_payout)

        gain = buyers_best.bound - buyer.value(point.consumer_volume, net_payout)
        money = min(scales.money(contract) for contract in self.market.contracts)
        yield Check("contract choice", np.maximum(gain, 0.0) / (position * money), "consumer")

        for index, technology in enumerate(self.market.technologies):
            capacity, cost = point.capacity[index], scales.annual_cost[index]
            plant, best = plants[index], responses[index]
            if capacity > 0:
                per_mw = np.clip(point.volume[:, index] / capacity, plant.lowest, plant.highest)
                gain = np.maximum(best.bound - plant.value(per_mw, net_payout), 0.0)
                yield Check(
                    "contract choice", gain * min(capacity / least, 1) / cost, technology.name
                )
            room = technology.max_capacity - capacity, capacity - technology.min_capacity
            for profit in (best.value, best.bound):
                yield Check("free entry", scales.incentive(profit / cost, *room), technology.name)

    def tranches(self, outlook: Outlook, point: Point, index: int, is_built: bool) -> list[Tranche]:
        """Every MW holds the same mix of contracts, and a first MW would hold its best."""
        trader, net_payout = investors(outlook)[index], outlook.net_payout(point.premium)
        if is_built:
            volume = point.volume[:, index] / point.capacity[index]
        else:
            volume = best_responses([trader], net_payout)[0].volume
        revenue = outlook.revenue[index, :, 0] + volume @ net_payout
        return [Tranche(1.0, revenue, trader.weights(volume, net_payout))]

    def consumer_weights(self, outlook: Outlook, point: Point) -> Array:
        held, reach = point.consumer_volume, SMALL_AGENT * outlook.agents.scales.power
        return consumer(outlook, held, reach).weights(held, outlook.net_payout(point.premium))

    def acceptable_premiums(self, outlook: Outlook, point: Point, row: int) -> AcceptableRange:
        return AcceptableRange()


class TradedAtCommonValues(Traded):
    """Where risk trading is complete, a contract is worth the same to all, and none gains by it."""

    def values(self, outlook: Outlook, exchange: Callable[[], Trade]) -> Values:
        return Values(outlook.merchant, outlook.merchant)

    def terms(self, outlook: Outlook, trade: Trade | None) -> tuple[Array, Array]:
        """Holders trade as little as they may."""
        least = [np.clip(0.0, trader.lowest, trader.highest) for trader in investors(outlook)]
        premium = outlook.payout[..., 0] @ outlook.consumer.probabilities
        return premium, np.transpose(least) * outlook.capacity[:, 0]
