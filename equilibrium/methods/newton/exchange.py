"""A contract market in the scaled form that `trading` clears."""

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.scales import SMALL_AGENT
from equilibrium.methods.newton.positions import Positions
from equilibrium.methods.newton.trading import ContractMarket, clear
from kkt.market import Array, Market, Pricing

INERTIA = 0.3  # of the change in outcomes over a ramp; it moves a scenario right across the tail


def traders(market: Market) -> tuple[list[int], list[int]]:
    """The technologies in the exchange, and its contracts.

    An investor who chooses a design takes part even with nothing to trade, because its best design
    often lies where its risk weights jump.
    """
    is_traded = market.pricing is Pricing.MARKET
    holders = {index for contract in market.contracts if is_traded for index in contract.holders}
    return sorted(holders | {*market.design_choices}), [*range(is_traded * len(market.contracts))]


def exchange(
    outlook: Outlook,
    earlier: Trade | None,
    relaxation: Relaxation,
    money: float,
    positions: Positions | None = None,
) -> Trade:
    """Clear it, or hold given positions. The last agent is the consumer, as large as the peak."""
    peak, start = outlook.agents.scales.power, earlier.state if earlier else None
    holders, traded = traders(outlook.market)
    size = outlook.capacity[holders] / peak
    lowest, highest = volume_limits(outlook.market)[:, holders][..., traded]
    out_of_reach = 1 + 2 * size[:, 0] @ np.maximum(-lowest, highest)
    limit = np.array([outlook.market.contracts[row].max_volume for row in traded]) / peak
    limit = np.minimum(limit, out_of_reach)
    measures = [*(outlook.investors[index] for index in holders), outlook.consumer]
    payout = outlook.payout[traded] / money
    mean_payout = outlook.agents.probabilities @ payout
    revenue = (outlook.revenue - outlook.design_cost[:, None])[holders]
    surplus = outlook.consumer_outcomes / peak if traded else 0 * revenue[0]
    cash = np.array([*revenue, surplus]) / money
    per_peak = peak * cash[..., 3 : cash.shape[2] - outlook.earnings.design[..., 0].size]
    steepness = per_peak.std(axis=1).max(axis=1, initial=0.0)[:, None]
    market = ContractMarket(
        tail_anchor=start.iterate.share[:, len(limit) :] if start else np.zeros(cash.shape[:2]),
        inertia=start.market.inertia if start else 0 * steepness,
        next_inertia=steepness * relaxation.width * INERTIA,
        size=np.vstack([size, np.eye(1, size.shape[1])]),
        cash=cash,
        payout=payout - mean_payout[:, None],
        mean_payout=mean_payout[:, 0],
        rents=outlook.earnings.rents.reshape(-1, *cash.shape[1:]) / money,
        rent_owner=np.searchsorted(holders, np.repeat([*outlook.market.design_choices], 2)),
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
    volume, value = np.zeros((len(limit), len(outlook.capacity))), outlook.merchant.copy()
    volume[:, holders] = cleared.volume[:-1].T * outlook.capacity[holders, 0]
    value[holders] = money * cleared.value[: len(holders)] + outlook.design_cost[holders]
    rents, imbalance = money * cleared.value[len(cash) :], cleared.imbalance / SMALL_AGENT
    return Trade(money * cleared.premium, volume, value, imbalance, cleared, rents)


def volume_limits(market: Market) -> Array:
    """(2, technologies, contracts) per MW."""
    limits = np.zeros((2, len(market.technologies), len(market.contracts)))
    for row, each in enumerate(market.contracts):
        limits[:, each.holders, row] = [[each.min_volume_per_mw], [each.max_volume_per_mw]]
    return limits
