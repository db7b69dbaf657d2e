"""What to predict at: `mass=10:30:5`, `mass=12,18` or `sex=female`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.data.records import find_name
from markpy.data.series import columns_of
from markpy.data.study import Categories
from markpy.design.parameters import as_number
from markpy.errors import MarkpyError, listing, quote
from markpy.limits import MAX_PREDICTED_ROWS

POINTS_IN_A_RANGE = 11

At = Mapping[str, Any] | Sequence[str]
Axis = list[dict[str, float]]
"""The covariates that each step sets."""


def read_at(at: At) -> dict[str, list[str]]:
    """Return each name's values as words."""
    if isinstance(at, Mapping):
        pairs = [
            (str(name), own if isinstance(own, str) else ",".join(map(str, np.ravel(own).tolist())))
            for name, own in at.items()
        ]
    else:
        pairs = [text.partition("=")[::2] for text in ([at] if isinstance(at, str) else at)]
    words: dict[str, list[str]] = {}
    for name, text in pairs:
        values = [word.strip() for word in text.split(",")]
        if not (name.strip() and all(values)):
            raise MarkpyError(
                f"--at {quote(name)}: expected NAME=VALUES, as in 'mass=12,18' or 'mass=10:30:5'."
            )
        words.setdefault(name.strip(), []).extend(values)
    return words


def read_axis(name: str, words: list[str], numbers: Sequence[str], categories: Categories) -> Axis | None:
    """Return None if `name` is not a covariate, a text covariate, or the stem of one that varies in time."""
    found = find_name(name, categories)
    factors = [categories[column] for column in ([found] if found else columns_of(name, categories))]
    if factors and name not in numbers:
        for levels, word in product(factors, words):
            if word not in levels:
                raise MarkpyError(f"--at: the fit has no {name} {quote(word)}. It has: {listing(levels)}.")
        return level_axis(factors, words)
    columns = [name] if name in numbers else [own for own in numbers if own.lower() == name]
    indicators = {indicator for levels in categories.values() for indicator in levels.values()}
    columns = columns or list(columns_of(name, (number for number in numbers if number not in indicators)))
    return [dict.fromkeys(columns, value) for value in _numbers_in(name, words).tolist()] if columns else None


def level_axis(factors: Sequence[dict[str, str | None]], levels: Iterable[str]) -> Axis:
    """Set a factor's indicators to each level in turn. One that varies in time has a factor for each time."""
    return [
        {
            name: float(name == indicators[level])
            for indicators in factors
            for name in indicators.values()
            if name
        }
        for level in levels
    ]


def _numbers_in(name: str, words: list[str]) -> Array:
    return np.concatenate([_numbers(f"--at {quote(f'{name}={word}')}", word) for word in words])


def even_points(low: float, high: float) -> Array:
    return _tidy(np.unique(np.linspace(low, high, POINTS_IN_A_RANGE)))


def _numbers(place: str, word: str) -> Array:
    parts = [as_number(part) for part in word.split(":")]
    numbers = [part for part in parts if part is not None]
    if len(numbers) < len(parts) or len(parts) > 3:
        raise MarkpyError(f"{place}: expected a number, FROM:TO, or FROM:TO:STEP.")
    if len(numbers) == 1:
        return np.array(numbers)
    low, high, *step = numbers
    if high < low or (step and step[0] <= 0):
        raise MarkpyError(f"{place}: a range runs upwards, as FROM:TO:STEP.")
    if not step:
        return even_points(low, high)
    steps = (high - low) / step[0]
    if not steps < MAX_PREDICTED_ROWS:
        raise MarkpyError(f"{place}: that is more than {MAX_PREDICTED_ROWS:,} values. Take a longer step.")
    return _tidy(low + step[0] * np.arange(math.floor(steps + 1e-9) + 1))


def _tidy(points: Array) -> Array:
    """So that three steps of 0.1 make 0.3."""
    return np.array([float(f"{point:.15g}") for point in points])
