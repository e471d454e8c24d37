import numpy as np
import pandas as pd
import pytest

from equilibrium import InputError
from equilibrium.studies.assessment.capacity_file import file_entries
from equilibrium.studies.assessment.mix import Mix, assignment_entries, mapping_entries
from kkt.market import Market, Technology

NAMES = ["offshore_wind", "ldes"]
MARKET = Market(scenarios=(), generators=tuple(Technology(name=n, annual_cost=1) for n in NAMES))


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Mix.of(MARKET, file_entries(path, NAMES))


@pytest.mark.parametrize(
    ("given", "margin"),
    [
        (20500, 0.5),
        (20500.0, 0.5),
        (np.float64(20500.25), 0.005),
        ("20500", 0.5),
        ("20500.0", 0.05),
        ("2.05e4", 50),
        ("20500 MW", 0.5),
    ],
)
def test_the_margin_is_half_the_last_digit_of_each_capacity(given, margin):
    mix = Mix.of(MARKET, mapping_entries({"offshore_wind": given, "ldes": "0.10"}))
    assert list(mix.capacity) == pytest.approx([20500, 0.1], abs=0.3)
    assert list(mix.margin) == [margin, 0.005]


@pytest.mark.parametrize(
    "content",
    [
        "technology,capacity_mw\noffshore_wind,20500\nldes,802.90\n",
        "offshore_wind,20500\nldes,802.90",
        "ldes 802.90\noffshore_wind    20500\n",
        "offshore_wind = 20500\nldes = 802.90\n",
        "Table 3: results\n\nName;Leistung (MW)\r\nOffshore Wind;20.500\r\nLDES;802,90\r\n;\r\n",
        '# by hand\n,name,MW\n0,offshore_wind,"20,500"\n1,ldes,802.90\n,Total,"21,302.90"\n',
        "| Plant | MW |\n|---|---|\n| offshore wind | 20,500 |\n| ldes | 802.90 MW |\nSource: us\n",
        "offshore_wind,ldes\n20500,802.90\n",
        "run,offshore_wind,ldes\nbase,20500,802.90\n",
        "name,energy_capacity_mwh,capacity_mw,cost_per_kw\noffshore_wind,,20500,1\nldes,9,802.90,2",
        "name\tMW\noffshore_wind\t20 500\nldes\t802.90\n".encode("utf-16"),
    ],
)
def test_a_table_is_read_with_its_digits_however_it_was_saved(tmp_path, content):
    mix = read(tmp_path / "mix.csv", content)
    assert (list(mix.capacity), list(mix.margin)) == ([20500, 802.9], [0.5, 0.005])


def test_a_workbook_is_read_from_the_sheet_that_names_the_technologies(tmp_path):
    with pd.ExcelWriter(tmp_path / "mix.xlsx") as book:
        pd.Series({"year": 2035}).to_excel(book, sheet_name="notes")
        pd.Series([20500, 802.125], NAMES, name="MW").to_excel(book, sheet_name="mix")
    mix = Mix.of(MARKET, file_entries(tmp_path / "mix.xlsx", NAMES))
    assert list(mix.capacity) == [20500, 802.125]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("name,capacity_gw\noffshore_wind,20.5\nldes,0.8", "in gw: convert them to MW"),
        ("Capacity (GW)\noffshore_wind,20.5\nldes,0.8", "in GW"),
        ("# in GW\noffshore_wind,20.5\nldes,0.8", "in GW"),
        ("offshore_wind,20.5,GW\nldes,0.8,GW", "in GW"),
        ("unit,offshore_wind,ldes\nGW,20.5,0.8", "in GW"),
        ("offshore_wind,20.5 GW\nldes,800", "row 1: found '20.5 GW' .* in GW"),
        ("name,MW\nofshore_wind,1\nldes,2", "row 2: .*did you mean 'offshore_wind'"),
        ("name,MW\nldes,2", "none for offshore_wind"),
        ("offshore_wind,1\nldes,-2", "row 2: found '-2' for ldes, which is negative"),
        ("offshore_wind,1\nldes,2\nLDES,2", "row 3: ldes is repeated"),
        ('{"offshore_wind": 1, "ldes": 2, "ldes": 3}', "ldes is repeated"),
        ("offshore_wind,1\nldes,", "found nothing for ldes"),
        ("offshore_wind,1\nldes,5%", "found '5%' for ldes"),
        ("offshore_wind;20,500\nldes;800", "decimals or thousands"),
        ("name,MW\noffshore_wind,20,500\nldes,800", "several numbers"),
        ("name,2030,2035\noffshore_wind,1,2\nldes,3,4", "several numbers"),
        ('{"format": 1, "status": "unbounded", "capacity_mw": {}}', "has no capacities"),
        ('{"capacity_mw": ', "is not JSON"),
        ("", "names none"),
        (b"PK\x03\x04 and no more", "not a sound workbook"),
        (b"\x00\x01\x02", "is not text"),
    ],
)
def test_a_fault_in_a_file_is_named(tmp_path, content, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path / "mix.txt", content)


def test_a_file_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv cannot be read"):
        file_entries(tmp_path / "gone.csv", NAMES)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, True, "1,250", "1e999", [1]])
def test_what_is_not_a_number_of_megawatts_is_refused(value):
    with pytest.raises(InputError, match=r"capacity_mw\['ldes'\]: found"):
        Mix.of(MARKET, mapping_entries({"offshore_wind": 1, "ldes": value}))


@pytest.mark.parametrize("within", [-1, float("nan"), "wide"])
def test_a_margin_must_be_a_number_of_megawatts(within):
    with pytest.raises(InputError, match="within: found"):
        Mix.of(MARKET, mapping_entries(dict.fromkeys(NAMES, 1)), within)


def test_an_assignment_needs_its_sign():
    with pytest.raises(InputError, match="give NAME=MW"):
        list(assignment_entries(["ldes"]))
