"""The regimes in which each MW is wholly in or out of its technology's one contract."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from equilibrium.economics.bargaining import consumer_loss, investor_gain, offered_volume
from equilibrium.economics.outlook import Outlook
from equilibrium.economics.payouts import underlying
from equilibrium.economics.regimes.base import AcceptableRange, Regime, Trade, Tranche, Values
from equilibrium.economics.risk import TIE
from equilibrium.economics.scales import NO_VOLUME, Check
from kkt.market import Array, Contract, Market
from kkt.point import Point


class Offer(NamedTuple):
    """Each is a (jet,) of $/MW-year."""

    gain: Array  # that signing brings the two sides together, as far as both have a say
    premium: Array
    kept: Array  # the investor's part of the gain


class Signed(Regime):
    signs_without_gain: bool

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._rows = {underlying(contract): row for row, contract in enumerate(market.contracts)}

    @abstractmethod
    def offer(self, outlook: Outlook, row: int, volume: Array | None = None) -> Offer:
        """For a (jet,) of MW; by default, all that may sign."""

    def signing_limits(self) -> Array:
        limits = np.zeros(len(self.market.technologies))
        limits[list(self._rows)] = [contract.max_volume for contract in self.market.contracts]
        return limits

    def values(self, outlook: Outlook, exchange: Callable[[], Trade]) -> Values:
        contracted = outlook.merchant.copy()
        for index, row in self._rows.items():
            if (gain := self.offer(outlook, row).kept - outlook.scheme_price(row))[0] > 0:
                contracted[index] += gain
        return Values(contracted, outlook.merchant)

    def terms(self, outlook: Outlook, trade: Trade | None) -> tuple[Array, Array]:
        """A scheme's volume goes to the highest gains. A negotiation without a deal still has a
        premium: the one that was not agreed."""
        offers = [self.offer(outlook, row) for row in self._rows.values()]
        volume = np.zeros((len(offers), len(outlook.capacity)))
        room = {n: scheme.max_volume for n, scheme in enumerate(self.market.schemes)}
        for row in np.argsort([-offer.gain[0] for offer in offers], kind="stable"):
            contract, gain = self.market.contracts[row], offers[row].gain[0]
            rounding = TIE * np.abs(outlook.payout[row]).max()
            if gain >= -rounding if self.signs_without_gain else gain > 0:
                signed = offered_volume(outlook, row)[0]
                if contract.scheme is not None:
                    signed = min(signed, room[contract.scheme])
                    room[contract.scheme] -= signed
                volume[row, underlying(contract)] = signed
        return np.array([offer.premium[0] for offer in offers]), volume

    def volume_range(self, contract: Contract) -> tuple[float, float]:
        return 0.0, 1.0

    def checks(self, outlook: Outlook, point: Point) -> Iterator[Check]:
        for row in self._rows.values():
            yield from self._signing_checks(outlook, point, row)
        for index in range(len(point.capacity)):
            yield from self._entry_checks(outlook, point, index)

    def _signing_checks(self, outlook: Outlook, point: Point, row: int) -> Iterator[Check]:
        """The terms are those of the whole offer, whatever is signed.

        Every MW on offer signs for a gain, and none for a loss. At zero, any may.
        """
        contract, scales = self.market.contracts[row], outlook.agents.scales
        index, offer = underlying(contract), self.offer(outlook, row)
        error = abs(point.premium[row] - offer.premium[0]) / scales.money(contract)
        yield Check("premiums", error, contract.name)
        signed, offered = point.volume[row, index], offered_volume(outlook, row)[0]
        gain = (offer.gain[0] - outlook.scheme_price(row)[0]) / scales.annual_cost[index]
        where = f"{self.market.technologies[index].name}, {contract.name}"
        yield Check("contract choice", scales.incentive(gain, offered - signed, signed), where)

    def _entry_checks(self, outlook: Outlook, point: Point, index: int) -> Iterator[Check]:
        """Merchant and contracted MW each enter and leave on their own risk-adjusted profit."""
        plant, scales = self.market.technologies[index], outlook.agents.scales
        capacity, merchant = point.capacity[index], outlook.merchant[index, 0]
        # Each tranche: its name, its value, its MW, and the most MW that it may hold.
        tranches = [(plant.name, merchant, capacity, np.inf)]
        if (row := self._rows.get(index)) is not None:
            volume, limit = point.volume[row, index], self.market.contracts[row].max_volume
            contracted = merchant + _further_gain(outlook, point, row)
            tranches = [
                (f"{plant.name}, merchant", merchant, capacity - volume, np.inf),
                (f"{plant.name}, contracted", contracted, volume, limit),
            ]
        for name, value, size, limit in tranches:
            profit = (value - plant.annual_cost) / scales.annual_cost[index]
            to_enter = min(plant.max_capacity - capacity, limit - size)
            to_leave = min(capacity - plant.min_capacity, size)
            yield Check("free entry", scales.incentive(profit, to_enter, to_leave), name)

    def tranches(self, outlook: Outlook, point: Point, index: int, is_built: bool) -> list[Tranche]:
        revenue = outlook.revenue[index, :, 0]
        parts = [(1.0, revenue)]
        if (row := self._rows.get(index)) is not None:
            if is_built:
                share = float(point.volume[row, index] / point.capacity[index])
            else:
                gain = _further_gain(outlook, point, row)
                has_room = self.market.contracts[row].max_volume > 0
                share = float(gain > TIE * np.abs(revenue).max() and has_room)
            signed = revenue + outlook.net_payout(point.premium)[row]
            parts = [(1 - share, revenue), (share, signed)]
        investor = outlook.investors[index]
        return [Tranche(share, cash, investor.even_weights(cash)) for share, cash in parts]

    def consumer_weights(self, outlook: Outlook, point: Point) -> Array:
        received = point.consumer_volume @ outlook.net_payout(point.premium)
        return outlook.consumer.even_weights(outlook.consumer_outcomes[:, 0] + received)

    def acceptable_premiums(self, outlook: Outlook, point: Point, row: int) -> AcceptableRange:
        """For the signed volume or, if nothing is signed, for all that is on offer."""
        volume = point.volume[row].sum(keepdims=True)
        if volume[0] <= NO_VOLUME * outlook.agents.scales.power:
            volume = offered_volume(outlook, row)
        lowest, highest = consumer_loss(outlook, row, volume), investor_gain(outlook, row)
        return AcceptableRange(float(lowest[0]), float(highest[0]))


def _further_gain(outlook: Outlook, point: Point, row: int) -> float:
    """$/MW-year to one more MW that signs, at the point's terms."""
    return float((investor_gain(outlook, row) - outlook.scheme_price(row))[0] - point.premium[row])


class ZeroPremium(Signed):
    """The consumer has no say."""

    signs_without_gain = False

    def offer(self, outlook: Outlook, row: int, volume: Array | None = None) -> Offer:
        gain = investor_gain(outlook, row)
        return Offer(gain, np.zeros_like(gain), gain)


class Negotiated(Signed):
    """The two sides split the gain by their bargaining power."""

    signs_without_gain = True

    def offer(self, outlook: Outlook, row: int, volume: Array | None = None) -> Offer:
        volume = offered_volume(outlook, row) if volume is None else volume
        highest = investor_gain(outlook, row)
        gain = highest - consumer_loss(outlook, row, volume)
        kept = self.market.contracts[row].investor_bargaining_power * gain
        return Offer(gain, highest - kept, kept)
