"""What every pricing regime must say."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.scales import Check
from kkt.market import Array, Contract, Market
from kkt.point import Point


@dataclass(frozen=True, eq=False)
class Trade:
    """A contract market, as a method's own exchange has cleared it."""

    premium: Array  # (contracts,) $/MW-year
    volume: Array  # (contracts, technologies) MW
    value: Array  # (technologies, jet) risk-adjusted $/MW-year of a MW with its best hedge
    imbalance: float  # how far it still gives way
    state: Any  # for the exchange to start from
    # (2 x design choices, jet) each design's rents, under its investor's hedged risk weights
    rents: Array = field(default_factory=lambda: np.zeros((0, 1)))


class Values(NamedTuple):
    """(technologies, jet) risk-adjusted $/MW-year of one more MW, before annual cost."""

    contracted: Array  # below its signing limit
    merchant: Array  # beyond it
    trade: Trade | None = None


class Tranche(NamedTuple):
    """A part of a technology that is valued by itself."""

    share: float  # of the capacity
    revenue: Array  # (scenarios,) $/MW-year, contracts included
    risk_weights: Array  # (scenarios,)


class AcceptableRange(NamedTuple):
    """Of premiums, in $/MW-year."""

    lowest: float = math.nan  # the consumer's risk-adjusted loss
    highest: float = math.nan  # the investor's risk-adjusted gain


class Regime(ABC):
    def __init__(self, market: Market) -> None:
        self.market = market

    # For the methods.

    @abstractmethod
    def signing_limits(self) -> Array:
        """(technologies,) MW at which the value of one more MW turns to the merchant one."""

    @abstractmethod
    def values(self, outlook: Outlook, exchange: Callable[[], Trade]) -> Values: ...

    @abstractmethod
    def terms(self, outlook: Outlook, trade: Trade | None) -> tuple[Array, Array]:
        """(contracts,) premiums in $/MW-year, and (contracts, technologies) volumes in MW."""

    # For the certificate.

    @abstractmethod
    def volume_range(self, contract: Contract) -> tuple[float, float]:
        """Per MW of a holder."""

    @abstractmethod
    def checks(self, outlook: Outlook, point: Point) -> Iterator[Check]:
        """At the point's own premiums, would any agent contract differently, enter or leave?"""

    # For the results.

    @abstractmethod
    def tranches(self, outlook: Outlook, point: Point, index: int, is_built: bool) -> list[Tranche]:
        """Of a technology; of its first MW if it is not built."""

    @abstractmethod
    def consumer_weights(self, outlook: Outlook, point: Point) -> Array: ...

    @abstractmethod
    def acceptable_premiums(self, outlook: Outlook, point: Point, row: int) -> AcceptableRange: ...
