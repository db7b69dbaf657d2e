"""Dates in any one of the ways that people write them."""

import re
from datetime import date, datetime, timedelta

from markpy.data.declared import DataSection
from markpy.errors import DataError, quote

_YEAR_FIRST = ("%Y %m %d", "%Y %b %d", "%Y %m")
_NAMED_MONTH = ("%d %b %Y", "%b %d %Y", "%b %Y", "%d %b %y")
_ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y")}
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def read_dates(words: list[str], data: DataSection, place: str) -> list[date] | None:
    """Return None unless one format fits them all."""
    spaced = [_spaced(word) for word in words]
    for formats in (_YEAR_FIRST, _NAMED_MONTH):
        if dates := _parsed(spaced, formats):
            return dates
    orders = [data.dates] if data.dates else list(_ORDERS)
    readings = [dates for order in orders if (dates := _parsed(spaced, _ORDERS[order]))]
    for word, one, other in zip(words, *readings, strict=True) if len(readings) == 2 else ():
        if one != other:
            raise DataError(
                f"{place}: the date {quote(word)} could be {one} or {other}. Give the order, "
                "with --set data.dates=day-first or --set data.dates=month-first."
            )
    return readings[0] if readings else None


def dates_from_numbers(numbers: list[float]) -> list[date] | None:
    """Read 20150304, or the days since 1900 that a spreadsheet leaves."""
    if all(10_000 < number < 80_000 for number in numbers):
        return [_SPREADSHEET_EPOCH + timedelta(days=int(number)) for number in numbers]
    is_compact = all(19e6 < number < 21e6 for number in numbers)
    return _parsed([f"{number:.0f}" for number in numbers], ("%Y%m%d",)) if is_compact else None


def _spaced(word: str) -> str:
    """Leave out the time of day and R's leading X, and cut each month's name to three letters."""
    parts = re.findall(r"\d+|[^\W\d_]+", _TIME_OF_DAY.sub("", re.sub(r"^X(?=\d)", "", word)))
    return " ".join(part if part.isdigit() else part[:3] for part in parts)


def _parsed(words: list[str], formats: tuple[str, ...]) -> list[date] | None:
    for own in formats:
        try:
            dates = [datetime.strptime(word, own).date() for word in words]
        except ValueError:
            continue
        if all(1800 < day.year < 2200 for day in dates):
            return dates
    return None
