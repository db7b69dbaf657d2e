"""Arrays put together from blocks or from rows of another, in a way that autograd can follow."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from autograd.extend import defvjp, defvjp_argnum, primitive

from markpy.arrays import Array

Place = tuple[slice | int | Array, ...]
Block = tuple[Place, Array | float]


def from_blocks(shape: tuple[int, ...], blocks: Sequence[Block]) -> Array:
    """Return zeros, with each block broadcast into its place. The places must not overlap.

    Broadcasting and concatenating in autograd.numpy would copy every block twice, and trace each step.
    """
    places, values = zip(*blocks, strict=True)
    return _assigned(shape, places, *values)


@primitive
def _assigned(shape: tuple[int, ...], places: Sequence[Place], *values: Array | float) -> Array:
    whole = np.zeros(shape)
    for place, value in zip(places, values, strict=True):
        whole[place] = value
    return whole


def _adjoint(
    argnum: int, _result: Array, args: tuple[Any, ...], _kwargs: dict[str, Any]
) -> Callable[[Array], Array]:
    place, shape = args[1][argnum - 2], np.shape(args[argnum])

    def pull_back(gradient: Array) -> Array:
        own = gradient[place]
        padded = (1,) * (own.ndim - len(shape)) + shape
        spread = tuple(axis for axis, size in enumerate(padded) if size != own.shape[axis])
        return (own.sum(axis=spread) if spread else own).reshape(shape)

    return pull_back


defvjp_argnum(_assigned, _adjoint)


@primitive
def gathered(values: Array, rows: Array) -> Array:
    """Return values[rows[..., column], column]. The last axis of `rows` can be one for all the columns."""
    if rows.shape[-1] == 1:
        return values.take(rows[..., 0], axis=0)
    return values.take(_flat_places(values, rows))


def _flat_places(values: Array, rows: Array) -> Array:
    return rows * values.shape[1] + np.arange(values.shape[1])


def _scatter(_result: Array, values: Array, rows: Array) -> Callable[[Array], Array]:
    """Indexing in autograd.numpy does this with `add.at`, which is several times slower."""
    return lambda gradient: (
        np.bincount(_flat_places(values, rows).ravel(), gradient.ravel(), values.size)
        .reshape(values.shape)
        .astype(float, copy=False)
    )


defvjp(gathered, _scatter)
