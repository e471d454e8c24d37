"""The few numbers that a study keeps of each solution, and the tables that they make."""

import math
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Any

import pandas as pd

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.certificate import Status
from equilibrium.economics.consumer import purchases
from equilibrium.economics.welfare import Accounts, settle_accounts
from equilibrium.results.solution import Solution
from equilibrium.results.tables import column
from equilibrium.studies.profit_profile import net_revenue
from equilibrium.studies.supported_technology import Design
from kkt.market import KW_PER_MW

Row = dict[str, Any]


class Role(StrEnum):
    BENCHMARK = "benchmark"  # every investor is neutral, and there is no contract
    NO_CONTRACT = "no_contract"  # at each expectation weight
    DESIGN = "design"
    RESTORING = "restoring"  # a calibrated floor that gives the benchmark's capacity
    NEAREST = "nearest"  # where no floor does
    BARGAINING = "bargaining"


TERMS = (
    "expectation_weight",
    "pricing",
    "floor_rate",
    "cap_rate",
    "sharing",
    "investor_bargaining_power",
)
# Each is a point's surplus less the benchmark's.
CHANGES = (
    "social_surplus_change_per_year",
    "consumer_surplus_change_per_year",
    "risk_adjusted_consumer_surplus_change_per_year",
)
OUTCOMES = (
    "built",
    "capacity_mw",
    "contracted_mw",
    "irr_of_mean_cash_flow",
    "risk_premium",
    "premium_per_kw_year",
    "lowest_premium_per_kw_year",
    "highest_premium_per_kw_year",
    "expected_payout_per_year",
    "expected_transfer_per_year",
    *CHANGES,
    "unserved_mwh_per_year",
)
TEXT = ("role", "pricing", "status", "message", "scenario")
RETURNS = ("point", "scenario", "probability", "irr", "irr_without_contract")


def labels(role: Role, weight: float, design: Design | None = None) -> Row:
    row: Row = {"role": role.value, "expectation_weight": weight, "pricing": ""}
    if design is not None:
        row |= {"pricing": design.pricing, "sharing": design.floor_sharing}
        row |= {"floor_rate": design.floor_rate, "cap_rate": design.cap_rate}
        if design.pricing == "negotiated":
            row["investor_bargaining_power"] = design.investor_bargaining_power
    return row


def outcomes(solution: Solution, index: int) -> Row:
    """A point that is not certified keeps only its verdict, so nothing can draw or quote it."""
    row: Row = {"status": solution.status.value, "message": solution.message}
    row["residual"] = solution.residual if solution.point else math.nan
    if solution.status is not Status.SOLVED:
        return row
    assert solution.point is not None
    market, point, accounts = solution.market, solution.point, _accounts(solution)
    odds, investor = market.probabilities, accounts.investors[index]
    surpluses = (
        odds @ accounts.social_surplus,
        odds @ accounts.consumer_surplus,
        accounts.risk_adjusted_consumer_surplus,
    )
    row |= dict(zip(CHANGES, surpluses, strict=True)) | {
        "built": float(investor.is_built),
        "capacity_mw": point.capacity[index],
        "contracted_mw": point.volume.sum(),
        "irr_of_mean_cash_flow": investor.irr_of_mean_cash_flow,
        "risk_premium": investor.risk_premium,
        "expected_payout_per_year": point.volume.sum(axis=1) @ point.payout @ odds,
        "expected_transfer_per_year": odds @ accounts.transfer,
        "unserved_mwh_per_year": odds @ purchases(market, point.operations).unserved,
    }
    if market.contracts:
        (terms,) = accounts.acceptable_premiums
        row["premium_per_kw_year"] = point.premium[0] / KW_PER_MW
        row["lowest_premium_per_kw_year"] = terms.lowest / KW_PER_MW
        row["highest_premium_per_kw_year"] = terms.highest / KW_PER_MW
    names = (column("capacity_mw", plant.name) for plant in market.technologies)
    return row | dict(zip(names, point.capacity, strict=True))


def design_figures(solution: Solution) -> Iterator[tuple[str, float]]:
    """Each size that an investor chose, under its column's name."""
    assert solution.point is not None
    for store in solution.market.designed(solution.point.design).stores:
        for quantity, size in store.design._asdict().items() if store.choice else ():
            yield column(quantity, store.name), size


def returns(solution: Solution, index: int) -> list[Row]:
    """The technology's IRR in each scenario, with its contract and without it."""
    if solution.status is not Status.SOLVED:
        return []
    technology, investor = solution.market.technologies[index], _accounts(solution).investors[index]
    assert technology.financing is not None
    return [
        {
            "scenario": scenario.name,
            "probability": scenario.probability,
            "irr": irr,
            "irr_without_contract": internal_rate_of_return(revenue, technology.financing),
        }
        for scenario, irr, revenue in zip(
            solution.market.scenarios, investor.irr, net_revenue(solution)[index], strict=True
        )
    ]


def point_columns(technologies: Iterable[str]) -> list[str]:
    mix = [column("capacity_mw", name) for name in technologies]
    return ["role", *TERMS, "status", "residual", *OUTCOMES, *mix, "firm", "message"]


def points_table(rows: list[Row], technologies: Iterable[str]) -> pd.DataFrame:
    """The first row is the benchmark's."""
    table = typed(pd.DataFrame(rows, columns=point_columns(technologies)))
    table[list(CHANGES)] -= table[list(CHANGES)].iloc[0]
    return table.rename_axis("point")


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Columns are text or floats, however many of their cells are missing."""
    kinds = {name: str if name in TEXT else int if name == "point" else float for name in table}
    return table.astype(kinds)


def _accounts(solution: Solution) -> Accounts:
    assert solution.point is not None
    assert solution.certificate is not None
    return settle_accounts(solution.market, solution.point, solution.certificate.margins)
