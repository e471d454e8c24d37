"""Every ordinary form of a file gives exactly the clean file's market, and so its result."""

import pytest

from equilibrium import load_case
from equilibrium.case.bundled import bundled_path
from equilibrium.files.reading import decoding
from tests.case.samples import CASE, SERIES, assert_same, by_time, write_case
from tests.files.reading.forms import FORMS

TIMED = by_time(step="36h").to_csv(index=False, lineterminator="\n")


@pytest.fixture(scope="module", params=["toy", "named", "timed", "outside toy"])
def clean(request, tmp_path_factory):
    if request.param.endswith("toy"):
        is_ours = request.param == "toy"
        folder = bundled_path("toy") if is_ours else request.getfixturevalue("shared") / "cases/toy"
        series, case = ((folder / name).read_text("utf-8") for name in ("series.csv", "case.toml"))
    else:
        series, case = SERIES if request.param == "named" else TIMED, CASE
    folder = write_case(tmp_path_factory.mktemp("clean"), series, case)
    return series, case, load_case(folder).to_market()


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_market(tmp_path, clean, form):
    series, case, market = clean
    assert_same(load_case(write_case(tmp_path, FORMS[form](series), case)).to_market(), market)


@pytest.mark.parametrize(
    "form", ["crlf", "cr", "utf-16", "thousands points", "thousands spaces", "unused columns"]
)
@pytest.mark.parametrize("size", [256, 257, 1001])
def test_the_edges_of_blocks_change_nothing(tmp_path, monkeypatch, form, size):
    expected = load_case(write_case(tmp_path, TIMED)).to_market()
    monkeypatch.setattr(decoding, "BLOCK_BYTES", size)
    assert_same(load_case(write_case(tmp_path, FORMS[form](TIMED))).to_market(), expected)
