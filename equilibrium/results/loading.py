"""Reading saved results. The point comes from the files that a user sees, and is judged anew."""

import csv
import math
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa

from equilibrium.case import Case, load_case
from equilibrium.economics.certificate import Status, certify, verdict
from equilibrium.errors import InputError
from equilibrium.files import swap
from equilibrium.files.folder import real_path
from equilibrium.files.spreadsheet import read_csv
from equilibrium.methods.base import Equilibrium, Round, Settings
from equilibrium.results import dispatch_table
from equilibrium.results.solution import Solution
from equilibrium.results.solving import solve_with
from equilibrium.results.summary import (
    CASE,
    DISPATCH,
    SCENARIOS,
    SUMMARY,
    TECHNOLOGIES,
    NewerFormatError,
    Summary,
)
from equilibrium.results.tables import PAYOUT, column
from kkt.market import KW_PER_MW, Array, Market
from kkt.point import Point


def load_solution(folder: str | os.PathLike[str]) -> Solution:
    """Open saved results. They count as `solved` only if their point still earns that."""
    folder = real_path(folder)
    if not os.path.lexists(folder / SUMMARY):
        swap.recover(folder)
    if not os.path.isfile(folder / SUMMARY):  # noqa: PTH113 (Path's raises on a long name)
        raise InputError(
            f"{folder}: found no {SUMMARY} here. Give a folder written by "
            "`equilibrium solve --out` or by Solution.save()."
        )
    with _reading(folder / SUMMARY) as path:
        summary = Summary.read(path)
    with _reading(folder / CASE / "case.toml") as path:
        case = load_case(path)
        market = case.to_market()
    with _reading(folder / SUMMARY):
        history = tuple(
            Round(step.number, step.residual, _capacity(market, step.capacity_mw))
            for step in summary.history
        )
        found = tuple(
            Equilibrium(_capacity(market, each.capacity_mw), each.stability, each.residual)
            for each in summary.equilibria
        )
        if summary.status is Status.UNBOUNDED and not _is_unbounded(case, summary):
            raise ValueError("its status is unbounded, but the saved case is not")

    status, message, point, certificate = summary.status, summary.message, None, None
    if status is not Status.UNBOUNDED:
        point = _read_point(folder, summary, market)
        certificate = certify(market, point)
        earned, fault = verdict(certificate, summary.tolerance)
        # A saved message may also name a limit, and stands if the fault is still the same.
        if earned is not Status.SOLVED and not (status is earned and message.endswith(fault)):
            status, message = earned, fault
    return Solution(
        case=case,
        market=market,
        method=summary.method,
        solver=summary.solver,
        status=status,
        message=message,
        notes=tuple(summary.notes),
        tolerance=summary.tolerance,
        iterations=summary.iterations,
        seconds=summary.seconds,
        history=history,
        point=point,
        certificate=certificate,
        found=found,
    )


def _is_unbounded(case: Case, summary: Summary) -> bool:
    """Unless a guarantee shows it at once, that takes the search again."""
    return solve_with(case, "newton", Settings(summary.tolerance)).status is Status.UNBOUNDED


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    """Turn whatever is wrong with this file into an InputError that names it."""
    remedy = "Restore the file, or solve the case again."
    if not path.is_file():
        raise InputError(f"{path}: the file is missing. {remedy}")
    try:
        yield path
    except InputError:
        raise
    except NewerFormatError as error:
        raise InputError(f"{path}: {error}. Upgrade ldes-equilibrium to open it.") from error
    except (OSError, ValueError, RecursionError, csv.Error, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read: {str(error).rstrip('.')}. {remedy}") from error


def _read_point(folder: Path, summary: Summary, market: Market) -> Point:
    names = [technology.name for technology in market.technologies]
    with _reading(folder / SUMMARY):
        capacity = _capacity(market, summary.capacity_mw)
        _match("contracts", summary.contracts, [contract.name for contract in market.contracts])
        _match("schemes", summary.schemes, [scheme.name for scheme in market.schemes])
        weighted = [scenario.name for scenario in market.scenarios if market.complete_risk_trading]
        _match("common_risk_weights", summary.common_risk_weights, weighted)
        design, allowance_prices = _design(market, summary), _allowance_prices(market, summary)
        records = [summary.contracts[contract.name] for contract in market.contracts]
        volume = np.zeros((len(records), len(names)))
        for row, contract, record in zip(volume, market.contracts, records, strict=True):
            # A volume held by the wrong technology is for the certificate to find.
            holders = {names[h] for h in contract.holders} | (record.volume_mw.keys() & names)
            _match(f"contracts.{contract.name}.volume_mw", record.volume_mw, holders)
            row[:] = [record.volume_mw.get(name, 0.0) for name in names]
    with _reading(folder / TECHNOLOGIES) as path:
        _rows(path, "technology", names)
    with _reading(folder / SCENARIOS) as path:
        payout = _read_payouts(path, market)
    with _reading(folder / DISPATCH) as path:
        operations = dispatch_table.read(market, path, allowance_prices)
    return Point(
        capacity=capacity,
        operations=operations,
        payout=payout,
        premium=np.array([record.premium_per_kw_year for record in records]) * KW_PER_MW,
        volume=volume,
        consumer_volume=np.array([record.consumer_volume_mw for record in records]),
        capacity_price=summary.capacity_price_per_kw_year * KW_PER_MW,
        scheme_price=np.array(
            [summary.schemes[s.name].shadow_price_per_kw_year for s in market.schemes]
        )
        * KW_PER_MW,
        common_weights=np.array([summary.common_risk_weights[name] for name in weighted]),
        design=design,
    )


def _design(market: Market, summary: Summary) -> Array:
    """A design that the case fixes is read from the case."""
    free = [store.name for store in market.stores if store.choice]
    fixed = {store.name for store in market.stores if not store.choice}
    _match("storage_design", summary.storage_design.keys() - fixed, free)
    records = (summary.storage_design[name] for name in free)
    return np.array([(each.duration_hours, each.charge_ratio) for each in records]).reshape(-1, 2)


def _allowance_prices(market: Market, summary: Summary) -> list[float]:
    """A price where there is no cap is for the certificate to find."""
    names, prices = [scenario.name for scenario in market.scenarios], summary.allowance_price_per_t
    wanted = names if math.isfinite(market.carbon_cap) else prices.keys() & names
    _match("allowance_price_per_t", prices, wanted)
    return [prices.get(name, 0.0) for name in names]


def _capacity(market: Market, by_name: dict[str, float]) -> Array:
    names = [technology.name for technology in market.technologies]
    _match("capacity_mw", by_name, names)
    return np.array([by_name[name] for name in names])


def _read_payouts(path: Path, market: Market) -> Array:
    rows = _rows(path, "scenario", [scenario.name for scenario in market.scenarios])
    payout = np.empty((len(market.contracts), len(rows)))
    for values, contract in zip(payout, market.contracts, strict=True):
        name = column(PAYOUT, contract.name)
        if name not in rows[0]:
            raise ValueError(f"it has no column {name!r}")
        values[:] = [float(row[name] or math.nan) for row in rows]
    return payout * KW_PER_MW


def _rows(path: Path, label: str, names: list[str]) -> list[dict[str, str]]:
    """A CSV file's rows, in the order of `names`."""
    header, rows = read_csv(path)
    if label not in header:
        raise ValueError(f"it has no column {label!r}")
    by_name = {row[label]: row for row in rows}
    if len(by_name) < len(rows):
        raise ValueError(f"a {label} has more than one row")
    _match(f"column {label!r}", by_name, names)
    return [by_name[name] for name in names]


def _match(place: str, found: Collection[str], wanted: Collection[str]) -> None:
    if missing := set(wanted) - set(found):
        raise ValueError(f"{place} lacks {min(missing)!r}")
    if unknown := set(found) - set(wanted):
        raise ValueError(f"{place} has {min(unknown)!r}, which the saved case does not")
