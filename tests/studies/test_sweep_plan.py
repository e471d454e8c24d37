import itertools

import numpy as np
import pytest

from equilibrium import InputError
from equilibrium.studies.sweep_plan import Plan, neighbour, parse_variations


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("0.02:0.07:0.02", [0.02, 0.04, 0.06]),
        ("1:0.8:-.1", [1.0, 0.9, 0.8]),
        ("24:72:24", [24, 48, 72]),
        ("5:5:1", [5]),
        ("0.1:0.2:0.1, 0.2, none", [0.1, 0.2, None]),
        ("zero_premium,negotiated", ["zero_premium", "negotiated"]),
        ("[1, 2],[3]", [[1, 2], [3]]),
        ('"a,b",{x = 1, y = 2},C:/c.csv', ["a,b", {"x": 1, "y": 2}, "C:/c.csv"]),
    ],
)
def test_values_are_read_exactly_and_ranges_include_their_stop(text, values):
    assert repr(parse_variations([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize(
    ("texts", "fault"),
    [
        (["key"], "give KEY=VALUES"),
        (["key=1,,2"], "give KEY=VALUES"),
        (["key=1:2"], "give START:STOP:STEP"),
        (["key=0:inf:1"], "give START:STOP:STEP"),
        (["key=1:2:0"], "never reaches"),
        (["key=2:1:1"], "never reaches"),
        (["key=[1,2"], "not a TOML value"),
        (["key=1", "key=2"], "found twice"),
        (["key=0:1e999:1e-999"], "the limit is 10,000"),
        (["a=1:101:1", "b=1:100:1"], "10,100 points, and the limit is 10,000"),
    ],
)
def test_bad_values_are_refused(texts, fault):
    with pytest.raises(InputError, match=fault):
        Plan.of(parse_variations(texts))


@pytest.mark.parametrize("vary", [{}, {"a": []}, {"a": 1}, {"a": "12"}, {"a": itertools.count()}])
def test_bad_values_from_python_are_refused(vary):
    with pytest.raises(InputError):
        Plan.of(vary)


def test_each_point_starts_from_an_earlier_one_by_a_short_chain():
    chains = {None: 0}
    for place in Plan.of({"a": np.arange(100), "b": range(100)}):
        chains[place] = chains[neighbour(place)] + 1
    assert max(chains.values()) <= 1 + 2 * np.log2(100)
