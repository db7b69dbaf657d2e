"""Which of a design's real values can't be known for a record, because a covariate is missing."""

from collections.abc import Mapping

import numpy as np

from markpy.arrays import Array
from markpy.design.design import Design
from markpy.design.expressions import Call, Expression, Name, evaluate, names_in

_PRODUCTS = ("*", "product", "&")


def unknown_features(design: Design, covariates: Array, is_missing: Array) -> Array:
    """From two arrays of (record, covariate) to marks of (feature, record)."""
    values = dict(zip(design.covariates, covariates.T, strict=True))
    missing = dict(zip(design.covariates, is_missing.T, strict=True))
    features = design.matrix.features
    return np.array(
        [np.broadcast_to(_is_unknown(tree, values, missing), len(covariates)) for tree in features]
    )


def _is_unknown(tree: Expression, values: Mapping[str, Array], missing: Mapping[str, Array]) -> Array:
    """Any function of an unknown number is unknown, unless it is multiplied by a known 0."""
    if isinstance(tree, Name):
        return missing[tree.name]
    if not (isinstance(tree, Call) and names_in(tree)):
        return np.array(False)
    unknown = [_is_unknown(argument, values, missing) for argument in tree.arguments]
    result = np.asarray(np.any(np.broadcast_arrays(*unknown), axis=0))
    if tree.function in _PRODUCTS and result.any():
        for argument, is_unknown in zip(tree.arguments, unknown, strict=True):
            result = result & (is_unknown | (evaluate(argument, values) != 0))
    return result


def reals_of_features(design: Design) -> Array:
    """(linked real, feature): marks the values that each feature moves. An mlogit set moves together."""
    moves: Array = np.count_nonzero(design.matrix.layers, axis=2).T > 0
    sets = design.mlogit
    moves[sets.members] = (sets.counts @ moves[sets.members] > 0)[sets.set_of]
    return moves


def with_linked_values(design: Design, effective: Array) -> Array:
    """Return every real's value, (real, unit), given the effective values of the free ones."""
    values, linked = design.from_effective(effective), design.matrix.layers.shape[1]
    for index, real in enumerate(design.reals[:linked]):
        if real.fixed is not None:
            values[index] = real.fixed
    values[linked:] = design.remainders.left_by(values[:linked])
    return values


def perturbed(design: Design, effective: Array, is_moved: Array) -> Array:
    """Return values, (real, unit), in which those marked in (linked real, unit) have changed arbitrarily."""
    arbitrary = np.random.default_rng(1).uniform(0.05, 0.15, design.starts.shape) * design.starts
    is_moved = np.pad(is_moved, ((0, len(design.reals) - len(is_moved)), (0, 0)))
    return with_linked_values(design, np.where(is_moved, 0.6 * effective + arbitrary, effective))
