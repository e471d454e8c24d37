"""The prices of capacity, of room in a scheme and of risk, at given capacities.

Each jumps as capacities pass a requirement, a limit or a tie between scenarios, and equilibria sit
on those very jumps. So each is relaxed into a ramp around the last round's price. Each function
returns a jet, and the distance from that anchor in its scaled units.
"""

from collections.abc import Callable

import numpy as np

from equilibrium.economics.bargaining import investor_gain, offered_volume
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import Agents, Outlook
from equilibrium.economics.relaxation import Relaxation, soft_clip
from kkt.market import Array


def capacity_price(
    agents: Agents, earnings: Earnings, relaxation: Relaxation, anchor: float
) -> tuple[Array, float]:
    terms, unit = agents.market.capacity_market, earnings.one
    if terms.is_fixed:
        return terms.lowest_price * unit, 0.0
    money = agents.scales.mean_annual_cost
    shortage = (
        terms.requirement * unit - agents.derating @ earnings.capacity
    ) / agents.scales.power
    above, room = anchor - terms.lowest_price, terms.highest_price - terms.lowest_price
    price = money * relaxation.price(np.array(above / money), shortage, room / money)[0]
    price[0] = min(price[0] + terms.lowest_price, terms.highest_price)
    return price, abs(price[0] - anchor) / money


def common_weights(
    agents: Agents, earnings: Earnings, relaxation: Relaxation, anchor: Array
) -> tuple[Array, float]:
    """A scenario's part in the tail is a price, which rises as it falls below the tail's edge."""
    unit = earnings.one
    if not len(anchor) or (measure := agents.together).is_neutral:
        return anchor[:, None] * unit, 0.0
    least, room = measure.mean_weights, measure.aversion * measure.tail_limits
    before = np.divide(anchor - least, room, np.zeros(len(room)), where=room > 0)
    total = agents.total_outcomes(earnings) / (agents.scales.power * agents.scales.mean_annual_cost)

    def surplus_weight(edge: float) -> float:
        return (
            float(room @ relaxation.price(before, edge - total[:, :1], 1.0)[0][:, 0])
            - measure.aversion
        )

    edge = _root(surplus_weight, total[:, 0].min(), total[:, 0].max())
    part, slope = relaxation.price(before, edge * unit - total, 1.0)
    if room @ slope > 0:  # the edge moves so that the weights still add up to one
        part[:, 1:] -= np.outer(slope, room @ part[:, 1:]) / (room @ slope)
    return least[:, None] * unit + room[:, None] * part, float(np.abs(part[:, 0] - before).max())


def scheme_price(
    outlook: Outlook, scheme: int, relaxation: Relaxation, anchor: float
) -> tuple[Array, float]:
    """The share of each contract's offer that signs rises steeply as its gain passes the price."""
    scales, unit = outlook.agents.scales, outlook.earnings.one
    rows = [
        row for row, contract in enumerate(outlook.market.contracts) if contract.scheme == scheme
    ]
    if not rows:
        return 0 * unit, 0.0
    money, width = scales.mean_annual_cost, relaxation.smoothing
    gain = np.array([investor_gain(outlook, row) for row in rows]) / money
    offered = np.array([offered_volume(outlook, row) for row in rows]) / scales.power
    limit = outlook.market.schemes[scheme].max_volume / scales.power
    top = max(gain[:, 0].max(), 0.0)  # any higher price does the same

    def answer(price: float) -> tuple[Array, float]:
        """The price that the demand at this one leads to, and how fast that falls with it."""
        signs, slope, _ = soft_clip((gain[:, 0] - price) / width + 0.5, 1.0, 0.5)
        per_gain, excess = offered[:, 0] * slope / width, signs @ offered - limit * unit
        excess[1:] += per_gain @ gain[:, 1:]
        excess[2:3] += per_gain @ (gain[:, 0] - price)  # as the width falls to zero
        jet, per_excess = relaxation.price(np.array(anchor / money), excess, top + 1)
        return jet, float(per_excess * per_gain.sum())

    price = _root(lambda price: price - answer(price)[0][0], 0.0, top + 1)
    jet, feedback = answer(price)
    price = min(price, top)
    return money * np.append(price, jet[1:] / (1 + feedback)), abs(price - anchor / money)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """The bracket widens until it holds one. NaN if the function is not a number."""
    from scipy.optimize import brentq

    for reach in 0.0, *np.logspace(-3, 9, 5):
        if rising(low - reach) <= 0 <= rising(high + reach):
            return float(
                brentq(rising, low - reach, high + reach, xtol=1e-17, maxiter=200, disp=False)
            )
    return np.nan
