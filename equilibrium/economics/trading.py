"""An agent in a contract market, and its best response to given premiums.

A risk-adjusted value is the least mean of the outcomes over a box of risk weights that add up to
one. So the LPs here have the weights as their variables, and one row for each agent and contract,
whose multiplier is the volume. That is far fewer rows than one for each scenario.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from equilibrium.economics.consumer import consumer_probabilities
from equilibrium.economics.risk import risk_adjusted_value, weight_limits, within_weight_limits
from kkt.market import Array, Market, Risk

LEAST_PAYOUT = 1e-5  # of the widest spread of outcomes
HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@dataclass(frozen=True, eq=False)
class Trader:
    """An investor counts per MW of capacity, and the consumer in total."""

    risk: Risk
    probabilities: Array  # (scenarios,)
    outcomes: Array  # (scenarios,) $/year before contracts
    lowest: Array  # (contracts,) MW that it may hold
    highest: Array  # (contracts,)

    def value(self, volume: Array, net_payout: Array) -> float:
        """`net_payout` is (contracts, scenarios): payout less premium, in $/MW-year."""
        outcomes = self.outcomes + volume @ net_payout
        return risk_adjusted_value(self.risk, outcomes, self.probabilities)

    def value_bound(self, weights: Array, net_payout: Array) -> float:
        """No volume is worth more than the best one is under these risk weights."""
        weights = within_weight_limits(self.risk, weights, self.probabilities)
        gain = net_payout @ weights
        best = np.maximum(gain * self.lowest, gain * self.highest)
        return float(weights @ self.outcomes + best.sum())


@dataclass(frozen=True, eq=False)
class Response:
    """The best value lies between `value` and `bound`, whatever the LP solver did."""

    volume: Array  # (contracts,)
    value: float  # of this volume
    bound: float


def investor(market: Market, index: int, margins: Array) -> Trader:
    """One price-taking MW of this technology, built or not, with these (scenarios,) margins."""
    technology = market.technologies[index]
    holds = np.array([index in contract.holders for contract in market.contracts])
    return Trader(
        risk=technology.risk,
        probabilities=market.probabilities,
        outcomes=margins - technology.annual_cost,
        lowest=holds * np.array([contract.min_volume_per_mw for contract in market.contracts]),
        highest=holds * np.array([contract.max_volume_per_mw for contract in market.contracts]),
    )


def consumer(market: Market, outcomes: Array, held: Array | float, reach: float) -> Trader:
    """The consumer, free to move `reach` MW either way from what it holds, within its limits."""
    limit = np.array([contract.max_volume for contract in market.contracts])
    return Trader(
        risk=market.consumer_risk,
        probabilities=consumer_probabilities(market),
        outcomes=outcomes,
        lowest=np.clip(held - reach, -limit, limit),
        highest=np.clip(held + reach, -limit, limit),
    )


def best_responses(traders: Sequence[Trader], net_payout: Array) -> list[Response]:
    """Each trader's best volumes at these (contracts, scenarios) payouts less premiums."""
    if not traders:
        return []
    contracts, scenarios = net_payout.shape
    sizes = [float(np.abs([trader.lowest, trader.highest]).max()) or 1.0 for trader in traders]
    sized = list(zip(traders, sizes, strict=True))
    spread = max(np.ptp(trader.outcomes) / size for trader, size in sized)
    # A payout that equals its premium leaves only rounding, which is no scale for the outcomes.
    money = float(max(np.abs(net_payout).mean(), LEAST_PAYOUT * spread)) or 1.0
    rows = weight_rows(net_payout / money)
    variables, multipliers = solve_lp(
        np.concatenate([weight_costs(trader, money) / size for trader, size in sized]),
        sparse.block_diag([rows] * len(traders), "csc"),
        np.tile(np.eye(1 + contracts)[0], len(traders)),
        np.vstack([variable_limits(trader) for trader in traders]),
    )
    weights = variables.reshape(len(traders), -1)[:, :scenarios]
    volumes = -multipliers.reshape(len(traders), -1)[:, 1:] * np.array(sizes)[:, None]
    responses = []
    for trader, weight, volume in zip(traders, weights, volumes, strict=True):
        volume = np.clip(volume, trader.lowest, trader.highest)
        bound = trader.value_bound(weight, net_payout)
        responses.append(Response(volume, trader.value(volume, net_payout), bound))
    return responses


def weight_rows(payout: Array) -> sparse.csr_array:
    """Over a trader's weights, gains and losses: the sum of weights, and each contract's worth."""
    same = np.eye(len(payout))
    total = np.concatenate([np.ones(payout.shape[1]), np.zeros(2 * len(payout))])
    return sparse.csr_array(np.vstack([total, np.hstack([payout, -same, same])]))


def weight_costs(trader: Trader, money: float) -> Array:
    """The trader's value, less its mean outcome, in the variables of `weight_rows`."""
    centred = trader.outcomes - trader.outcomes.mean()
    return np.concatenate([centred / money, trader.highest, -trader.lowest])


def variable_limits(trader: Trader) -> Array:
    """(variables, 2) limits on the variables of `weight_rows`."""
    weights = np.column_stack(weight_limits(trader.risk, trader.probabilities))
    return np.vstack([weights, np.tile([0.0, np.inf], (2 * len(trader.lowest), 1))])


def solve_lp(cost: Array, rows: sparse.csc_array, rhs: Array, limits: Array) -> tuple[Array, Array]:
    """The minimiser and the rows' multipliers; NaN if HiGHS finds none, which fails every check."""
    from scipy.optimize import linprog

    if np.isfinite(cost).all() and np.isfinite(rows.data).all():
        for options in ({"presolve": False, **HIGHS_OPTIONS}, HIGHS_OPTIONS, {}):
            result = linprog(cost, A_eq=rows, b_eq=rhs, bounds=limits, options=options)  # type: ignore
            if result.success:
                return result.x, result.eqlin.marginals
    return np.full(len(cost), np.nan), np.full(len(rhs), np.nan)
