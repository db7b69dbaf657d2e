"""Dates on a scale of days, weeks, months or years, whose whole numbers are the ends of the intervals."""

import calendar
from datetime import date, timedelta

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import DataSection
from markpy.data.fates.seasons import stated_first_month
from markpy.data.fates.times import as_date
from markpy.errors import DataError


def in_periods(ordinals: Array, at_checks: bool, data: DataSection, place: str) -> tuple[Array, str, str]:
    """Return the dates on the scale, the period, and a sentence on where the scale starts. NaN stays NaN."""
    distinct = np.unique(ordinals[~np.isnan(ordinals)])
    dates = list(map(as_date, distinct))
    scales = {"day": distinct - distinct[0], "week": (distinct - distinct[0]) / 7}
    months, day_of_month = _months(dates)
    is_same_month = len(set(months % 12)) == 1 and months[0] % 1 == 0
    month = stated_first_month(data) or (int(months[0] % 12) + 1 if is_same_month else 1)
    scales |= {"month": months, "year": (months - (month - 1)) / 12}
    period = data.period or _evident_period(scales, at_checks, place)
    scale = scales[period]
    if period == "year":
        start = f"Each year begins on {day_of_month} {calendar.month_name[month]}."
    else:
        first = int(np.ceil(scale[0]))
        begins = (
            date(first // 12, first % 12 + 1, 1) + timedelta(day_of_month - 1)
            if period == "month"
            else dates[0]
        )
        scale, start = scale - first + 1, f"Time 1 is {begins}."
    # NaN sorts last.
    return np.append(scale, np.nan)[np.searchsorted(distinct, ordinals)], period, start


def _months(dates: list[date]) -> tuple[Array, int]:
    """Calendar months, unless every date is on one day of the month. Also return the day that begins one."""
    if len({day.day for day in dates}) == 1:
        return np.array([12.0 * day.year + day.month - 1 for day in dates]), dates[0].day
    months = []
    for day in dates:
        length = calendar.monthrange(day.year, day.month)[1]
        # A month's last day stands for its end.
        months.append(12 * day.year + day.month - 1 + (1 if day.day == length else (day.day - 1) / length))
    return np.array(months, dtype=float), 1


def _evident_period(scales: dict[str, Array], at_checks: bool, place: str) -> str:
    if at_checks and np.all(np.diff(scales["day"]) == 1):
        return "day"
    whole = [period for period in ("year", "month", "week") if not np.any(scales[period] % 1)]
    if whole and not {"month", "week"} <= set(whole):
        return whole[0]
    raise DataError(
        f"{place}: the dates don't show how long an interval is. Choose the unit of survival, with "
        "--set data.period=day, --set data.period=week, --set data.period=month or --set data.period=year. "
        "Only whole intervals count, so days lose nothing."
    )
