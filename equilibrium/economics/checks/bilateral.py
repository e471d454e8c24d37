"""Where each MW is in or out of one contract: would any enter, leave or sign differently?"""

from collections.abc import Iterator

import numpy as np

from equilibrium.economics.bargaining import acceptable_range, signing_gain
from equilibrium.economics.consumer import consumer_outcomes
from equilibrium.economics.payouts import underlying
from equilibrium.economics.risk import risk_adjusted_value
from equilibrium.economics.scales import Check, Scales
from kkt.market import Array, Market
from kkt.point import Point


def zero_premium(
    market: Market, point: Point, margins: Array, payout: Array, scales: Scales
) -> Iterator[Check]:
    for row, contract in enumerate(market.contracts):
        yield Check("premiums", abs(point.premium[row]) / scales.money(contract), contract.name)
        index = underlying(contract)
        gain = signing_gain(market, index, margins[index], payout[row])
        yield _choice(market, point, row, gain, scales)
    yield from free_entry_by_tranche(market, point, margins, payout, scales)


def negotiated(
    market: Market, point: Point, margins: Array, payout: Array, scales: Scales
) -> Iterator[Check]:
    """The terms are those of the signed volume, or, if nothing is signed, of the refused offer."""
    outcomes = consumer_outcomes(market, point.operations)
    for row, contract in enumerate(market.contracts):
        index = underlying(contract)
        signed = float(point.volume[row, index])
        offered = min(point.capacity[index], contract.max_volume)
        readings = []
        for volume in (signed, offered):
            terms = acceptable_range(market, index, margins[index], payout[row], outcomes, volume)
            error = point.premium[row] - terms.premium(contract.investor_bargaining_power)
            readings.append(
                [
                    Check("premiums", abs(error) / scales.money(contract), contract.name),
                    _choice(market, point, row, terms.highest - terms.lowest, scales),
                ]
            )
        as_signed, as_refused = readings
        as_refused.append(Check("contract choice", abs(signed) / scales.power, contract.name))
        yield from min(as_signed, as_refused, key=lambda checks: max(c.residual for c in checks))
    yield from free_entry_by_tranche(
        market, point, margins, payout - point.premium[:, None], scales
    )


def _choice(market: Market, point: Point, row: int, gain: float, scales: Scales) -> Check:
    """Every MW on offer signs for a gain in $/MW-year, and none for a loss. At zero, any may."""
    contract = market.contracts[row]
    index = underlying(contract)
    signed = point.volume[row, index]
    unsigned = min(point.capacity[index], contract.max_volume) - signed
    residual = scales.incentive(gain / scales.annual_cost[index], unsigned, signed)
    return Check("contract choice", residual, f"{market.technologies[index].name}, {contract.name}")


def free_entry_by_tranche(
    market: Market, point: Point, margins: Array, net_payout: Array, scales: Scales
) -> Iterator[Check]:
    """Merchant and contracted MW each enter and leave on their own risk-adjusted profit."""
    rows = {underlying(contract): row for row, contract in enumerate(market.contracts)}
    probabilities = market.probabilities
    for index, technology in enumerate(market.technologies):
        capacity = point.capacity[index]
        # Each tranche: its name, its cash by scenario, its MW, and the most MW that it may hold.
        tranches = [(technology.name, margins[index], capacity, np.inf)]
        if (row := rows.get(index)) is not None:
            volume, limit = point.volume[row, index], market.contracts[row].max_volume
            tranches = [
                (f"{technology.name}, merchant", margins[index], capacity - volume, np.inf),
                (f"{technology.name}, contracted", margins[index] + net_payout[row], volume, limit),
            ]
        for name, cash, size, limit in tranches:
            value = risk_adjusted_value(technology.risk, cash, probabilities)
            profit = (value - technology.annual_cost) / scales.annual_cost[index]
            to_enter = min(technology.max_capacity - capacity, limit - size)
            to_leave = min(capacity - technology.min_capacity, size)
            yield Check("free entry", scales.incentive(profit, to_enter, to_leave), name)
