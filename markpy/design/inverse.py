"""From real values back to betas."""

import numpy as np

from markpy.arrays import Array, split_by_effect
from markpy.design.design import Design
from markpy.design.features import condensed


def beta_directions(design: Design, features: Array, among: Array | bool = True) -> tuple[Array, Array]:
    """Return directions in the betas, as columns: those that move the reals, and those that don't.

    The first are orthonormal in their effect on the link scale, whatever the covariates' units. They
    leave alone any betas that `among` doesn't mark.
    """
    matrix = condensed(design.unitless_layers, features) * among
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1
    moving, sizes, still = split_by_effect(matrix / norms, 1e-10)
    return moving / sizes / norms[:, None], still


def nearest_betas(
    design: Design, features: Array, directions: Array, linear: Array, weights: Array | float = 1.0
) -> Array:
    """Return the least-squares betas for linear predictors of shape (real, unit). `weights` is by real."""
    weight = np.reshape(weights, (-1, 1)) / design.link_units
    # Rotating the units leaves the problem the same, with no more blocks than features.
    rotation, triangle = np.linalg.qr(features.T)
    matrix = np.concatenate(np.tensordot(triangle, design.matrix.layers @ directions * weight, axes=1))
    return directions @ np.linalg.lstsq(matrix, (weight * linear @ rotation).T.ravel())[0]
