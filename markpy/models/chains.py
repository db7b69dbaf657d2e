"""Chains written as tables, the way they are in a textbook."""

from collections.abc import Sequence

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.blocks import from_blocks
from markpy.hmm.chain import Chain

Entry = Array | float
"""A number, (unit,), (step, unit) or (step, class, unit)."""
Table = Sequence[Sequence[Entry]]

EVERY = slice(None)


def tabled_chain(
    initial: Sequence[Entry], transition: Table | None, emission: Table, shape: tuple[int, int, int]
) -> Chain:
    """The tables have a row for each state, and `shape` is (characters, classes, units).

    An initial entry is (unit,) or (class, unit). With no transition table, the state never changes.
    """
    length, classes, units = shape
    moves = np.eye(len(initial)).tolist() if transition is None else transition
    first = [((EVERY, state), entry) for state, entry in enumerate(initial)]
    return Chain(
        from_blocks((classes, len(initial), units), first),
        _from_table(moves, length - 1, classes, units),
        _from_table(emission, length, classes, units),
    )


def _from_table(table: Table, steps: int, classes: int, units: int) -> Array:
    blocks = [
        ((EVERY, EVERY, row, column), entry[:, None] if anp.ndim(entry) == 2 else entry)  # type: ignore[index]
        for row, entries in enumerate(table)
        for column, entry in enumerate(entries)
        if not (isinstance(entry, int | float) and entry == 0)
    ]
    return from_blocks((steps, classes, len(table), len(table[0]), units), blocks)


def over_intervals(per_unit_time: Array, intervals: Sequence[float]) -> Array:
    """Raise a rate, (interval, ...), to the length of each interval."""
    if all(length == 1 for length in intervals):
        return per_unit_time
    lengths = np.reshape(intervals, (-1,) + (1,) * (anp.ndim(per_unit_time) - 1))
    # A fractional power has no finite slope at 0, and no value below it.
    return anp.where(per_unit_time > 0, anp.maximum(per_unit_time, 1e-300) ** lengths, 0.0)


def padded(cells: Array, before: float | None = None, after: float | None = None) -> Array:
    """Add a constant for an occasion at either end that the parameter has no cell for."""
    ends = [[] if own is None else [np.full((1, *anp.shape(cells)[1:]), own)] for own in (before, after)]
    return anp.concatenate([*ends[0], cells, *ends[1]])


def entry_chain(entry: Array, survival: Array, detection: Array) -> Chain:
    """Of one state in an open population: alive, dead, and not yet entered. The arrays are (step, unit)."""
    # Waiting has weight 1 for as long as entry is still to come, and entry its unconditional chance.
    waits = 1.0 * (np.arange(len(survival)) < len(survival) - 1)[:, None]
    return tabled_chain(
        [entry[0], 0, 1],
        [[survival, 1 - survival, 0], [0, 1, 0], [entry[1:], 0, waits]],
        [[1 - detection, detection], [1, 0], [1, 0]],
        (len(detection), 1, anp.shape(detection)[1]),
    )


ENTRY_STATES = ("alive", "dead", "not yet entered")
