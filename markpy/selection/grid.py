"""What to predict at: `mass=10:30:5`, `mass=12,18` or `sex=female`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.design.parameters import as_number
from markpy.errors import MarkpyError, quote

MAX_ROWS = 1_000_000
POINTS_IN_A_RANGE = 11

At = Mapping[str, Any] | Sequence[str]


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


def numbers_in(name: str, words: list[str]) -> Array:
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
    if not steps < MAX_ROWS:
        raise MarkpyError(f"{place}: that is more than {MAX_ROWS:,} values. Take a longer step.")
    return _tidy(low + step[0] * np.arange(math.floor(steps + 1e-9) + 1))


def _tidy(points: Array) -> Array:
    """So that three steps of 0.1 make 0.3."""
    return np.array([float(f"{point:.15g}") for point in points])
