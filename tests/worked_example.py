"""One small market whose every result can be worked out on paper, at any contract terms.

An existing 500 MW and 700 MW of entry both run in full, all year, in two equally likely scenarios:

    scenario  fixed demand  flexible served  price  margins ($/MWh)
    low       600           600              80     70 and 30
    high      800           400              120    110 and 70

The entrant and the consumer both put a weight of 0.75 on their worse scenario. `spare` is dearer
than the entrant by 10 $/MWh and is not built.
"""

import numpy as np
import pandas as pd

from equilibrium import Case, Solution
from equilibrium.economics.certificate import certify, verdict
from kkt.point import Operation, Point
from tests.economics.clearing import outlook_of

KW_YEAR = 8.76  # $/kW-year in 1 $/MWh
ANNUAL_COST = 40 * KW_YEAR  # the entrant's risk-adjusted margin, so 700 MW is the equilibrium

AVERSE = {"expectation_weight": 0.5, "tail_probability": 0.5}
# A life of one year makes every rate linear: the annuity at rate r is 300 (1 + r).
PLANT = {
    "capex_per_kw": 300,
    "lifetime_years": 1,
    "wacc": 0.1,
    "fixed_om_per_kw_year": ANNUAL_COST - 330,
    "risk": AVERSE,
}
FLOOR = {"type": "cap_and_floor", "technology": "entrant", "floor_rate": 0.0}
FUTURE = {
    "type": "future",
    "pricing": "market",
    "strike_per_mwh": 90,
    "holders": ["existing", "entrant", "spare"],
    "min_volume_per_mw": -2,
    "max_volume_per_mw": 2,
}


def example_case(contracts=None, adjustment="none", names=("low", "high", "entrant")):
    low, high, entrant = names
    return Case(
        name="Worked example",
        series=pd.DataFrame({"scenario": [low, high], "hours": 12.0, "demand": [600.0, 800.0]}),
        demand={"fixed_mw": "demand", "flexible_mw": 1000, "price_cap_per_mwh": 200},
        consumer={"risk": AVERSE, "demand_adjustment": adjustment},
        generators={
            "existing": {"capacity_mw": 500, "variable_cost_per_mwh": 10},
            entrant: {"variable_cost_per_mwh": 50, **PLANT},
            "spare": {"variable_cost_per_mwh": 60, **PLANT},
        },
        contracts=contracts,
    )


def example_solution(case=None, premium=(), volume=()):
    """The dispatch above, with premiums in $/kW-year and a row of volumes for each contract."""
    case = case or example_case()
    market, capacity = case.to_market(), np.array([500.0, 700.0, 0.0])
    storage = ("charge", "discharge", "state_of_charge", "stored_energy_value")
    operations = tuple(
        Operation(
            price=np.array([price]),
            fixed_served=scenario.fixed_demand,
            flexible_served=1200 - scenario.fixed_demand,
            output=capacity[:, None],
            **dict.fromkeys(storage, np.zeros((0, 1))),
        )
        for scenario, price in zip(market.scenarios, (80.0, 120.0), strict=True)
    )
    volume = np.reshape(np.array(volume, dtype=float), (-1, 3))
    point = Point(
        capacity=capacity,
        operations=operations,
        payout=outlook_of(market, capacity, operations).payout[..., 0],
        premium=1e3 * np.array(premium, dtype=float),
        volume=volume,
        consumer_volume=-volume.sum(axis=1),
    )
    certificate = certify(market, point)
    status, message = verdict(certificate, 1e-6)
    return Solution(
        case=case,
        market=market,
        method="paper",
        solver=None,
        status=status,
        message=message,
        notes=(),
        tolerance=1e-6,
        iterations=1,
        seconds=0.0,
        history=(),
        point=point,
        certificate=certificate,
    )


def traded_example():
    """Two contracts, several holders, and volumes of both signs. It is no equilibrium."""
    option = FUTURE | {"type": "call_option", "strike_per_mwh": 100, "holders": ["entrant"]}
    case = example_case({"future": FUTURE, "option": option})
    return example_solution(case, [5 * KW_YEAR, 12 * KW_YEAR], [[100, -350, 0], [0, -700, 0]])
