"""Equilibria that were found elsewhere or published, each with its table's tolerance."""

from typing import NamedTuple

import equilibrium as eq
from tests.variants import variant


class Row(NamedTuple):
    source: str  # a folder of the outside cases, or a variant of `days`
    changes: dict
    capacity_mw: dict
    margin: float

    def case(self, shared):
        if (folder := shared / "cases" / self.source).is_dir():
            return eq.load_case(folder, self.changes)
        return variant(shared, self.source, self.changes)


def _toy(changes, *capacity):
    return Row("toy", changes, dict(zip(("wind", "ldes"), capacity, strict=True)), 0.1)


def _days(name, *capacity, changes=None, **others):
    names = "wind", "ldes", "flow"
    return Row(name, changes or {}, dict(zip(names, capacity, strict=True)) | others, 0.1)


def _gb(weight, floor, *capacity):
    changes = {"contracts.support.floor_rate": floor} if floor else NO_CONTRACT
    mix = dict(zip(("solar", "offshore_wind", "battery", "ldes"), capacity, strict=True))
    return Row("gb-real", changes | {LDES_WEIGHT: weight}, {"onshore_wind": 30_000} | mix, 150)


def _pjm(weight, *capacity):
    names = "nuclear", "ccgt", "wind"
    changes = {f"generators.{name}.risk.expectation_weight": weight for name in names}
    return Row("pjm-contracts", changes, dict(zip(names, capacity, strict=True)), 50)


def _missing_markets(changes, *capacity):
    names = "gas", "wind", "solar", "battery"
    return Row("missing-markets", changes, dict(zip(names, capacity, strict=True)), 100)


NO_CONTRACT = {"contracts.support": None}
LDES_WEIGHT = "storage.ldes.risk.expectation_weight"
NEUTRAL = dict.fromkeys(
    f"{agent}.risk"
    for agent in (
        "consumer",
        "generators.gas",
        "generators.wind",
        "generators.solar",
        "storage.battery",
    )
)
SMALL = {
    "toy, neutral": _toy(NO_CONTRACT | {LDES_WEIGHT: 1}, 2462.93, 791.24),
    "toy, no contract": _toy(NO_CONTRACT, 2383.44, 678.93),
    "toy": _toy({}, 2471.28, 802.87),
    "toy, negotiated": _toy({"contracts.support.pricing": "negotiated"}, 2412.24, 720.64),
    "days": _days("days", 2545.19, 636.66, 140.84),
    "fixed_payment": _days("fixed_payment", 2543.72, 682.33, 94.92),
    "revenue_cfd": _days("revenue_cfd", 2554.98, 773.32, 0),
    "spread_cfd": _days("spread_cfd", 2554.47, 771.19, 0),
    "index_storage_credit": _days("index_storage_credit", 2495.20, 196.64, 1239.94),
    "index_storage_credit, unsigned": _days(
        "index_storage_credit",
        *(2540.12, 587.72, 242.50),
        changes={"contracts.support.pricing": "zero_premium"},
    ),
    "output_cfd": _days("output_cfd", 2737.88, 651.04, 72.12),
    "custom": _days("custom", 2544.92, 650.89, 122.64),
    "term": _days("term", 2561.98, 797.40, 0),
    "payment_limit": _days("payment_limit", 2555.24, 774.43, 0),
    "scheme": _days("scheme", 2508.53, 437.33, 1062.67),
    "capacity_market": _days("capacity_market", 2543.76, 724.27, 109.46),
    "self_discharge": _days("self_discharge", 2592.09, 667.58, 55.49),
    "charge_ratio": _days("charge_ratio", 2510.01, 499.82, 464.35),
    "carbon_price": _days("carbon_price", 2598.13, 593.72, 184.53),
    "carbon_cap": _days("carbon_cap", 2786.83, 568.40, 249.43),
    "interconnector": _days("interconnector", 2442.13, 266.95, 305.79, link=234.65),
    "periods": _days("periods", 2568.33, 0, 884.20),
}
# Shu and Mays 2023, as published and then made exact; Dimanchev and others 2024.
LARGE = {
    "gb, 1": _gb(1, None, 100_797, 40_285, 23_857, 8_719),
    "gb, 0.9": _gb(0.9, None, 103_315, 40_224, 39_099, 4_843),
    "gb, 0.9, 4%": _gb(0.9, 0.04, 100_962, 40_274, 24_584, 8_511),
    "gb, 0.6": _gb(0.6, None, 107_329, 39_502, 61_054, 0),
    "gb, 0.6, 5.5%": _gb(0.6, 0.055, 101_817, 40_327, 30_177, 7_023),
    "gb, 0.6, 6%": _gb(0.6, 0.06, 100_155, 40_147, 19_560, 10_036),
    "pjm, 0.4, published": _pjm(0.4, 32_014, 106_754, 157_324),
    "pjm, 0.4, exact": _pjm(0.4, 32_022, 106_747, 157_310),
    "pjm, 0.8, published": _pjm(0.8, 33_808, 105_123, 154_769),
    "pjm, 0.8, exact": _pjm(0.8, 33_801, 105_127, 154_780),
    "missing markets, neutral": _missing_markets(NEUTRAL, 20_500, 26_500, 14_800, 3_100),
    "missing markets": _missing_markets({}, 22_500, 22_800, 11_200, 1_100),
    "missing markets, complete": _missing_markets(
        {"risk_trading": "complete"}, 19_300, 31_700, 18_200, 3_500
    ),
}
