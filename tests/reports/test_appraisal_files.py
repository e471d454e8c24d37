import openpyxl
import pandas as pd
import pytest

import equilibrium as eq
from tests.command_line import run_command
from tests.two_demands import ENTRANT, standard_appraisal


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("appraisal") / "out"
    standard_appraisal().save(folder)
    return folder


def test_the_report_says_which_is_cheapest_who_pays_and_how_sure_before_its_table(saved):
    page = (saved / "report.html").read_text(encoding="utf-8")
    finding = page[page.index("<main>") : page.index("<table")]
    assert "Cap and floor and Revenue put tie as the cheapest firm way to get 700 MW" in finding
    assert "£40.9 million in an average year" in finding
    assert "£43.8 million from existing Gas" in finding
    assert "of 6 resamples of the 2 weather years" in finding
    assert "<b>Cap and floor</b>" in page
    assert "<b>Revenue put</b>" in page
    assert page.index("<table") < page.index("<figure")


def test_users_text_stays_text(saved):
    for page in ((saved / "report.html").read_text("utf-8"), standard_appraisal()._repr_html_()):
        assert "<table" in page
        assert "&lt;img src=x" in page
        assert "<img src=x" not in page
        assert "<script" not in page


def test_each_firm_option_gives_the_target_when_solved_afresh(saved):
    options = pd.read_csv(saved / "options.csv", index_col="option")
    files = options["case_file"][options["firm"].eq(True)]
    assert len(files) == 3
    for file in files:
        solution = eq.solve(eq.load_case(saved / file))
        assert solution.capacity_mw["entrant"] == pytest.approx(700, rel=0.005)


def test_the_command_takes_an_options_file_and_writes_no_formula(
    saved, tmp_path, capsys, monkeypatch
):
    file, out = tmp_path / "options.toml", tmp_path / "out"
    file.write_text(
        '["=A1/../x"]\ncalibrate = "contracts.c.strike_per_kw_year"\n["=A1/../x".set.contracts.c]\n'
        'type = "fixed_payment"\ntechnology = "entrant"\npricing = "zero_premium"\n'
    )
    arguments = saved / "case", "--options", file, "--resamples", 0, "--out", out
    name = "--set", r'name="@a\u0007b\uffff"'  # XML can hold neither character
    monkeypatch.setattr("equilibrium.cli.progress.LOG_INTERVAL_SECONDS", 3600)
    status, text, said = run_command(capsys, "appraise", *arguments, *name)
    assert status == 0
    assert "Writing the report" in said
    assert "£61.3 million" in text
    assert "\n'=A1/../x,solved," in (out / "options.csv").read_text(encoding="utf-8-sig")
    book = openpyxl.load_workbook(out / "appraisal.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    assert book["Findings"]["A1"].value == "@a b "
    assert (out / "options" / "3-_A1_x" / "case.toml").exists()
    assert ENTRANT in book["Findings"]["A2"].value
    assert [cell.value for cell in book["Summary"][4][:2]] == ["=A1/../x", pytest.approx(700)]


def test_a_folder_with_other_files_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "mine.txt").write_text("keep")
    status, _, error = run_command(capsys, "appraise", "toy", "--out", tmp_path)
    assert status == 2
    assert "mine.txt" in error
