"""Histories drawn for animals whose groups, covariates and schedules are settled."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN
from markpy.data.records import characters_per_occasion
from markpy.design.design import Design
from markpy.errors import MarkpyError
from markpy.models.base import Model, Process
from markpy.models.batch import Units

# The margin allows for values rounded to seven digits.
_ROUNDING = 1e-6


def checked_process(
    model: Model, design: Design, values: Callable[[Array], Array], units: Units, place: str
) -> Process:
    """`values` turns features into real values, which are refused unless they make a random process."""
    with np.errstate(all="ignore"):
        reals = values(units.features)
    highest = np.where(design.is_unbounded, np.inf, 1)[:, None]
    for real, at in np.argwhere(~((reals > design.lowest - _ROUNDING) & (reals < highest + _ROUNDING)))[:1]:
        how = "" if design.reals[real].link else ", found by subtraction,"
        what = "not a finite number from 0 up" if design.is_unbounded[real] else "not a probability"
        raise MarkpyError(
            f"{place}: {design.reals[real].label}{how} comes to {reals[real, at]:.6g}, which is {what}."
        )
    with np.errstate(all="ignore"):
        process = model.process(model.cells(design, design.within_range(reals), units), units)
    if not all(np.all(part >= -_ROUNDING) for part in process.chain):
        raise MarkpyError(
            f"{place}: these values can't all hold at once, since they imply a probability outside 0 to 1. "
            f"The docs of {model.name} give the limits."
        )
    return process


def lose_on_capture(model: Model, symbols: Array, loss: Array | float, rng: np.random.Generator) -> Array:
    """Erase what follows each loss, in place, and return which animals were lost.

    `loss` is the chance at each live capture, and broadcasts to (animal, character).
    """
    lost, chances = np.zeros(len(symbols), dtype=bool), np.broadcast_to(loss, symbols.shape)
    for at, character in enumerate(symbols.T if np.any(loss) else ()):
        character[lost & (character > NOT_SEEN)] = NOT_SEEN
        if at % characters_per_occasion(model.coding) == 0:
            lost |= (character > NOT_SEEN) & (rng.random(len(symbols)) < chances[:, at])
    return lost
