"""Markets with several equilibria."""

import numpy as np
import pandas as pd

import equilibrium as eq


def per_kw_year(per_mwh):
    return per_mwh * 8.76


def two_winds(cost_per_mwh):
    """East's entry drives out west, which lifts the price in east's own worst year."""
    east = {
        "availability": "east",
        "annual_cost_per_kw_year": per_kw_year(cost_per_mwh),
        "risk": {"expectation_weight": 0, "tail_probability": 0.5},
    }
    west = {"availability": "west", "annual_cost_per_kw_year": per_kw_year(30)}
    return eq.Case(
        series=pd.DataFrame({"scenario": ["a", "b"], "east": [0.5, 1], "west": [1, 0.25]}),
        demand={"fixed_mw": 0, "flexible_mw": 1000, "price_cap_per_mwh": 100},
        generators={"east": east, "west": west},
    )


def two_winds_equilibria(cost_per_mwh):
    """Prices are 100 - 0.1 x supply. West earns 30 on average, and east its cost in one year."""
    availability = np.array([[0.5, 1], [1, 0.25]])  # by year, then technology
    slopes = -0.1 * availability
    west, west_needs = availability[:, 1] @ slopes / 2, 30 - 100 * availability[:, 1].mean()
    interior = [
        np.linalg.solve([west, east * slope], [west_needs, cost_per_mwh - 100 * east])
        for east, slope in zip(availability[:, 0], slopes, strict=True)
    ]
    return np.array([[0, west_needs / west[1]], *interior])


def varied_winds(seed):
    """Other sizes, weather and costs, and sometimes fixed demand or a third technology."""
    random = np.random.default_rng(seed)

    def near(values):
        return np.asarray(values) * random.uniform(0.88, 1.12, np.shape(values))

    size, steps = 10 ** random.uniform(1, 5), random.choice([1, 1, 3])
    series = {"scenario": np.repeat(["a", "b"], steps)}
    for name, shares in {"east": [0.5, 1], "west": [1, 0.25]}.items():
        series[name] = near(np.repeat(shares, steps)).clip(0, 1)
    east = {"availability": "east", "annual_cost_per_kw_year": float(near(210.24))}
    east["risk"] = {"expectation_weight": random.uniform(0, 0.15), "tail_probability": 0.5}
    west = {"availability": "west", "annual_cost_per_kw_year": float(near(262.8))}
    generators = {"east": east, "west": west}
    if random.random() < 0.4:
        generators["gas"] = {
            "variable_cost_per_mwh": random.uniform(30, 55),
            "annual_cost_per_kw_year": random.uniform(20, 80),
        }
    fixed = float(size * random.choice([0, 0.3]))
    demand = {"fixed_mw": fixed, "flexible_mw": size, "price_cap_per_mwh": 100}
    return eq.Case(series=pd.DataFrame(series), demand=demand, generators=generators)
