"""Print the statistics of real hourly series beside those of the synthetic weather.

python benchmarks/weather_compare.py REAL.csv.gz
"""

import argparse

import pandas as pd

from equilibrium.case.weather.generator import generate

FIRST_YEAR = "2001"  # the record of demand starts here
OTHER_SEEDS = range(20)
WINTER, SUMMER = [12, 1, 2], [6, 7, 8]
LULL = 0.15  # a day's mean wind availability


def read_real(file):
    return pd.read_csv(file, index_col="time", parse_dates=True).loc[FIRST_YEAR:]


def in_months(series, months):
    return series[series.index.month.isin(months)]


def yearly(series):
    return series.groupby(series.index.year)


def daily_anomaly(series):
    """Daily means, less the mean of that month and day of the week."""
    days = series.resample("D").mean()
    return days - days.groupby([days.index.month, days.index.day_of_week]).transform("mean")


def one_series(series):
    by_hour = series.groupby(series.index.hour).mean()
    anomaly = daily_anomaly(series)
    return {
        "mean": series.mean(),
        "standard deviation": series.std(),
        "99th percentile": series.quantile(0.99),
        "winter mean": in_months(series, WINTER).mean(),
        "summer mean": in_months(series, SUMMER).mean(),
        "range of the mean day": by_hour.max() - by_hour.min(),
        "s.d. of hourly changes": series.diff().std(),
        "autocorrelation, 1 day": anomaly.autocorr(1),
        "autocorrelation, 3 days": anomaly.autocorr(3),
        "s.d. of yearly means": yearly(series).mean().std(),
    }


def lulls(wind):
    calm = wind.resample("D").mean() < LULL
    lengths = calm.groupby((~calm).cumsum()).sum()
    years = wind.index.year.nunique()
    winter_weeks = in_months(wind.rolling(168).mean(), WINTER)
    return {
        "5th percentile": wind.quantile(0.05),
        "lulls of 3 days or more, a year": (lengths >= 3).sum() / years,
        "lulls of 7 days or more, a year": (lengths >= 7).sum() / years,
        "stillest winter week of a year": yearly(winter_weeks).min().mean(),
    }


def dependence(table):
    anomaly = daily_anomaly(table)
    winter = anomaly[(anomaly.index.day_of_year < 355) & (anomaly.index.day_of_year > 3)]
    winter = in_months(winter, WINTER)  # Christmas lowers demand whatever the weather
    rank = yearly(table["demand"]).rank(pct=True)
    return {
        "onshore with offshore wind": anomaly["onshore_wind"].corr(anomaly["offshore_wind"]),
        "solar with wind": anomaly["solar"].corr(anomaly["wind"]),
        "demand with wind, winter": winter["demand"].corr(winter["wind"]),
        "wind in the top 5% of demand": table["wind"][rank > 0.95].mean(),
        "wind in the top 0.5% of demand": table["wind"][rank > 0.995].mean(),
        "hours a year, demand over 0.9 and wind under 0.15": yearly(
            (table["demand"] > 0.9) & (table["wind"] < LULL)
        )
        .sum()
        .mean(),
    }


def net_demand(table):
    """Demand less a fleet of the size that the case is about, as a share of peak demand."""
    net = table["demand"] - table["wind"] - 1.5 * table["solar"]
    worst_days = yearly(net.rolling(72).mean()).max()
    return {
        "yearly peak": yearly(net).max().mean(),
        "worst 3 days of a year": worst_days.mean(),
        "s.d. of the worst 3 days": worst_days.std(),
        "s.d. of yearly means": yearly(net).mean().std(),
    }


def statistics(table):
    """By group and name. Demand is a share of its year's peak, as the case scales it."""
    demand = table["demand"] / yearly(table["demand"]).transform("max")
    table = table.assign(demand=demand, wind=(table["onshore_wind"] + table["offshore_wind"]) / 2)
    weekend = table.index.day_of_week >= 5
    groups = {name: one_series(table[name]) for name in table.columns.drop("wind")}
    groups["demand"]["weekend over weekday"] = demand[weekend].mean() / demand[~weekend].mean()
    groups["wind"] = lulls(table["wind"])
    groups["dependence"] = dependence(table)
    groups["net demand"] = net_demand(table)
    return pd.concat({group: pd.Series(values) for group, values in groups.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", help="a CSV file with the columns of gb2035's series")
    real = statistics(read_real(parser.parse_args().real))
    shipped = statistics(generate())
    others = pd.concat([statistics(generate(seed)) for seed in OTHER_SEEDS], axis=1)
    print("| Series | Statistic | Real | gb2035 | Other seeds | Miss |\n|---|---|---|---|---|---|")
    for key, value in real.items():
        low, high = others.loc[key].min(), others.loc[key].max()
        error = shipped[key] / value - 1
        miss = f"{error:+.0%}" if abs(error) > 0.1 else ""
        cells = [*key, f"{value:#.3g}", f"{shipped[key]:#.3g}", f"{low:#.3g} to {high:#.3g}", miss]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
