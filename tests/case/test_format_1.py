from pathlib import Path

import numpy as np
import pytest

from equilibrium import load_case
from kkt.market import Risk

SAMPLES = Path(__file__).parents[1] / "formats" / "case-1"


def test_the_series_sample_keeps_its_meaning():
    market = load_case(SAMPLES).to_market()
    assert [(s.name, s.probability) for s in market.scenarios] == [
        ("mild, fuel=60", 0.375),
        ("mild, fuel=90", 0.375),
        ("harsh, fuel=60", 0.125),
        ("harsh, fuel=90", 0.125),
    ]
    mild = market.scenarios[1]
    np.testing.assert_equal(
        [mild.hours, mild.fixed_demand, mild.flexible_demand, mild.price_cap],
        [[12, 12], [1000, 2000], [50, 50], [3000, 3000]],
    )
    np.testing.assert_equal(mild.availability, [[1, 1], [0.75, 0.5]])
    np.testing.assert_equal(mild.variable_cost, [[90, 90], [0, 0]])
    assert (market.consumer_risk, market.demand_adjustment) == (Risk(0.5, 0.25), "recentre")


def test_the_investment_sample_keeps_its_meaning():
    market = load_case(SAMPLES).to_market()
    _, wind, ldes = market.technologies
    assert (wind.annual_cost, wind.min_capacity, wind.max_capacity) == (120_000, 10, 5000)
    assert (ldes.duration_hours, ldes.charge_efficiency, ldes.discharge_efficiency) == (
        10,
        0.9,
        0.8,
    )
    assert (ldes.annual_cost, ldes.risk) == (pytest.approx(1_105_000), Risk(0.7, 0.2))
    (support,) = market.contracts
    floor, cap = support.payout.legs[0].kinks
    assert (floor.level, cap.level) == pytest.approx((1_050_000, 1_200_000))
    assert (floor.weight, cap.weight, support.max_volume) == (0.9, -0.7, 400)
    assert (support.pricing, support.investor_bargaining_power) == ("negotiated", 0.6)


def test_the_traded_sample_keeps_its_meaning():
    found = [
        (
            c.type,
            c.technology,
            c.holders,
            c.payout.legs[0].index.strike,
            c.min_volume_per_mw,
            c.max_volume_per_mw,
        )
        for c in load_case(SAMPLES / "market.toml").to_market().contracts
    ]
    assert found == [
        ("future", None, (0, 1), 40, -1, 0),
        ("call_option", None, (0,), 300, 0, 1),
        ("unit_contingent", 1, (1,), 45, 0, 1),
    ]
