import pandas as pd
import pytest

from benchmarks.weather_compare import read_real, statistics
from equilibrium.case.bundled import bundled_path
from equilibrium.case.weather.__main__ import main
from equilibrium.case.weather.generator import generate


@pytest.fixture(scope="module")
def shipped():
    path = bundled_path("gb2035") / "synthetic_weather.csv.gz"
    table = pd.read_csv(path, index_col="time")
    return table.set_index(pd.to_datetime(table.index, format="ISO8601"))


def test_the_shipped_series_is_what_the_default_seed_gives(shipped):
    generated = generate()
    assert (generated.index == shipped.index).all()
    # Another processor may round the odd value the other way.
    assert (generated.to_numpy() != shipped.to_numpy()).sum() < 10


def test_the_sun_is_down_at_night_and_availabilities_are_shares(shipped):
    assert (shipped["solar"].between_time("22:00", "02:00") == 0).all()
    assert shipped.drop(columns="demand").stack().between(0, 1).all()


def test_the_shipped_series_has_the_statistics_of_the_real_one(shipped, shared):
    """Docs list every statistic. Those of rare events vary too much between seeds to hold here."""
    real = statistics(read_real(shared / "data/gb/gb_hourly.csv.gz"))
    synthetic = statistics(shipped)
    held = [
        "mean",
        "standard deviation",
        "99th percentile",
        "winter mean",
        "summer mean",
        "stillest winter week of a year",
        "onshore with offshore wind",
        "wind in the top 5% of demand",
        "worst 3 days of a year",
    ]
    rows = real.index.get_level_values(1).isin(held)
    assert synthetic[rows].to_dict() == pytest.approx(real[rows].to_dict(), rel=0.05)
    assert synthetic["dependence", "demand with wind, winter"] < -0.1  # cold days are still


def test_a_seed_repeats_and_another_differs(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        main([str(tmp_path / f"{name}.csv.gz"), "--seed", str(seed), "--years", "1"])
    first, again, other = (path.read_bytes() for path in sorted(tmp_path.iterdir()))
    assert first == again != other


@pytest.mark.parametrize("line", ["mine.csv --years 1", "new.csv --years 0", "new.txt"])
def test_bad_arguments_exit_with_2_and_overwrite_nothing(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
