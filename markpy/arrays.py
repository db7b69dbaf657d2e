"""Array operations that numpy lacks, or does slowly."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """Return where each distinct row first occurs, in sorted order, and each row's rank among them."""
    first, rank = _distinct(columns[0])
    for column in columns[1:]:
        if not np.array_equal(column, column[first][rank]):
            kinds, kind = _distinct(column)
            first, rank = _distinct(rank * len(kinds) + kind)
    return first, rank


def _distinct(column: Array) -> tuple[Array, Array]:
    # numpy's unstable sort is several times faster than the stable one that `unique` and `lexsort` use.
    order = np.argsort(column)
    ordered, starts = column[order], np.ones(len(order), dtype=bool)
    starts[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(order), dtype=np.intp)
    rank[order] = np.cumsum(starts) - 1
    return np.minimum.reduceat(order, np.flatnonzero(starts)), rank


def distinct_rows_as_met(*columns: Array) -> tuple[Array, Array]:
    """Like `distinct_rows`, but in order of first occurrence."""
    first, rank = distinct_rows(*columns)
    order = np.argsort(first)
    return first[order], np.argsort(order)[rank]


def distinct_bytes(content: bytes) -> bytes:
    """In order. A short stretch usually has them all, so one pass deletes everything."""
    found: set[int] = set()
    while content:
        found.update(content[:1000])
        content = content.translate(None, bytes(found))
    return bytes(sorted(found))


def distinct_codes(codes: Array) -> tuple[Array, Array]:
    """Like `distinct_rows` for a matrix of bytes, but several times faster, by packing many into one key."""
    if codes.dtype.kind == "f":
        return distinct_rows(*codes.T)
    content = codes.tobytes()
    present = distinct_bytes(content)
    ranks = np.frombuffer(content.translate(bytes.maketrans(present, bytes(range(len(present))))), np.uint8)
    bits = max(len(present) - 1, 1).bit_length()
    columns, keys = np.ascontiguousarray(ranks.reshape(codes.shape).T), []
    for start in range(0, len(columns), 64 // bits):
        keys.append(np.zeros(len(codes), dtype=np.uint64))
        for column in columns[start : start + 64 // bits]:
            keys[-1] <<= bits
            keys[-1] |= column
    return distinct_rows(*keys)


def sum_by(index: Array, values: Array, size: int) -> Array:
    """Add up the last axis of `values` into `size` bins."""
    rows = values.reshape(math.prod(values.shape[:-1]), len(index))
    bins = (np.arange(len(rows))[:, None] * size + index).ravel()
    return np.bincount(bins, rows.ravel(), len(rows) * size).reshape(*values.shape[:-1], size)


def split_by_effect(matrix: Array, threshold: float) -> tuple[Array, Array, Array]:
    """Return orthonormal columns that the matrix stretches past the threshold, by how much, and the rest."""
    rows, columns = matrix.shape
    square = (
        np.linalg.qr(matrix, mode="r") if rows > columns else np.pad(matrix, ((0, columns - rows), (0, 0)))
    )
    _, sizes, directions = np.linalg.svd(square)
    large = sizes > threshold
    return directions[large].T, sizes[large], directions[~large].T


def central_differences(function: Callable[[Array], Array], point: Array, directions: Array) -> Array:
    """Return a vector function's slope along each column of `directions`, which must be of natural size."""
    return differences_at_once(lambda points: np.array([function(at) for at in points]), point, directions)


def differences_at_once(function: Callable[[Array], Array], point: Array, directions: Array) -> Array:
    """The same, for a function that takes a point in each row and returns a row for each."""
    if not directions.shape[1]:
        return np.empty((function(point[None]).shape[1], 0))
    # Truncation and rounding errors are both near 1e-10 at this step.
    step = 1e-5
    ahead, behind = np.split(function(point + step * np.concatenate([directions.T, -directions.T])), 2)
    return (ahead - behind).T / (2 * step)


def shared_out(count: int, weights: Array) -> Array:
    """Return `count` positions in `weights`, as nearly in proportion to them as whole numbers allow."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(count) + 0.5) / max(count, 1) * cumulative[-1])


def independent_columns(matrix: Array) -> Array:
    """Mark the columns that are not combinations of earlier ones."""
    basis = np.empty((len(matrix), 0))
    kept = np.zeros(matrix.shape[1], dtype=bool)
    for index, column in enumerate(matrix.T):
        residual = column
        for _ in range(2):  # One pass of Gram-Schmidt leaves rounding error behind.
            residual = residual - basis @ (basis.T @ residual)
        if np.linalg.norm(residual) > 1e-10 * np.linalg.norm(column):
            kept[index] = True
            basis = np.column_stack([basis, residual / np.linalg.norm(residual)])
    return kept
