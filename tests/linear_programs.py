"""Margins by a general LP solver: a second method for the tests and benchmarks."""

import numpy as np
from scipy.optimize import linprog


def store_margin_by_linprog(store, price, hours):
    """$/MW-year. The variables are charge, discharge and the state of charge."""
    steps = len(price)
    same = np.eye(steps)
    balance = np.hstack(
        [
            -store.charge_efficiency * hours * same,
            hours / store.discharge_efficiency * same,
            same - (1 - store.self_discharge) ** hours[:, None] * np.roll(same, 1, axis=0),
        ]
    )
    result = linprog(
        np.concatenate([price * hours, (store.variable_cost - price) * hours, np.zeros(steps)]),
        A_eq=balance,
        b_eq=np.zeros(steps),
        bounds=[(0, most) for most in (store.charge_ratio, 1, store.duration_hours) for _ in price],
        options={"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10},
    )
    assert result.success, result.message
    return -result.fun * 8760 / hours.sum()


def margins_by_linprog(market, scenario, price, allowance_price=0.0):
    hours, yearly, margins = scenario.hours, scenario.annual_hours, []
    for index, plant in enumerate(market.generators):
        cost = scenario.variable_cost[index]
        rent = np.maximum(price - cost - plant.emissions * allowance_price, 0)
        if index in market.interconnectors:
            rent += np.maximum(cost * plant.efficiency**2 - price, 0)
        margins.append(scenario.availability[index] * rent @ yearly)
    for store in market.stores:
        parts = [
            store_margin_by_linprog(store, price[cycle], hours[cycle]) * yearly[cycle].sum() / 8760
            for cycle in scenario.cycles
        ]
        margins.append(sum(parts))
    return np.array(margins)


def joint_value_by_linprog(agents, payout, clear):
    """The most that the agents' risk-adjusted values can add up to, with CVaR in primal form.

    An agent is (risk, probabilities, outcomes, lowest volumes, highest volumes). Its variables are
    its volumes, its value at risk and its shortfalls. With `clear`, the volumes add up to zero.
    """
    contracts, scenarios = payout.shape
    cost, bounds, constant = [], [], 0.0
    for risk, probabilities, outcomes, lowest, highest in agents:
        weight = risk.expectation_weight
        constant += weight * probabilities @ outcomes
        tail = (1 - weight) * probabilities / risk.tail_probability
        cost += [*(-weight * payout @ probabilities), weight - 1, *tail]
        bounds += [*zip(lowest, highest, strict=True), (None, None), *[(0, None)] * scenarios]
    shortfall = np.hstack([-payout.T, np.ones((scenarios, 1)), -np.eye(scenarios)])
    clearing = np.tile(np.eye(contracts, shortfall.shape[1]), len(agents))
    result = linprog(
        cost,
        A_ub=np.kron(np.eye(len(agents)), shortfall),
        b_ub=np.concatenate([agent[2] for agent in agents]),
        A_eq=clearing * clear,
        b_eq=np.zeros(contracts),
        bounds=bounds,
    )
    assert result.success, result.message
    return constant - result.fun
