"""A Gaussian copula in time: correlated anomalies, mapped through each series' distribution."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from equilibrium.case.weather import shapes
from kkt.market import Array

PARAMETER_FILE = Path(__file__).with_name("parameters.toml")
COLUMNS = ("demand", "solar", "onshore_wind", "offshore_wind")
TIME_SCALES_HOURS = (2, 8, 24, 100, 1000)
NORMAL_SCORES = np.linspace(-4, 4, 17)  # where each distribution's quantiles are given

SEED = 2035
YEARS = 20
FIRST_YEAR = 2101  # so that no scenario is mistaken for a real year
_WARM_UP_HOURS = 10 * max(TIME_SCALES_HOURS)


def generate(seed: int = SEED, years: int = YEARS) -> pd.DataFrame:
    """Hourly demand in MW and availabilities in [0, 1], indexed by UTC time."""
    parameters = tomllib.loads(PARAMETER_FILE.read_text(encoding="utf-8"))
    table = simulate(parameters, seed, years)
    demand = shave_peaks(table["demand"].to_numpy(), **parameters["peaks"])
    return table.round(3).assign(demand=demand.round(-1).astype(int))


def shave_peaks(demand: Array, knee_mw: float, slope: float) -> Array:
    """Real demand saturates: its highest hours stand out less than anomalies alone suggest."""
    return np.minimum(demand, knee_mw + slope * (demand - knee_mw))


def simulate(parameters: dict[str, Any], seed: int, years: int) -> pd.DataFrame:
    """The series before peaks are shaved and values rounded."""
    time = pd.date_range(
        f"{FIRST_YEAR}-01-01", f"{FIRST_YEAR + years - 1}-12-31 23:00", freq="h", tz="UTC"
    )
    anomalies = dict(zip(COLUMNS, _anomalies(time, parameters["loadings"], seed).T, strict=True))
    spread_terms = shapes.spread_terms(time)
    spread = {name: spread_terms @ parameters[name]["spread"] for name in COLUMNS}

    demand = parameters["demand"]
    departure = spread["demand"] * np.interp(
        anomalies["demand"], NORMAL_SCORES, demand["quantiles"]
    )
    series = {"demand": np.exp(shapes.demand_terms(time) @ demand["shape"] + departure)}
    terms = shapes.weather_terms(time)
    for name in COLUMNS[1:]:
        score = terms @ parameters[name]["shape"] + spread[name] * anomalies[name]
        series[name] = np.interp(score, NORMAL_SCORES, parameters[name]["quantiles"])
    sunshine = series["solar"] * shapes.clear_sky(time, **parameters["clear_sky"])
    series["solar"] = np.minimum(sunshine, parameters["solar"]["ceiling"])
    return pd.DataFrame(series, index=time.rename("time"))


def autocorrelation(time_scale: float, lag: Array) -> Array:
    """That of `_smooth_noise`, at lags in hours."""
    memory = np.exp(-1 / time_scale)
    return memory**lag * (1 + lag * (1 - memory**2) / (1 + memory**2))


def _smooth_noise(random: np.random.RandomState, hours: int, time_scale: float) -> Array:
    """(hours, columns) White noise through two first-order filters, with unit variance."""
    memory = np.exp(-1 / time_scale)
    gain = np.sqrt((1 - memory**2) ** 3 / (1 + memory**2))
    white = random.standard_normal((_WARM_UP_HOURS + hours, len(COLUMNS)))
    return lfilter([gain], [1, -2 * memory, memory**2], white, axis=0)[_WARM_UP_HOURS:]


def _anomalies(time: pd.DatetimeIndex, loadings: dict[str, Any], seed: int) -> Array:
    """(hours, columns) Each time scale and season has its own covariance between the series."""
    random = np.random.RandomState(seed)  # numpy freezes this stream, and not Generator's
    winter = shapes.winter_share(time)[:, None]
    total = np.zeros((len(time), len(COLUMNS)))
    for season, share in (("winter", winter), ("summer", 1 - winter)):
        for time_scale, entries in zip(TIME_SCALES_HOURS, loadings[season], strict=True):
            noise = _smooth_noise(random, len(time), time_scale)
            total += np.sqrt(share) * (noise @ lower_triangle(entries).T)
    return total


def lower_triangle(entries: Array) -> Array:
    """(columns, columns) A covariance's Cholesky factor, from its entries row by row."""
    factor = np.zeros((len(COLUMNS), len(COLUMNS)))
    factor[np.tril_indices(len(COLUMNS))] = entries
    return factor
