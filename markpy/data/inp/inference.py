"""Where an .inp file's frequencies end and its covariates begin, judged from the numbers alone."""

from typing import NamedTuple

import numpy as np

from markpy.arrays import Array, distinct_codes

# With fewer records, any of the patterns below can arise by chance.
_ENOUGH = 10
_NEARLY_ALL = 0.9
_CORRELATED = 0.5


class Split(NamedTuple):
    groups: int
    reason: str
    is_certain: bool = False


def columns_needed(numbers: Array) -> int:
    """Return how many leading columns it takes to give every record an animal."""
    is_set = numbers != 0
    return int(is_set.argmax(axis=1).max()) + 1


def infer_split(histories: Array, numbers: Array) -> Split | None:
    """Return None where there is doubt."""
    in_use = numbers.any(axis=1)
    if numbers.shape[1] == 1 or not in_use.any():
        return Split(numbers.shape[1], "", is_certain=True)
    if not in_use.all():
        histories, numbers = histories[in_use], numbers[in_use]
    records, columns = numbers.shape
    needed = columns_needed(numbers)
    is_whole = [bool(np.all(column == column.round())) for column in numbers.T]
    is_exclusive = bool(np.all(np.count_nonzero(numbers[:, :needed], axis=1) == 1))
    are_singles = records >= _ENOUGH and np.mean(np.abs(numbers[:, 0]) == 1) >= _NEARLY_ALL

    if is_exclusive and needed == columns and all(is_whole):
        return Split(columns, "each record has animals in just one column", is_certain=True)
    if is_exclusive and needed < columns and all(is_whole[:needed]):
        if not is_whole[needed]:
            return Split(needed, "the next column has fractions, and those before it have none")
        if records >= _ENOUGH and needed > 1:
            return Split(needed, "each record has animals in just one of those columns")
        if are_singles:
            return Split(needed, "the records are of single animals")
    if not all(is_whole) or are_singles:
        return None
    # Unless another reading is plausible: records of no animals, beside a covariate that is seldom 0.
    if needed == columns and np.any(numbers[:, -1] == 0):
        return Split(columns, "some records have animals only in the last column")
    if records >= _ENOUGH and _are_counts_of_histories(histories, numbers):
        return Split(columns, "each history is listed once, and its numbers rise and fall together")
    return None


def _are_counts_of_histories(histories: Array, numbers: Array) -> bool:
    # A history is listed again for its losses.
    is_loss = (numbers < 0).any(axis=1, keepdims=True)
    if len(distinct_codes(np.hstack([histories, is_loss]))[0]) < len(histories):
        return False
    sizes = np.log1p(np.abs(numbers))
    if np.any(sizes.std(axis=0) == 0):
        return False
    return all(np.corrcoef(own, sizes.sum(axis=1) - own)[0, 1] > _CORRELATED for own in sizes.T)
