"""Each type's payout, in a market whose prices are those of its one marginal plant.

    hours   6    12   6  |  18   6  |  6
    price   20   50   80 |  30   30 |  400
    wind    1    0.5  0  |  0.5  0  |  0

The last six hours are no whole day. Wind earns 690 $/MW in these 54 hours.
"""

import pandas as pd
import pytest

import equilibrium as eq

SERIES = pd.DataFrame(
    {
        "scenario": "only",
        "hours": [6, 12, 6, 18, 6, 6],
        "cost": [20, 50, 80, 30, 30, 400],
        "wind": [1, 0.5, 0, 0.5, 0, 0],
    }
)
YEAR = 8.76 / 54  # $/kW-year in 1 $/MW of the series
WIND = 690 * YEAR + 0.1 * 40 - 10  # its net revenue
ONE_MW = {"min_capacity_mw": 1, "max_capacity_mw": 1}
SPREAD = 0.365 * (4 * 80 - 4 * 20 / 0.8) / 2  # the second day loses, and counts for nothing
FOUR_HOURS = {"spread_hours": 4, "round_trip_efficiency": 0.8}


def case_with(contract):
    costs = {"capex_per_kw": 1000, "lifetime_years": 20, "wacc": 0.05, "fixed_om_per_kw_year": 10}
    store = {"duration_hours": 8, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    return eq.Case(
        series=SERIES,
        demand={"fixed_mw": 50, "price_cap_per_mwh": 1000},
        generators={
            "gas": {"capacity_mw": 100, "variable_cost_per_mwh": "cost"},
            "wind": {"availability": "wind", "derating": 0.1, **ONE_MW, **costs},
        },
        storage={"store": {"capacity_mw": 1, "derating": 0.5, **store}},
        capacity_market={"price_per_kw_year": 40},
        contracts={"c": {"pricing": "zero_premium", "technology": "wind"} | contract},
    )


PAYOUTS = [
    ("fixed_payment", {"strike_per_kw_year": 30}, 30, 1),
    ("revenue_cfd", {"strike_per_kw_year": 200}, 200 - WIND, 0),
    ("cap_and_floor", {"floor_rate": 0.0, "term_years": 5}, 200 - WIND, 0),
    ("cap_and_floor", {"floor_per_kw_year": 200, "floor_sharing": 0.2}, 0.8 * (200 - WIND), 0.2),
    (
        "cap_and_floor",
        {"floor_per_kw_year": 200, "floor_sharing": 0.2, "max_payment_per_kw_year": 70},
        70,
        1,
    ),
    ("cap_and_floor", {"cap_per_kw_year": 50, "cap_sharing": 0.3}, 0.7 * (50 - WIND), 0.3),
    ("spread_cfd", {"strike_per_mwh": 50, **FOUR_HOURS}, 50 * 4 * 0.365 - SPREAD, 1),
    ("spread_cfd", {"strike_per_mwh": 0, "spread_hours": 7.5}, -0.365 * 6 * 60 / 2, 1),
    (
        "index_storage_credit",
        {"technology": "store", "strike_per_mwh": 50, **FOUR_HOURS},
        8 * (0.365 * 50 - SPREAD / 4) - 0.5 * 40,
        1,
    ),
    ("output_cfd", {"strike_per_mwh": 60}, (60 * 21 - 690) * YEAR, 1),
    ("future", {"strike_per_mwh": 30}, (-60 + 240 + 300 + 2220) * YEAR, 1),
    (
        "custom",
        {"legs": [{"index": "net_revenue", "points": [[0, 0], [50, 10], [60, 5]]}]},
        35 - WIND / 2,
        0.5,
    ),
    (
        "custom",
        {
            "legs": [
                {"index": "daily_spread", "points": [[100, 0], [200, 50], [300, 0]], **FOUR_HOURS}
            ]
        },
        (SPREAD - 100) / 2,
        1,
    ),
    (
        "custom",
        {
            "technology": "gas",
            "legs": [{"index": "net_revenue", "technology": "wind", "points": [[0, 0], [1, 1]]}],
        },
        WIND,
        1,
    ),
]


@pytest.mark.parametrize("pricing", ["zero_premium", "negotiated", "market"])
@pytest.mark.parametrize(("kind", "keys", "payout", "incentive"), PAYOUTS)
def test_each_type_pays_what_its_definition_says(kind, keys, payout, incentive, pricing):
    solution = eq.solve(case_with({"type": kind, "pricing": pricing} | keys))
    row = solution.contracts.loc["c"]
    assert row["expected_payout_per_kw_year"] == pytest.approx(payout, abs=1e-4)
    assert row["incentive_strength"] == pytest.approx(incentive)
    assert solution.status == "solved"
    assert eq.validate(solution)


def test_incentive_strength_is_that_of_the_holders():
    cfd = {"type": "revenue_cfd", "pricing": "market", "strike_per_kw_year": 200}
    own = {"index": "net_revenue", "technology": "wind", "points": [[0, 1], [1, 0]]}
    copy = {"type": "custom", "pricing": "market", "technology": None, "legs": [own]}
    for contract, strength in [(cfd | {"holders": ["gas"]}, 1), (copy | {"holders": ["wind"]}, 0)]:
        assert eq.solve(case_with(contract)).contracts["incentive_strength"].item() == strength


def leg(**keys):
    return {"type": "custom", "legs": [{"index": "net_revenue", "points": [[0, 1], [1, 0]]} | keys]}


FLOOR = {"type": "cap_and_floor", "floor_per_kw_year": 100}
CAP = {"type": "cap_and_floor", "cap_per_kw_year": 100}


@pytest.mark.parametrize(
    ("contract", "words"),
    [
        (leg(points=[[5, 1], [2, 0]]), "c.legs.0.points is .*by rising index"),
        (leg(points=[[5, 1], [5, 0]]), "c.legs.0.points is .*each index once"),
        (leg(points=[[5, 1]]), "c.legs.0.points is .*two or more"),
        (leg(points=[1, 2]), "c.legs.0.points is .*pairs"),
        (leg(points=[[0, "a"], [1, 2]]), "c.legs.0.points is .*finite number"),
        (leg(points=None), "c.legs.0.points is missing"),
        (leg(index="revenue"), "c.legs.0.index is 'revenue': did you mean 'net_revenue'"),
        (leg(index="daily_spread"), "c.legs.0 is .*needs spread_hours"),
        (leg(spread_hours=4), "c.legs.0 is .*spread_hours does not apply"),
        (leg(technology="wnd"), "c.legs.0.technology names 'wnd'.*'wind'"),
        (leg(pionts=1), "c.legs.0.pionts is not a known key"),
        ({"type": "custom", "legs": []}, "c.legs is .*at least one"),
        ({"type": "custom", "legs": [3]}, "c.legs holds 3"),
        ({"type": "custom"}, "c.legs is missing"),
        (FLOOR | {"scheme": "window"}, "c.scheme names 'window', which is not under"),
        (FLOOR | {"cap_rate": 0.1}, "cap_rate, as a rate, and floor_per_kw_year, in money"),
        (FLOOR | {"floor_rate": 0.1}, "floor_rate, as a rate, and floor_per_kw_year, in money"),
        (FLOOR | {"cap_per_kw_year": 50}, "c.floor_per_kw_year is 100, above cap_per_kw_year"),
        (FLOOR | {"term_years": 25}, "c.term_years .* no rate"),
        (CAP | {"max_payment_per_kw_year": 0}, "c.max_payment_per_kw_year has no floor"),
        (FLOOR | {"spread_hours": 4}, "c.spread_hours applies to spread_cfd"),
        ({"type": "spread_cfd", "strike_per_mwh": 1, "spread_hours": 13}, "c.spread_hours is 13"),
        ({"type": "index_storage_credit", "strike_per_mwh": 1, **FOUR_HOURS}, "name a store"),
        (
            {"type": "fixed_payment", "strike_per_kw_year": 1, "technology": None},
            "technology is missing",
        ),
    ],
)
def test_a_fault_in_a_contract_names_its_key(contract, words):
    with pytest.raises(eq.InputError, match=words) as refused:
        case_with(contract)
    assert len(refused.value.faults) == 1


@pytest.mark.parametrize(
    ("contract", "key"),
    [
        ({"type": "spread_cfd", "strike_per_mwh": 1, **FOUR_HOURS}, "c.spread_hours"),
        (leg(index="daily_spread", spread_hours=1), "c.legs.0.spread_hours"),
    ],
)
def test_a_spread_needs_a_whole_day(contract, key):
    keys = case_with(contract).to_dict()
    with pytest.raises(eq.InputError, match=f"{key} .* scenario 'only' lasts 18 h"):
        eq.Case(**keys, series=SERIES[:2])


def test_a_point_of_a_leg_can_be_set_by_its_place():
    case = case_with(leg()).with_values({"contracts.c.legs.0.points.1.1": 7})
    assert case.to_dict()["contracts"]["c"]["legs"][0]["points"] == [[0, 1], [1, 7]]
    with pytest.raises(eq.InputError, match="give a place from 0 to 0"):
        case.with_values({"contracts.c.legs.1.index": "daily_spread"})
