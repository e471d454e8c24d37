import csv
import math

import pandas as pd
import pytest

from equilibrium.files.spreadsheet import read_csv, write_csv

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@name", "\t=1", " =1", "\r=1"]
AWKWARD = ["'=1", "'", "NA", "01", 'a "b", c', "two\nlines", "Møre 風"]


def cells(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [cell for row in csv.reader(file) for cell in row]


@pytest.mark.parametrize("name", FORMULAS)
def test_no_label_heading_or_cell_opens_as_a_formula(tmp_path, name):
    table = pd.DataFrame({name: [name], "kind": pd.Categorical([name])}, index=[name])
    write_csv(table, tmp_path / "table.csv")
    assert cells(tmp_path / "table.csv") == ["index", f"'{name}", "kind", *[f"'{name}"] * 3]


@pytest.mark.parametrize("name", FORMULAS + AWKWARD)
def test_text_reads_back_unchanged(tmp_path, name):
    write_csv(pd.DataFrame({name: [name]}), tmp_path / "table.csv", index=False)
    assert read_csv(tmp_path / "table.csv") == ([name], [{name: name}])


def test_numbers_stay_numbers_with_every_digit(tmp_path):
    table = pd.DataFrame({"number": [-0.1 - 0.2, math.nan], "mixed": [-5, "-five"]})
    write_csv(table, tmp_path / "table.csv", index=False)
    assert cells(tmp_path / "table.csv")[2:] == ["-0.30000000000000004", "-5", "", "'-five"]


@pytest.mark.parametrize(("name", "is_marked"), [("wind", False), ("éolien", True)])
def test_a_byte_order_mark_is_written_only_where_excel_needs_one(tmp_path, name, is_marked):
    write_csv(pd.DataFrame({"name": [name]}), tmp_path / "table.csv", index=False)
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf") == is_marked
    assert pd.read_csv(tmp_path / "table.csv")["name"].tolist() == [name]
