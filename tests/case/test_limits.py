"""benchmarks/reading_limits.py tries the limits at their real sizes, under caps."""

import dataclasses
import gzip
from pathlib import Path

import pytest

from equilibrium.files import limits
from tests.case.samples import CASE, SERIES, assert_says, by_time, faults_of, market_of
from tests.files.reading.forms import FORMS

LIMITS = {name: limit for name, limit in vars(limits).items() if isinstance(limit, limits.Limit)}
PARQUET, XLSX = FORMS["parquet"](SERIES), FORMS["xlsx"](SERIES)
CROSSED = {"scenarios.fuel": [1, 2, 3], "generators.gas.variable_cost_per_mwh": "fuel"}


def lower(monkeypatch, name, most):
    monkeypatch.setattr(limits, name, dataclasses.replace(LIMITS[name], most=most))


@pytest.mark.parametrize(
    ("name", "size", "series", "values"),
    [
        ("CASE_FILE_BYTES", len(CASE), SERIES, {}),
        ("FILES", 1, SERIES, {}),
        ("FILE_BYTES", len(SERIES), SERIES, {}),
        ("FILE_BYTES", len(SERIES) + 999, gzip.compress(SERIES.encode() + b"\n" * 999), {}),
        ("ROWS", 6, SERIES, {}),
        ("ROWS", 6, SERIES.replace("\n", "\r"), {}),
        ("ROWS", 6, PARQUET, {}),
        ("COLUMNS", 4, SERIES, {}),
        ("COLUMNS", 4, PARQUET, {}),
        ("COLUMNS", 4, XLSX, {}),
        ("CELLS", 24, SERIES, {}),
        ("CELLS", 24, PARQUET, {}),
        ("CELLS", 24, XLSX, {}),
        ("SCENARIOS", 2, SERIES, {}),
        ("SCENARIOS", 6, SERIES, CROSSED),
        ("STEPS", 3, SERIES, {}),
        ("STEPS", 730, by_time(), {}),
        ("TECHNOLOGIES", 3, SERIES, {}),
        ("CONTRACTS", 1, SERIES, {}),
        ("SIZE", 6 * 2 * 3, SERIES, CROSSED | {"series.steps": 2}),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_limit_admits_its_size_and_no_more(tmp_path, monkeypatch, name, size, series, values):
    lower(monkeypatch, name, size)
    assert market_of(tmp_path, series, values).scenarios
    lower(monkeypatch, name, size - 1)
    assert_says(faults_of(tmp_path, series, values), LIMITS[name].what, f"limit is {size - 1:,}")


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    lower(monkeypatch, "WORKBOOK_BYTES", 2 * len(XLSX))
    assert_says(faults_of(tmp_path, XLSX), "once unpacked", "save the sheet as CSV")


def test_a_file_with_no_line_ends_is_refused(tmp_path):
    assert_says(faults_of(tmp_path, gzip.compress(b"1," * 3_000_000)), "in one line")


def test_crossing_is_refused_before_it_is_done(tmp_path):
    values = {f"scenarios.entry{number}": list(range(10)) for number in range(5000)}
    assert_says(faults_of(tmp_path, values=values), "scenarios after crossing")


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "data-files.md").read_text("utf-8")
    stated = [
        line.split("|")[2].strip()
        for line in page.split("## Limits")[1].splitlines()
        if "|" in line
    ]
    assert sorted(stated[2:][: len(LIMITS)]) == sorted(
        f"{limit.most:,}" for limit in LIMITS.values()
    )
