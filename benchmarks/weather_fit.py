"""Fit the synthetic weather's parameters to real hourly series, and rewrite the parameter file.

    python benchmarks/weather_fit.py REAL.csv.gz

The fit sees the series alone, never an equilibrium.
"""

import argparse
import json
import textwrap

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.stats import norm, rankdata

from equilibrium.case.weather import generator, shapes
from equilibrium.case.weather.generator import COLUMNS, NORMAL_SCORES, TIME_SCALES_HOURS

FIRST_YEAR = "2001"  # the record of demand starts here
LAGS_HOURS = np.array([0, 1, 2, 3, 6, 12, 18, *(24 * np.r_[1:8, 10, 14, 21, 28, 42, 63, 91, 140])])
DAYLIGHT = 0.1  # under a dimmer clear sky, output says little about clouds
HEADER = """\
# Written by benchmarks/weather_fit.py. Statistics of Great Britain, 2001-2019, fitted to:
# - NESO, Historic Demand Data. Supported by National Energy SO Open Data.
# - Renewables.ninja solar: Pfenninger and Staffell 2016, doi:10.1016/j.energy.2016.08.060
# - Renewables.ninja wind: Staffell and Pfenninger 2016, doi:10.1016/j.energy.2016.08.068
#
# shape, spread: coefficients of the terms in shapes.py.
# quantiles: at normal scores -4, -3.5, ..., 4.
# loadings: for each time scale, the Cholesky factor of the anomalies' covariance.
"""


def regress(terms, values):
    """Least-squares coefficients, from the rows that have a value."""
    known = ~np.isnan(values)
    return np.linalg.lstsq(terms[known], values[known])[0]


def normal_scores(values):
    """Each value's normal score, and the quantiles that map scores back to values."""
    ranks = rankdata(values, nan_policy="omit")
    scores = norm.ppf(ranks / (np.nanmax(ranks) + 1))
    return scores, np.nanquantile(values, norm.cdf(NORMAL_SCORES))


def standardise(time, residuals):
    """Residuals over their typical size at that season and hour, and that size's coefficients."""
    terms = shapes.spread_terms(time)
    spread = regress(terms, np.abs(residuals) * np.sqrt(np.pi / 2))
    return residuals / (terms @ spread), spread


def fit_demand(real):
    """Trends in level and shape are fitted and left out, so that synthetic years are alike."""
    terms = shapes.demand_terms(real.index)
    age = np.linspace(-1, 1, len(real))
    level = np.vander(age, 5)[:, :-2]
    every_term = np.column_stack([terms, terms * age[:, None], level - level.mean(axis=0)])
    log_demand = np.log(real["demand"].to_numpy())
    coefficients = regress(every_term, log_demand)
    residuals = pd.Series(log_demand - every_term @ coefficients)
    # Within a day the residual is mostly misfit of the shape; as noise it would inflate the peaks.
    daily = residuals.rolling(24, center=True, min_periods=1).mean().to_numpy()
    departures, _ = standardise(real.index, daily)
    spread = regress(shapes.spread_terms(real.index) * departures[:, None], residuals.to_numpy())
    scores, quantiles = normal_scores(departures)
    shape = coefficients[: terms.shape[1]]
    return {"shape": shape, "spread": spread, "quantiles": quantiles}, scores


def fit_clear_sky(real):
    """Match the 95th percentile of each month and hour."""
    cells = [real.index.month, real.index.hour]
    bright = real["solar"].groupby(cells).quantile(0.95)
    year = real.index[:8760]
    start = {"level": 0.7, "season_power": 0.5, "day_power": 1.5, "twilight": 0.1, "delay_hours": 0}

    def misfit(values):
        sky = pd.Series(shapes.clear_sky(year, *values))
        return sky.groupby([year.month, year.hour]).mean().to_numpy() - bright.to_numpy()

    return dict(zip(start, least_squares(misfit, list(start.values())).x, strict=True))


def fit_weather(time, values):
    scores, quantiles = normal_scores(values)
    terms = shapes.weather_terms(time)
    shape = regress(terms, scores)
    anomalies, spread = standardise(time, scores - terms @ shape)
    return {"shape": shape, "spread": spread, "quantiles": quantiles}, anomalies


def seasonal_covariances(time, anomalies):
    """(winter and summer, lags, columns, columns), with leads and lags averaged."""
    winter = shapes.winter_share(time)
    covariances = np.empty((2, len(LAGS_HOURS), len(COLUMNS), len(COLUMNS)))
    for index, lag in enumerate(LAGS_HOURS):
        count = len(time) - lag
        share = winter[lag // 2 :][:count]
        seasons = np.column_stack([share, 1 - share])
        for first, second in np.ndindex(len(COLUMNS), len(COLUMNS)):
            products = anomalies[:count, first] * anomalies[lag:, second]
            covariances[:, index, first, second] = regress(seasons, products)
    covariances[:, np.isin(LAGS_HOURS, [6, 12, 18]), 1, 1] = np.nan  # few such pairs in daylight
    return (covariances + covariances.swapaxes(2, 3)) / 2


def fit_loadings(covariances):
    """(time scales, entries) Cholesky factors that give one season's lagged covariances."""
    decay = np.array([generator.autocorrelation(scale, LAGS_HOURS) for scale in TIME_SCALES_HOURS])
    weight = np.where(LAGS_HOURS == 0, 5.0, 1.0)[:, None, None]  # variances set the distributions
    diagonal = np.eye(len(COLUMNS))[np.tril_indices(len(COLUMNS))]
    start = np.tile(0.4 * diagonal, (len(TIME_SCALES_HOURS), 1))

    def misfit(values):
        factors = np.array([generator.lower_triangle(row) for row in values.reshape(start.shape)])
        model = np.einsum("sl,sik,sjk->lij", decay, factors, factors)
        error = np.nan_to_num(model - covariances)
        hourly_change = 30 * (error[0] - error[1])  # small, but it is what storage responds to
        return np.concatenate([(weight * error).ravel(), hourly_change.ravel()])

    return least_squares(misfit, start.ravel(), ftol=1e-5).x.reshape(start.shape)


def fit_peaks(real, parameters):
    """Match the upper quantiles of demand over its year's peak, on a long run with its own seed."""
    simulated = generator.simulate(parameters, seed=1_000_000, years=60)["demand"]

    def upper_quantiles(demand):
        share = demand / demand.groupby(demand.index.year).transform("max")
        return share.quantile([0.5, 0.75, 0.9, 0.95, 0.99, 0.999]).to_numpy()

    target = upper_quantiles(real["demand"])
    knee_mw, slope = least_squares(
        lambda values: upper_quantiles(generator.shave_peaks(simulated, *values)) - target,
        [simulated.quantile(0.95), 0.8],
        x_scale=[1e4, 1],
        diff_step=1e-3,
    ).x
    return {"knee_mw": round(knee_mw, -2), "slope": slope}


def fit(real):
    parameters, anomalies = {"clear_sky": fit_clear_sky(real)}, {}
    parameters["demand"], anomalies["demand"] = fit_demand(real)
    sky = shapes.clear_sky(real.index, **parameters["clear_sky"])
    shares = real.assign(solar=real["solar"] / np.where(sky > DAYLIGHT, sky, np.nan))
    for name in COLUMNS[1:]:
        parameters[name], anomalies[name] = fit_weather(real.index, shares[name].to_numpy())
    parameters["solar"]["ceiling"] = round(real["solar"].quantile(0.9999), 2)
    winter, summer = seasonal_covariances(real.index, np.column_stack(list(anomalies.values())))
    parameters["loadings"] = {"winter": fit_loadings(winter), "summer": fit_loadings(summer)}
    parameters["peaks"] = fit_peaks(real, parameters)
    return parameters


def as_toml(parameters):
    lines = []
    for table, entries in parameters.items():
        lines += ["", f"[{table}]"]
        for key, value in entries.items():
            text = f"{key} = {json.dumps(np.round(value, 4).tolist())}"
            lines += textwrap.wrap(text, 100, subsequent_indent="    ", break_on_hyphens=False)
    return HEADER + "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", help=f"a CSV file with the columns time, {', '.join(COLUMNS)}")
    series = pd.read_csv(parser.parse_args().real, index_col="time", parse_dates=True)
    generator.PARAMETER_FILE.write_text(as_toml(fit(series.loc[FIRST_YEAR:])), encoding="utf-8")
