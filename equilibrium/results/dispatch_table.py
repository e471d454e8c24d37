"""Operations as one long table, a row per scenario and step: in memory, and in Parquet."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from equilibrium.results.tables import column
from kkt.market import Array, Market, Scenario
from kkt.point import Operation, Point

PRICE = "price_per_mwh"
PERIOD = "period"

_ROWS_AT_A_TIME = 2**16

# The column, or family of columns, that holds each field of an Operation.
_SYSTEM = {
    "price": PRICE,
    "fixed_served": "fixed_served_mw",
    "flexible_served": "flexible_served_mw",
}
_STORAGE = {
    "charge": "charge_mw",
    "discharge": "discharge_mw",
    "state_of_charge": "state_of_charge_mwh",
    "stored_energy_value": "stored_energy_value_per_mwh",
}


def frame(market: Market, point: Point, only: str | None = None) -> pd.DataFrame:
    """The whole table, or the column `only`, indexed by scenario and step."""
    steps = [scenario.steps for scenario in market.scenarios]
    owners: Any = np.repeat(range(len(steps)), steps)
    numbers: Any = np.concatenate([np.arange(count) for count in steps])
    levels: Any = [[scenario.name for scenario in market.scenarios], range(max(steps))]
    index = pd.MultiIndex(levels, [owners, numbers], names=["scenario", "step"])
    parts = [columns for _, columns in _by_scenario(market, point)]
    names = [only] if only else list(parts[0])
    joined = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return pd.DataFrame(joined, index, copy=False)


def write(market: Market, point: Point, path: Path) -> None:
    """Write a few scenarios at a time, so that the whole table is never in memory."""
    names = _columns(market, market.scenarios[0], point.operations[0])
    types = ((name, pa.string() if name == PERIOD else pa.float64()) for name in names)
    schema = pa.schema([("scenario", pa.string()), ("step", pa.int64()), *types])
    options = {"compression": "zstd", "use_dictionary": ["scenario"]}
    with path.open("wb") as file, pq.ParquetWriter(file, schema, **options) as writer:
        group, rows = [], 0
        for scenario, columns in _by_scenario(market, point):
            labels = [pa.repeat(scenario.name, scenario.steps), np.arange(scenario.steps)]
            group.append(pa.table([*labels, *columns.values()], schema=schema))
            rows += scenario.steps
            if rows >= _ROWS_AT_A_TIME or scenario is market.scenarios[-1]:
                writer.write_table(pa.concat_tables(group))
                group, rows = [], 0


def read(market: Market, path: Path, allowance_prices: Sequence[float]) -> tuple[Operation, ...]:
    """Raises ValueError where the file is not the dispatch table of this market."""
    families = _families(market)
    names = [*_SYSTEM.values(), *(name for family in families.values() for name in family)]
    ends = np.cumsum([scenario.steps for scenario in market.scenarios])
    blocks = [np.empty((len(names), scenario.steps)) for scenario in market.scenarios]
    with path.open("rb") as file:
        table = pq.ParquetFile(file, pre_buffer=False)
        for name in ("scenario", "step", *names):
            if table.schema_arrow.names.count(name) != 1:
                raise ValueError(f"it needs one column named {name!r}")
        if table.metadata.num_rows != ends[-1]:
            raise ValueError(f"it has {table.metadata.num_rows} rows for {ends[-1]} steps")
        start = 0
        for batch in table.iter_batches(_ROWS_AT_A_TIME, columns=["scenario", "step", *names]):
            owners, steps = _checked_places(market, ends, batch, start)
            values = np.array([batch[n].to_numpy(zero_copy_only=False) for n in names], float)
            edges = np.searchsorted(owners, range(owners[0], owners[-1] + 2))
            for first, end in pairwise(edges):
                step = steps[first]
                blocks[owners[first]][:, step : step + end - first] = values[:, first:end]
            start += len(batch)

    splits = np.cumsum([len(_SYSTEM), *map(len, families.values())])[:-1]
    operations = []
    for block, allowance_price in zip(blocks, allowance_prices, strict=True):
        system, *groups = np.split(block, splits)
        fields = zip([*_SYSTEM, *families], [*system, *groups], strict=True)
        operations.append(Operation(**dict(fields), allowance_price=allowance_price))
    return tuple(operations)


def _checked_places(
    market: Market, ends: np.ndarray, batch: pa.RecordBatch, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """The scenario and step of each row, which its labels must agree with."""
    rows = start + np.arange(len(batch))
    owners = np.searchsorted(ends, rows, side="right")
    steps = rows - np.append(0, ends)[owners]
    names = np.array([scenario.name for scenario in market.scenarios], dtype=object)[owners]
    wrong = batch["scenario"].to_numpy(zero_copy_only=False) != names
    wrong |= batch["step"].to_numpy(zero_copy_only=False) != steps
    if wrong.any():
        first = wrong.argmax()
        raise ValueError(
            f"row {rows[first] + 1} should be step {steps[first]} of scenario {names[first]!r}"
        )
    return owners, steps


def _families(market: Market) -> dict[str, list[str]]:
    """The columns of each Operation field that has a row per technology."""
    families = {"output": [column("output_mw", plant.name) for plant in market.generators]}
    links = market.interconnectors.values()
    families["export"] = [column("export_mw", link.name) for link in links]
    for field, quantity in _STORAGE.items():
        families[field] = [column(quantity, store.name) for store in market.stores]
    return families


def _by_scenario(market: Market, point: Point) -> Iterator[tuple[Scenario, dict[str, Array]]]:
    for scenario, operation in zip(market.scenarios, point.operations, strict=True):
        yield scenario, _columns(market, scenario, operation)


def _columns(market: Market, scenario: Scenario, operation: Operation) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    if periods := scenario.periods:
        steps = [period.steps for period in periods]
        columns[PERIOD] = np.repeat(np.array([period.name for period in periods], object), steps)
        columns["repeats"] = np.repeat([float(period.repeats) for period in periods], steps)
    columns |= {
        "hours": scenario.hours,
        "fixed_demand_mw": scenario.fixed_demand,
        "flexible_demand_mw": scenario.flexible_demand,
    }
    columns |= {name: getattr(operation, field) for field, name in _SYSTEM.items()}
    for field, names in _families(market).items():
        columns.update(zip(names, getattr(operation, field), strict=True))
    return columns
