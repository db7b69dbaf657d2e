"""The number or the time that an occasion's label stands for: 'y12', '2015/16' or 'Spring 2015'."""

import re
from itertools import pairwise

from markpy.data.declared import MONTHS

_NUMBERED = re.compile(r"(.*?)[ _.]?(\d{1,9})(\D*)")
_NUMBER = re.compile(r"-?\d{1,9}([.,]\d{1,9})?")
_GROUPED_YEAR = re.compile(r"(1[,. ']9|2[,. ']0)\d\d")
_TWO_YEARS = re.compile(r"(\D*)(\d\d|\d{4}) ?[-/_.\u2013] ?(\d\d|\d{4})")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_QUARTERS = {"spring": 0.25, "summer": 0.5, "autumn": 0.75, "fall": 0.75}


def stem_and_number(label: str) -> tuple[str, float] | None:
    """'y12' is ('y', 12), and '2015' is ('', 2015)."""
    if _NUMBER.fullmatch(label):
        return "", float(label.replace(",", "."))
    if label.lower() in MONTHS:
        return "month name", MONTHS[label.lower()]
    if label.lower() in _ORDINALS:
        return "ordinal", _ORDINALS.index(label.lower()) + 1
    match = _NUMBERED.fullmatch(label)
    return ((match[1] + match[3]).casefold(), float(match[2])) if match else None


def plain_years(labels: list[str]) -> list[str]:
    """A spreadsheet may show the year 2015 as 2,015."""
    are_years = all(map(_GROUPED_YEAR.fullmatch, labels))
    return [label[0] + label[2:] for label in labels] if are_years else labels


def season_times(labels: list[str]) -> list[float] | None:
    """Read seasons such as 2015/16, by the year in which they begin."""
    matches = [match for label in labels if (match := _TWO_YEARS.fullmatch(label))]
    if len(matches) < len(labels) or len({match[1].casefold() for match in matches}) > 1:
        return None
    if any((int(match[3]) - int(match[2])) % 100 != 1 for match in matches):
        return None
    # 2001.02 is more likely the second visit of 2001, unless its neighbours say otherwise.
    if len(labels) == 1 and not re.search(r"/|\d{4}\D+\d{4}|\d-(1[3-9]|[2-9]\d)$", labels[0]):
        return None
    years = [int(match[2]) for match in matches]
    return [year if year > 100 else year + (1900 if year > 50 else 2000) for year in years]


def quarter_times(labels: list[str]) -> list[float] | None:
    """Read 'Spring 2015' and '2015 fall'. Winter could be at either end of its year, so it is not read."""
    times = []
    for label in labels:
        words = re.findall(r"\d+|[^\W\d_]+", label.lower())
        years = [int(word) for word in words if re.fullmatch(r"\d{4}", word)]
        quarters = [_QUARTERS[word] for word in words if word in _QUARTERS]
        if not (len(words) == 2 and years and quarters):
            return None
        times.append(years[0] + quarters[0])
    return times


def across_the_century(years: list[float]) -> list[float]:
    """Years of two digits can run 98, 99, 00, 01."""
    gaps = [(later - earlier, later) for earlier, later in pairwise(sorted(set(years)))]
    gap, first = max(gaps, default=(0, 0))
    if gap > 50 and min(years) >= 0 and max(years) < 100 and min(years) + 100 - max(years) <= 3:
        return [year + (1900 if year >= first else 2000) for year in years]
    return years
