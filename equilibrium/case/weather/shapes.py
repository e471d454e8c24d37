"""What the calendar alone decides: seasons, days of the week, and the height of the sun.

Every function takes the UTC start of each hour and returns one row for each.
"""

import numpy as np
import pandas as pd

from kkt.market import Array

_LATITUDE = np.radians(52.5)  # the English Midlands
_AXIAL_TILT = np.radians(23.44)
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def _year_angle(time: pd.DatetimeIndex) -> Array:
    return 2 * np.pi * (time.day_of_year.to_numpy() - 1 + time.hour.to_numpy() / 24) / 365.25


def _day_angle(time: pd.DatetimeIndex) -> Array:
    return 2 * np.pi * (time.hour.to_numpy() + 0.5) / 24


def _harmonics(angle: Array, count: int) -> Array:
    """Columns 1, cos a, sin a, cos 2a, sin 2a, ..."""
    waves = [wave(n * angle) for n in range(1, count + 1) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones_like(angle), *waves])


def _products(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _clock_time(time: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Clocks are an hour ahead from the last Sunday of March to the last Sunday of October."""
    past_last_sunday = time.day - (time.day_of_week + 1) % 7 >= 25
    month = time.month + past_last_sunday
    return time + pd.to_timedelta(((month > 3) & (month <= 10)).astype(int), unit="h")


def _days_off(clock: pd.DatetimeIndex) -> Array:
    """Columns: Friday; Saturday; Sunday or a public holiday other than Easter."""
    month, day, weekday = clock.month, clock.day, clock.day_of_week
    holiday = ((month == 12) & day.isin([25, 26])) | ((month == 1) & (day == 1))
    holiday |= (weekday == _MONDAY) & (month == 5) & (day <= 7)
    holiday |= (weekday == _MONDAY) & month.isin([5, 8]) & (day >= 25)
    saturday = (weekday == _SATURDAY) & ~holiday
    sunday = (weekday == _SUNDAY) | holiday
    friday = (weekday == _FRIDAY) & ~holiday
    return np.column_stack([friday, saturday, sunday]).astype(float)


def _around_christmas(clock: pd.DatetimeIndex) -> Array:
    """A column for each day from 22 December to 3 January."""
    dates = [(12, day) for day in range(22, 32)] + [(1, day) for day in range(1, 4)]
    month, day = clock.month, clock.day
    return np.column_stack([(month == m) & (day == d) for m, d in dates]).astype(float)


def demand_terms(time: pd.DatetimeIndex) -> Array:
    """Regressors for log demand: a daily shape that moves with the season, and days off."""
    clock = _clock_time(time)
    season, day = _harmonics(_year_angle(time), 4), _harmonics(_day_angle(clock), 8)
    days_off = _products(_days_off(clock), day[:, :7])
    return np.column_stack(
        [_products(season[:, :5], day), season[:, 5:], days_off, _around_christmas(clock)]
    )


def weather_terms(time: pd.DatetimeIndex) -> Array:
    """Regressors for the normal score of wind or of the sky's clearness."""
    return _products(_harmonics(_year_angle(time), 2), _harmonics(_day_angle(time), 2))


def spread_terms(time: pd.DatetimeIndex) -> Array:
    """Regressors for the size of anomalies. Demand, for one, varies most on winter nights."""
    return _products(_harmonics(_year_angle(time), 1), _harmonics(_day_angle(time), 2))


def winter_share(time: pd.DatetimeIndex) -> Array:
    """1 at the turn of the year, when still days are most often cold ones, and 0 in summer."""
    return ((1 + np.cos(_year_angle(time))) / 2) ** 2


def clear_sky(
    time: pd.DatetimeIndex,
    level: float,
    season_power: float,
    day_power: float,
    twilight: float,
    delay_hours: float,
) -> Array:
    """Solar availability on a bright day, from the sine of the sun's elevation."""
    declination = -_AXIAL_TILT * np.cos(_year_angle(time) + 2 * np.pi * 10 / 365.25)
    middle = np.sin(_LATITUDE) * np.sin(declination) + twilight
    swing = np.cos(_LATITUDE) * np.cos(declination)
    height = middle - swing * np.cos(_day_angle(time) - 2 * np.pi * delay_hours / 24)
    noon = middle + swing
    return level * noon**season_power * (np.maximum(height, 0) / noon) ** day_power
