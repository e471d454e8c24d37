import unicodedata

import pytest

from equilibrium import InputError, load_case
from tests.case.samples import (
    CASE,
    SERIES,
    assert_same,
    assert_says,
    faults_of,
    market_of,
    write_case,
)

NAMED = CASE.replace("Sample", "Été, 5 €")

FORMS = {
    "utf-8 mark": NAMED.encode("utf-8-sig"),
    "utf-16": NAMED.replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": NAMED.encode("cp1252"),
    "comment in another code page": "# Спрос\n".encode("cp1251") + NAMED.encode(),
    "cr": NAMED.replace("\n", "\r"),
    "no-break spaces": NAMED.replace(" = ", "\xa0=\xa0"),
    "separate accents": unicodedata.normalize("NFD", NAMED),
    "backslashes": NAMED.replace('"series.csv"', r"'.\series.csv'"),
    "column in capitals": NAMED.replace('"demand"', '"Demand"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_case_file_reads_however_it_was_saved(tmp_path, form):
    case = load_case(write_case(tmp_path, SERIES, FORMS[form]))
    assert case.name == "Été, 5 €"
    assert_same(case.to_market(), market_of(tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ('"series.csv"', r'"data\series.csv"', "with / in place of"),
        ('"demand"', "\u201cdemand\u201d", "straight quotes"),
        ('"demand"', "demand", "in quotes"),
        ("0.071", "0,071", "decimal point"),
        ("0.071", "7.1%", "0.071"),
    ],
)
def test_a_syntax_fault_shows_its_line_and_remedy(tmp_path, old, new, remedy):
    line = CASE[: CASE.index(old)].count("\n") + 1
    faults = faults_of(tmp_path, case=CASE.replace(old, new))
    assert_says(faults, "case.toml", f"line {line}", remedy)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (CASE.replace("Sample", "Спрос").encode("cp1251"), "save it as UTF-8"),
        (CASE.replace("Sample", "未表ア").encode("cp932"), "save the file as UTF-8"),
        (CASE.replace("format = 1", 'format = "1"'), "no quotes"),
        (CASE.encode("utf-16")[:-1], "is not text"),
        ("a = " + "[" * 5000, "too deeply"),
        (".".join("a" * 2000) + " = 1", "too deeply"),
        ("", "demand is missing"),
    ],
    ids=["code page", "double bytes", "format", "cut", "lists", "tables", "empty"],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, case, words):
    assert_says(faults_of(tmp_path, case=case), words)


def test_notepads_extension_is_pointed_out(tmp_path):
    (tmp_path / "case.toml.txt").write_text(CASE)
    with pytest.raises(InputError, match="rename it"):
        load_case(tmp_path)
