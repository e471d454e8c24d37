"""The contract market at fixed capacities: one LP, as a second method for the methods' exchanges.

The program maximises total risk-adjusted value over the volumes, and the premiums are the
multipliers of clearing. HiGHS is given the dual form, which `trading` describes.
"""

from typing import Any

import numpy as np
from scipy import sparse

from equilibrium.economics import first_stage, trading
from equilibrium.economics.earnings import Earnings
from equilibrium.economics.outlook import Agents, Outlook, SharedPrices
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.trading import (
    Trader,
    solve_lp,
    variable_limits,
    weight_costs,
    weight_rows,
)
from kkt.market import Array, Pricing

POWER_UNIT = 0.01  # of peak demand; with it, ENTRY is far above the solver's tolerance
ENTRY = 1e-9  # of peak demand


def outlook_of(market, capacity, operations):
    return Outlook(
        Agents(market), Earnings.of(market, capacity, operations), SharedPrices.slack(market)
    )


def outlook_with(market, capacity, margins, payout, outcomes):
    """From arrays that need not come from any dispatch."""
    indices = dict.fromkeys(market.price_indices, np.zeros((len(outcomes), 1)))
    earnings = Earnings(capacity[:, None], margins[..., None], indices, None)
    outlook = Outlook(Agents(market), earnings, SharedPrices.slack(market))
    outlook.payout, outlook.consumer_outcomes = payout[..., None], outcomes[:, None]
    return outlook


def settle(market, capacity, operations):
    """A Point in any regime."""
    trade = None
    if market.pricing is Pricing.MARKET:
        trade = Trade(*clear_market(outlook_of(market, capacity, operations)), None, 0.0, None)
    return first_stage.settle(market, capacity, operations, SharedPrices.slack(market), trade)


def clear_market(outlook):
    """(contracts,) premiums in $/MW-year, and (contracts, technologies) volumes in MW.

    Where a range of premiums clears, this takes those that leave the least profit in entry and
    exit. They are the multipliers when every capacity is free to move by a sliver.
    """
    scales, capacity, payout = outlook.agents.scales, outlook.capacity[:, 0], outlook.payout[..., 0]
    money, power = scales.mean_annual_cost, POWER_UNIT * scales.power
    investors = trading.investors(outlook)
    most_traded = sum(
        (size + scales.power) * float((trader.highest - trader.lowest).max())
        for size, trader in zip(capacity, investors, strict=True)
    )
    buyer = trading.consumer(outlook, 0.0, most_traded + scales.power)
    lowest, highest = outlook.market.capacity_limits
    sliver = ENTRY * scales.power
    fewest = capacity - np.clip(capacity - lowest, 0.0, sliver)
    most = capacity + np.clip(highest - capacity, 0.0, sliver)

    def solve(fewest: Array, most: Array) -> tuple[Array, Array]:
        return _solve(investors, buyer, payout, (fewest, most), money, power)

    premium, volume = solve(fewest, most)[0], solve(capacity, capacity)[1]
    least = np.array([trader.lowest for trader in investors]).T * capacity
    greatest = np.array([trader.highest for trader in investors]).T * capacity
    return premium, np.clip(volume, least, greatest) + 0.0


def _solve(
    investors: list[Trader],
    buyer: Trader,
    payout: Array,
    capacity_range: tuple[Array, Array],
    money: float,
    power: float,
) -> tuple[Array, Array]:
    """Variables: each trader's weights, gains and losses; premiums; profits and losses per MW."""
    traders, contracts, count = [*investors, buyer], len(payout), len(investors)
    mean_payout = payout.mean(axis=1)
    rows = weight_rows((payout - mean_payout[:, None]) / money)
    premiums = np.tile(-np.eye(1 + contracts)[:, 1:], (len(traders), 1))
    values = [sparse.coo_array(weight_costs(trader, money)[None]) for trader in investors]
    values.append(sparse.coo_array((0, rows.shape[1])))  # the consumer has no capacity
    profits = np.hstack([-np.eye(count), np.eye(count)])
    blocks: Any = [
        [sparse.block_diag([rows] * len(traders)), sparse.coo_array(premiums), None],
        [sparse.block_diag(values), None, sparse.coo_array(profits)],
    ]
    weight_sums = np.tile(np.eye(1 + contracts)[0], len(traders))
    mean_profits = np.array([trader.outcomes.mean() for trader in investors]) / money
    fewest, most = capacity_range
    cost = [np.zeros(count * rows.shape[1]), weight_costs(buyer, money), np.zeros(contracts)]
    limits = [variable_limits(trader) for trader in traders]
    limits += [np.tile([-np.inf, np.inf], (contracts, 1)), np.tile([0.0, np.inf], (2 * count, 1))]
    variables, multipliers = solve_lp(
        np.concatenate([*cost, most, -fewest]) / power,
        sparse.block_array(blocks, format="csc"),
        np.concatenate([weight_sums, -mean_profits]),
        np.vstack(limits),
    )
    premium = mean_payout + money * variables[len(traders) * rows.shape[1] :][:contracts]
    volume = -power * multipliers[: count * (1 + contracts)].reshape(count, -1)[:, 1:]
    return premium, volume.T
