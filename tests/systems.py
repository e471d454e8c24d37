"""Small markets with real stores, interconnectors, carbon, periods and free designs."""

from dataclasses import replace

import numpy as np

from kkt.market import (
    Design,
    DesignChoice,
    Interconnector,
    Market,
    Period,
    Scenario,
    Store,
    Technology,
)

CHOICE = DesignChoice(Design(1.0, 0.2), Design(30.0, 3.0), Design(4e3, 2e4), Design(0.0, 0.0))


def system(seed, *, link=True, cap=True, periods=True, choice=CHOICE, store_cost=1e5):
    """Risk-neutral, with three scenarios of 24 steps."""
    rng, steps = np.random.default_rng(seed), 24
    generators = (
        Technology(name="gas", annual_cost=8e4, emissions=0.4),
        Technology(name="wind", annual_cost=1.5e5),
        *[Interconnector(name="link", annual_cost=2e5, max_capacity=200, efficiency=0.9)] * link,
    )
    scenarios = tuple(
        Scenario(
            name=name,
            probability=probability,
            hours=rng.choice([2.0, 3.0, 4.0], steps),
            fixed_demand=rng.uniform(500, 1000, steps),
            flexible_demand=np.full(steps, 50.0),
            price_cap=np.full(steps, 1000.0),
            availability=np.array([np.ones(steps), rng.random(steps) ** 2, np.ones(steps)])[
                : len(generators)
            ],
            variable_cost=np.array(
                [np.full(steps, 90.0), np.zeros(steps), rng.uniform(0, 200, steps)]
            )[: len(generators)],
            periods=(Period("winter", 14, 3.0), Period("summer", 10, 7.0)) * periods,
        )
        for name, probability in zip("abc", (0.2, 0.3, 0.5), strict=True)
    )
    store = Store(
        name="store",
        annual_cost=store_cost,
        duration_hours=6.0,
        charge_ratio=0.8,
        charge_efficiency=0.9,
        discharge_efficiency=0.8,
        self_discharge=0.003,
        variable_cost=2.0,
        choice=choice,
    )
    market = Market(scenarios=scenarios, generators=generators, stores=(store,))
    return replace(market, carbon_cap=8e5) if cap else market
