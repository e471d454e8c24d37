"""Two small clean cases, one in each layout, and ways to compare what they give."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from equilibrium import InputError, load_case

CASE = """\
format = 1
name = "Sample"

[series]
file = "series.csv"

[demand]
fixed_mw = "demand"
flexible_mw = 100
price_cap_per_mwh = 900

[generators.gas]
capacity_mw = 300
variable_cost_per_mwh = 80

[generators.wind]
availability = "wind"
capex_per_kw = 2000
fixed_om_per_kw_year = 30
lifetime_years = 25
wacc = 0.06

[storage.ldes]
duration_hours = 12
charge_efficiency = 0.8
discharge_efficiency = 0.8
capex_per_kw = 4500
fixed_om_per_kw_year = 20.2
lifetime_years = 50
wacc = 0.071
risk = { expectation_weight = 0.6, tail_probability = 0.4 }

[contracts.support]
type = "cap_and_floor"
technology = "ldes"
pricing = "zero_premium"
floor_rate = 0.04
cap_rate = 0.13
"""

SERIES = """\
scenario,hours,demand,wind
breezy,8,900,0.85
breezy,4,1250.5,0.4
breezy,12,1000,0.625
still,8,950,0.5
still,4,1300,0.05
still,12,1100,0.25
"""


def by_time(start="2019-01-01", end="2020-01-01", step="12h"):
    """A frame with a time column. Its values depend on the time alone, and halve exactly."""
    time = pd.date_range(start, end, freq=step, inclusive="left")
    hour = ((time - pd.Timestamp("2019-01-01")) // pd.Timedelta("1h")).to_numpy()
    return pd.DataFrame(
        {"time": time, "demand": 800 + hour * 37 % 901 / 2, "wind": hour * 5 % 17 / 16}
    )


def write_case(folder, series=SERIES, case=CASE, name="series.csv"):
    """`series` is text, bytes or a frame. Returns the folder."""
    if isinstance(series, pd.DataFrame):
        series = series.to_csv(index=False, lineterminator="\n")
    for file, content in {name: series, "case.toml": case}.items():
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def market_of(folder, series=SERIES, values=None):
    return load_case(write_case(folder, series), values).to_market()


def faults_of(folder, series=SERIES, values=None, case=CASE):
    with pytest.raises(InputError) as raised:
        load_case(write_case(folder, series, case), values)
    return raised.value.faults


def assert_says(faults, *parts):
    """There is one fault, and it holds each part."""
    assert len(faults) == 1, faults
    for part in parts:
        assert part in faults[0]


def assert_same(market, expected):
    np.testing.assert_equal(dataclasses.asdict(market), dataclasses.asdict(expected))
