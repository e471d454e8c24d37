"""A contract market settled by ADMM between its agents (the exchange form of Boyd et al. 2011).

In a sweep, each agent maximises its own risk-adjusted value, less its premiums and a quadratic
penalty on its share of the imbalance. Then the premiums move with the imbalance.
"""

from dataclasses import dataclass

import numpy as np

from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.relaxation import Relaxation
from equilibrium.economics.trading import (
    Trader,
    best_responses,
    consumer,
    investors,
    variable_limits,
    weight_costs,
)
from equilibrium.methods.gauss_seidel.sweeps import Agents, Workspace, sweep
from kkt.market import Array

PREMIUM_ACCURACY = (1e-10, 1e-7)  # in annual costs; within this range it follows the smoothing
FIRST_BATCH, BATCH_GROWTH = 10, 1.05  # sweeps between changes of the penalty, which become rare
MOST_BATCHES = 100
PENALTY_RANGE = (1e-6, 1e6)
FIRST_PENALTY_RANGE = (1e-2, 1e2)
ROUNDING = 1e-14
NO_LIMIT = 1e30  # compiled loops assume finite numbers


@dataclass(frozen=True, eq=False)
class State:
    markup: Array  # (contracts,) the premium less the mean payout
    volume: Array  # (technologies + 1, contracts) MW; the consumer's is last
    penalty: float


def settle_by_admm(outlook: Outlook, earlier: Trade | None, relaxation: Relaxation) -> Trade:
    """The volumes miss clearing as far as the markups leave those of the `earlier` trade."""
    scales, probabilities = outlook.agents.scales, outlook.agents.probabilities
    money, payout = scales.mean_annual_cost, outlook.payout[..., 0]
    start, mean = earlier.state if earlier else None, payout @ probabilities
    anchor = mean + (start.markup if start else 0.0)
    # Each contract is counted in lots of about the same risk, so that one penalty suits all.
    risk_per_mw = np.sqrt(money**2 + (payout - mean[:, None]) ** 2 @ probabilities)
    lot = scales.power * money / risk_per_mw  # MW
    net_payout = (payout - anchor[:, None]) / risk_per_mw[:, None]

    traders = _traders(outlook, lot, scales.power * money)
    active = [i for i, trader in enumerate(traders) if (trader.highest > trader.lowest).any()]
    volume, change = np.zeros((len(traders), len(lot))), np.zeros(len(lot))
    penalty = float(np.clip(start.penalty, *FIRST_PENALTY_RANGE)) if start else 1.0
    if active:
        aim = np.ascontiguousarray(start.volume[active] / lot) if start else volume[active]
        agents = _agents([traders[i] for i in active], net_payout, aim)
        accuracy = float(np.clip(relaxation.smoothing, *PREMIUM_ACCURACY))
        volume[active], penalty = _iterate(
            agents, aim, change, penalty, relaxation.elasticity, accuracy
        )
    premium, volume = anchor + risk_per_mw * change, volume * lot
    best = best_responses(investors(outlook), outlook.net_payout(premium))
    value = np.array([response.value for response in best]) + outlook.agents.annual_cost
    imbalance = float(np.abs(volume.sum(axis=0)).max()) / scales.power
    state = State(premium - mean, volume, penalty)
    return Trade(premium, volume[:-1].T, value[:, None], imbalance, state)


def penalised_weights(trader: Trader, net_payout: Array) -> Array:
    """Its risk weights at the volumes that maximise its value, less half their sum of squares."""
    volume, aim = np.zeros((2, 1, len(net_payout)))
    agents = _agents([trader], net_payout, aim)
    sweep(agents, Workspace.of(agents), volume, aim, np.zeros(len(net_payout)), 1.0, 0.0, 1)
    return agents.weights[0, : agents.scenarios]


def _iterate(
    agents: Agents, aim: Array, premium: Array, penalty: float, elasticity: float, accuracy: float
) -> tuple[Array, float]:
    """Returns the volumes and the last penalty. Moves `aim` and `premium` in place."""
    work, volume = Workspace.of(agents), aim.copy()
    allowed_imbalance = max(accuracy * (elasticity or 1.0), ROUNDING)
    for batch in range(MOST_BATCHES):
        count = int(FIRST_BATCH * BATCH_GROWTH**batch)
        first_aim, first_premium = aim.copy(), premium.copy()
        sweep(agents, work, volume, aim, premium, penalty, elasticity, count - 1)
        last_aim = aim.copy()
        sweep(agents, work, volume, aim, premium, penalty, elasticity, 1)
        imbalance = np.abs(volume.sum(axis=0) - elasticity * premium).max()
        regret = penalty * np.abs(aim - last_aim).max()
        if imbalance <= allowed_imbalance and regret <= accuracy:
            break
        penalty = _balanced(penalty, premium - first_premium, aim - first_aim)
    return volume, penalty


def _balanced(penalty: float, premium_move: Array, volume_move: Array) -> float:
    """A higher penalty speeds the premiums and slows the volumes, so lean to the one that lags."""
    primal = np.linalg.norm(premium_move) * len(volume_move) ** 0.5 / penalty
    ratio = (primal + ROUNDING / 10) / (np.linalg.norm(volume_move) + ROUNDING / 10)
    return float(np.clip(penalty * np.clip(ratio**0.5, 0.1, 10), *PENALTY_RANGE))


def _traders(outlook: Outlook, lot: Array, dollars: float) -> list[Trader]:
    """Every agent's whole position, in lots and in units of `dollars`; the consumer's is last."""
    sized = list(zip(investors(outlook), outlook.capacity[:, 0], strict=True))
    most_traded = sum(size * float((one.highest - one.lowest).max()) for one, size in sized)
    sized.append((consumer(outlook, 0.0, most_traded + lot.max()), 1.0))
    return [
        Trader(
            one.measure,
            size * one.outcomes / dollars,
            size * one.lowest / lot,
            size * one.highest / lot,
        )
        for one, size in sized
    ]


def _agents(traders: list[Trader], net_payout: Array, held: Array) -> Agents:
    contracts, scenarios = net_payout.shape
    limits = np.minimum([variable_limits(trader) for trader in traders], NO_LIMIT)
    least, most = limits[:, :, 0].copy(), limits[:, :, 1].copy()
    weights = np.zeros_like(least)
    for row, trader in enumerate(traders):
        outcomes = trader.outcomes + held[row] @ net_payout
        weights[row, :scenarios] = trader.measure.weights(outcomes)
    for limit in (least, most):
        np.copyto(weights, limit, where=np.abs(weights - limit) < ROUNDING)
    return Agents(
        scenarios=scenarios,
        effect=np.vstack([net_payout.T, -np.eye(contracts), np.eye(contracts)]).copy(order="C"),
        cost=np.array([weight_costs(trader, 1.0) for trader in traders]),
        least=least,
        most=most,
        weights=weights,
    )
