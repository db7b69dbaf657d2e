"""The labels of a table's occasions, numbers or dates, put in order and on a scale of time."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median_low

import numpy as np

from markpy.arrays import Array
from markpy.data.column import number_text
from markpy.data.declared import DataSection, Declared
from markpy.data.records import Remarks, require_room
from markpy.data.study import Study, tidy_time
from markpy.data.tables.dates import dates_from_numbers, read_dates
from markpy.errors import DataError, listing, plural
from markpy.limits import MAX_OCCASIONS

_NUMBERED = re.compile(r"(.*?)[ _.]?(\d{1,9})")
_NUMBER = re.compile(r"-?\d{1,9}([.,]\d{1,9})?")
_GROUPED_YEAR = re.compile(r"(1[,. ']9|2[,. ']0)\d\d")
_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
    if name
}


@dataclass(frozen=True)
class Timeline:
    position: Array
    """Each label's occasion, from 0."""
    times: tuple[float, ...]
    is_sampled: Array

    def empty_histories(self, animals: int, place: str) -> Array:
        require_room(animals, len(self.is_sampled), "occasions", place)
        return np.tile(np.where(self.is_sampled, ord("0"), ord(".")).astype(np.uint8), (animals, 1))


def stem_and_number(label: str) -> tuple[str, float] | None:
    """'y12' is ('y', 12), and '2015' is ('', 2015)."""
    if _NUMBER.fullmatch(label):
        return "", float(label.replace(",", "."))
    if label.lower() in _MONTHS:
        return "month name", _MONTHS[label.lower()]
    match = _NUMBERED.fullmatch(label)
    return (match[1].casefold(), float(match[2])) if match else None


def plain_years(labels: list[str]) -> list[str]:
    """A spreadsheet may show the year 2015 as 2,015."""
    are_years = all(map(_GROUPED_YEAR.fullmatch, labels))
    return [label[0] + label[2:] for label in labels] if are_years else labels


def read_timeline(labels: list[str], declared: Declared, place: str, remarks: Remarks) -> Timeline | None:
    """Return None if the labels are neither all dates, nor all numbers after one stem."""
    parts = [part for label in plain_years(labels) if (part := stem_and_number(label))]
    is_numbered = len(parts) == len(labels) and len({stem for stem, _ in parts}) == 1
    numbers = [number for _, number in parts]
    if is_numbered and not parts[0][0]:
        dates = dates_from_numbers(numbers)
    else:
        dates = read_dates(labels, declared.data, place)
    if dates:
        return _from_dates(dates, declared, place, remarks)
    return _from_numbers(numbers, declared, place, remarks) if is_numbered else None


def _from_dates(dates: list[date], declared: Declared, place: str, remarks: Remarks) -> Timeline:
    data, first = declared.data, min(dates)
    if data.period == "year":
        return _from_numbers([day.year for day in dates], declared, place, remarks)
    if data.period:
        count = {"month": _months, "week": lambda day: (day.toordinal() - 1) // 7, "day": date.toordinal}[
            data.period
        ]
        remarks.notes.append(f"Time is in {data.period}s, and occasion 1 has {first}.")
        return _from_numbers([count(day) - count(first) + 1 for day in dates], declared, place, remarks)
    distinct = sorted(set(dates))
    is_monthly = len({day.day for day in distinct}) == 1
    elapsed = [_months(day) if is_monthly else day.toordinal() for day in distinct]
    gaps = [later - earlier for earlier, later in pairwise(elapsed)] or [1]
    unit = median_low(gaps)
    if data.intervals is None:
        (remarks.notes if len(set(gaps)) == 1 else remarks.warnings).append(
            f"{place}: each of the {plural(len(distinct), 'date')} is an occasion, and survival is per "
            f"{plural(unit, 'month' if is_monthly else 'day')}, the usual gap. "
            "To pool them, use --set data.period=year, or month or week."
        )
    return _one_for_each(dates, [1 + (own - elapsed[0]) / unit for own in elapsed], place)


def _months(day: date) -> int:
    return 12 * day.year + day.month


def _from_numbers(numbers: Sequence[float], declared: Declared, place: str, remarks: Remarks) -> Timeline:
    distinct, stated = sorted(set(numbers)), declared.data.stated_occasions
    span = distinct[-1] - distinct[0] + 1
    if stated and stated != len(distinct):
        times = _stated_times(distinct, stated, declared.data)
        if times is None:
            raise declared.error(
                (),
                f"this makes {stated} occasions, but the data ({place}) have {len(distinct)}: "
                f"{listing(map(number_text, distinct))}.",
            )
        is_sampled, outcome = np.ones(stated, dtype=bool), "They were read as sampled, with nothing caught."
    elif stated or span == len(distinct):
        return _one_for_each(numbers, distinct, place)
    elif all(own % 1 == 0 for own in distinct) and span <= min(3 * len(distinct) + 10, MAX_OCCASIONS):
        times = tuple(tidy_time(distinct[0] + step) for step in range(int(span)))
        is_sampled = np.isin(times, distinct)
        outcome = "They were read as not sampled. If they were, and nothing was caught, give --occasions."
    else:
        remarks.warnings.append(
            f"{place}: the occasions {listing(map(number_text, distinct), 8)} were read as times, "
            "so survival is per unit of those. To change that, give 'data: intervals'."
        )
        return _one_for_each(numbers, distinct, place)
    empty = np.flatnonzero(~np.isin(times, distinct))
    runs = [
        dict.fromkeys(str(times[at]) for at in run[[0, -1]])
        for run in np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1)
    ]
    remarks.warnings.append(
        f"{place}: there are no records for occasions {listing(' to '.join(run) for run in runs)}. {outcome}"
    )
    return Timeline(np.searchsorted(times, numbers), times, is_sampled)


def _stated_times(distinct: list[float], occasions: int, data: DataSection) -> tuple[float, ...] | None:
    """The labels may be the spec's times, its occasions' numbers, or times from the first label on."""
    steps = (1.0,) * (occasions - 1)
    intervals = tuple(data.intervals) if data.intervals and len(data.intervals) == len(steps) else steps
    scales = [(data.begin_time, intervals), (1, steps), (distinct[0], intervals)]
    candidates = (Study((), own, begin).times for begin, own in scales if begin is not None)
    return next((times for times in candidates if set(distinct) <= set(times)), None)


def _one_for_each(labels: Sequence[float] | Sequence[date], times: list[float], place: str) -> Timeline:
    if len(times) > MAX_OCCASIONS:
        raise DataError(f"{place}: there are {len(times):,} occasions. The limit is {MAX_OCCASIONS:,}.")
    position = np.unique(np.array(labels), return_inverse=True)[1]
    return Timeline(position, tuple(map(tidy_time, times)), np.ones(len(times), dtype=bool))
