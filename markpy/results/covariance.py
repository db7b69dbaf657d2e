"""The covariances of a fit's real and derived values, by the delta method.

A matrix of them grows with the square of the number of values. So a fit stores each value's gradient in the
betas, which is mostly 0, and the matrix is G V G' for gradients G and the betas' covariance matrix V.
"""

from collections.abc import Sequence

import numpy as np

from markpy.numerics.arrays import Array
from markpy.results.base import DerivedEstimate, Estimate, Record

Gradient = dict[int, float]
"""A value's derivatives that are not 0, by the position of the beta, counted from 0."""


class Gradients(Record):
    """A gradient for each row of the two tables, or None where its covariances are unknown."""

    real: list[Gradient | None]
    derived: list[Gradient | None]


def covariance_matrix(rows: Sequence[Estimate], gradients: Sequence[Gradient | None], vcov: Array) -> Array:
    """Return the rows' covariance matrix, with NaN wherever a covariance is unknown."""
    jacobian = np.zeros((len(rows), len(vcov)))
    for derivatives, gradient in zip(jacobian, gradients, strict=True):
        if gradient is None:
            derivatives[:] = np.nan
        else:
            derivatives[list(gradient)] = list(gradient.values())
    product = jacobian @ vcov @ jacobian.T
    matrix, variances = (product + product.T) / 2, np.array([row.se for row in rows], dtype=float) ** 2
    # An abundance can have a variance of its own, from the count. Those of different groups or sessions are
    # independent, but two quantities may rest on the same count, as N and density do.
    with_count = [
        (index, row)
        for index, row in enumerate(rows)
        if isinstance(row, DerivedEstimate) and variances[index] > matrix[index, index] * (1 + 1e-4)
    ]
    for first, row in with_count:
        same_count = [
            index
            for index, other in with_count
            if other.group == row.group and other.quantity != row.quantity
        ]
        matrix[first, same_count] = np.nan
    np.fill_diagonal(matrix, variances)
    return matrix
