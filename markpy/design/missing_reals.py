"""The real values that are unknown for a record because one of its covariates is missing."""

from collections.abc import Mapping

import numpy as np

from markpy.design.design import Design
from markpy.design.formula.expressions import Call, Expression, Name, evaluate, names_in
from markpy.numerics.arrays import Array

_PRODUCTS = ("*", "product", "&")


def unknown_features(design: Design, covariates: Array, is_missing: Array) -> Array:
    """Mark the unknown features, as (feature, record). Both arguments are (record, covariate)."""
    values = dict(zip(design.covariates, covariates.T, strict=True))
    missing = dict(zip(design.covariates, is_missing.T, strict=True))
    features = design.matrix.features
    return np.array(
        [np.broadcast_to(_is_unknown(tree, values, missing), len(covariates)) for tree in features]
    )


def _is_unknown(tree: Expression, values: Mapping[str, Array], missing: Mapping[str, Array]) -> Array:
    """Mark the records for which an expression is unknown. A missing value times a known 0 is known."""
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
    """Mark the reals that depend on each feature, as (linked real, feature). A link's set goes together."""
    depends: Array = np.count_nonzero(design.matrix.layers, axis=2).T > 0
    sets = design.mlogit
    depends[sets.members] = (sets.counts @ depends[sets.members] > 0)[sets.set_of]
    return depends


def values_from_effective(design: Design, effective: Array) -> Array:
    """Return every real's value, (real, pattern), from the effective values of the free ones.

    The fixed values are put back, and those found by subtraction are computed again.
    """
    values, linked = design.from_effective(effective), design.matrix.layers.shape[1]
    for index, real in enumerate(design.reals[:linked]):
        if real.fixed is not None:
            values[index] = real.fixed
    values[linked:] = design.remainders.values_given(values[:linked])
    return values


def perturbed(design: Design, effective: Array, is_moved: Array) -> Array:
    """Return the reals' values, (real, pattern), with some of them changed by arbitrary amounts.

    `is_moved`, (linked real, pattern), marks those to change. The amounts are the same in every call.
    """
    arbitrary = np.random.default_rng(1).uniform(0.05, 0.15, design.starts.shape) * design.starts
    is_moved = np.pad(is_moved, ((0, len(design.reals) - len(is_moved)), (0, 0)))
    return values_from_effective(design, np.where(is_moved, 0.6 * effective + arbitrary, effective))
