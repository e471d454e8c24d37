"""A contract market in the scaled form that `trading` clears."""

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.scales import SMALL_AGENT
from equilibrium.economics.trading import consumer, investors
from equilibrium.methods.newton.positions import Positions
from equilibrium.methods.newton.trading import ContractMarket, clear
from kkt.market import Market

INERTIA = 0.3  # of the change in outcomes over a ramp; it moves a scenario right across the tail


def holders_of(market: Market) -> list[int]:
    return sorted({index for contract in market.contracts for index in contract.holders})


def exchange(
    outlook: Outlook,
    earlier: Trade | None,
    relaxation: Relaxation,
    money: float,
    positions: Positions | None = None,
) -> Trade:
    """Clear it, or hold given positions. The agents are the holders, and last the consumer as one
    the size of peak demand."""
    peak, start = outlook.agents.scales.power, earlier.state if earlier else None
    holders = holders_of(outlook.market)
    size, plants = outlook.capacity[holders] / peak, investors(outlook)
    lowest, highest = np.array([(plants[i].lowest, plants[i].highest) for i in holders]).swapaxes(
        0, 1
    )
    out_of_reach = 1 + 2 * size[:, 0] @ np.maximum(-lowest, highest)
    limit = consumer(outlook, 0.0, peak * out_of_reach).highest / peak
    measures = [*(outlook.investors[index] for index in holders), outlook.consumer]
    payout = outlook.payout / money
    mean_payout = outlook.agents.probabilities @ payout
    cash = np.array([*outlook.revenue[holders], outlook.consumer_outcomes / peak]) / money
    steepness = (peak * cash[..., 3:]).std(axis=1).max(axis=1, initial=0.0)[:, None]
    market = ContractMarket(
        tail_anchor=start.iterate.share[:, len(limit) :] if start else np.zeros(cash.shape[:2]),
        inertia=start.market.inertia if start else 0 * steepness,
        next_inertia=steepness * relaxation.width * INERTIA,
        size=np.vstack([size, np.eye(1, size.shape[1])]),
        cash=cash,
        payout=payout - mean_payout[:, None],
        mean_payout=mean_payout[:, 0],
        lowest=np.vstack([lowest, -limit]),
        highest=np.vstack([highest, limit]),
        mean_weights=np.array([measure.mean_weights for measure in measures]),
        tail_limits=np.array([measure.tail_limits for measure in measures]),
        aversion=np.array([measure.aversion for measure in measures]),
        elasticity=relaxation.elasticity,
        anchor=start.iterate.premium if start else np.zeros(len(limit)),
        spread=np.maximum(np.ptp(payout[..., 0], axis=1), 1.0),
    )
    smoothing = relaxation.smoothing
    cleared = positions.held_in(market, smoothing) if positions else clear(market, smoothing, start)
    volume, value = np.zeros((len(limit), len(plants))), outlook.merchant.copy()
    volume[:, holders] = cleared.volume[:-1].T * outlook.capacity[holders, 0]
    value[holders] = money * cleared.value[:-1]
    return Trade(money * cleared.premium, volume, value, cleared.imbalance / SMALL_AGENT, cleared)
