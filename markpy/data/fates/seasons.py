"""Dates as days of the nesting season, so that several years share one set of occasions."""

import calendar
from datetime import date

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import DataSection
from markpy.data.fates.times import as_date

_SHORTEST_OFF_SEASON = 60
_COMMON_YEAR = 2001


def stated_first_month(data: DataSection) -> int | None:
    return getattr(data, "year_starts", None)


def first_month(ordinals: Array, data: DataSection) -> int | None:
    """The month that begins the year: one in the off-season, and January if that will do.

    Return None if the dates go all round the year.
    """
    if stated := stated_first_month(data):
        return stated
    days = np.unique([as_date(ordinal).timetuple().tm_yday for ordinal in np.unique(ordinals)])
    gaps = np.diff(days, prepend=days[-1] - 365)
    if gaps.max() < _SHORTEST_OFF_SEASON:
        return None
    longest = int(gaps.argmax())
    # A day early, since a leap year's days are numbered one higher.
    return 1 if longest == 0 else as_date(date(_COMMON_YEAR, 1, 1).toordinal() + days[longest] - 2).month


def season_of(ordinals: Array, month: int) -> Array:
    """The calendar year in which each date's season begins."""
    distinct, position = np.unique(ordinals, return_inverse=True)
    years = np.array([day.year - (day.month < month) for day in map(as_date, distinct)])
    return years[position].reshape(ordinals.shape)


def days_of_season(ordinals: Array, data: DataSection) -> tuple[Array, Array | None, str]:
    """From (nest, 3) dates to days from 1, each nest's season if there are several, and how they count."""
    month = first_month(ordinals, data) or 1
    seasons = season_of(ordinals, month)
    is_crossing = bool(np.any(seasons != seasons[:, :1]))
    if is_crossing or np.ptp(seasons) == 0:
        why = " Some records run from one year into the next, so the days run on too." if is_crossing else ""
        return ordinals - ordinals.min() + 1, None, f"Day 1 is {as_date(ordinals.min())}.{why}"
    earliest = min(map(as_date, np.unique(ordinals)), key=lambda day: ((day.month - month) % 12, day.day))
    day = min(earliest.day, calendar.monthrange(_COMMON_YEAR, earliest.month)[1])
    starts = [
        date(year + (earliest.month < month), earliest.month, day).toordinal()
        for year in seasons[:, 0].tolist()
    ]
    named = (
        "" if month == 1 else f" A season begins in {calendar.month_name[month]}, and has that year's number."
    )
    how = f"Day 1 is {day} {calendar.month_name[earliest.month]} in each year.{named}"
    return ordinals - np.array(starts)[:, None] + 1, seasons[:, 0], how
