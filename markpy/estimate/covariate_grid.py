"""Many animals' covariates replaced by a few values of them, the nodes.

A history's log-probability is a smooth function of the covariates, so a polynomial through its values at
Chebyshev nodes matches it to many digits. That polynomial is linear in those values. Summed over the animals,
it gives each history a weight at each node, which doesn't depend on the betas.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.estimate.likelihood import Likelihood
from markpy.models.tally import Tally

# Nodes for each covariate. Doubling them squares the error.
_SIZES = (16, 32, 64, 128, 256)
# Below this work, a pass is mostly overhead.
_WORTHWHILE = 100_000
# A grid can turn out too coarse, so it must save enough to cover for that.
_LEAST_GAIN = 3
# Of the characters in all the histories at all the nodes, which bounds memory.
_MOST_CHARACTERS = 400_000_000
_CHUNK = 1_000_000


class _Axis(NamedTuple):
    values: Array
    """Each animal's."""
    nodes: Array
    has_every_value: bool

    @classmethod
    def of(cls, values: Array, size: int) -> "_Axis":
        distinct = np.unique(values)
        if len(distinct) <= size:
            return cls(values, distinct, True)
        spaced = (1 - np.cos(np.linspace(0, np.pi, size))) / 2
        return cls(values, distinct[0] + spaced * (distinct[-1] - distinct[0]), False)

    def basis(self, animals: Array) -> Array:
        """(node, animal): the polynomials that are 1 at one node and 0 at the rest, in barycentric form."""
        gaps = self.values[animals] - self.nodes[:, None]
        is_at = gaps == 0
        if self.has_every_value:
            return 1.0 * is_at
        signs = (-1.0) ** np.arange(len(self.nodes))
        signs[[0, -1]] /= 2
        pulls = np.where(is_at.any(axis=0), is_at, signs[:, None] / np.where(is_at, 1, gaps))
        return pulls / pulls.sum(axis=0)


def on_grids(likelihood: Likelihood, points: int = 1) -> Iterator[Likelihood]:
    """Yield the likelihood on finer and finer grids, for as long as that saves work at so many points."""
    design, encounters, exact = likelihood.design, likelihood.encounters, likelihood.histories
    # Limits are on each animal's values, and beyond one the likelihood is not smooth.
    is_small = points * likelihood.summed_work < _WORTHWHILE
    if likelihood.is_constrained or likelihood.features.shape[1] == 1 or is_small:
        return
    alike, history = likelihood.with_features_alike
    histories, work_per_node = alike.tally.histories, alike.summed_work
    used = [design.covariates.index(name) for name in design.covariates_used]
    # The likelihood is smooth in the features even where they are not smooth in the covariates.
    is_by_feature = len(exact.features) - 1 <= len(used)
    columns = exact.features[1:, exact.unit] if is_by_feature else encounters.covariates[exact.row][:, used].T
    for size in _SIZES:
        axes = [_Axis.of(column, size) for column in columns]
        count = math.prod(len(axis.nodes) for axis in axes)
        is_too_large = count * histories.symbols.size > _MOST_CHARACTERS
        if is_too_large or _LEAST_GAIN * count * work_per_node > likelihood.summed_work:
            return
        nodes = np.array(list(product(*(axis.nodes for axis in axes))))
        if is_by_feature:
            features = np.vstack([np.ones(count), nodes.T])
        else:
            covariates = np.zeros((count, len(design.covariates)))
            covariates[:, used] = nodes
            features = design.features(covariates)
        if not np.isfinite(features).all():
            return
        weights = _weights(axes, history, exact.count)
        yield likelihood.over(Tally(histories, weights, features))


def _weights(axes: list[_Axis], history: Array, count: Array) -> Array:
    """(node, history), with the last axis's nodes varying fastest."""
    weights = np.zeros((math.prod(len(axis.nodes) for axis in axes), history.max() + 1))
    order, size = np.argsort(history, kind="stable"), max(_CHUNK // len(weights), 1)
    for start in range(0, len(order), size):
        own = order[start : start + size]
        bases = (axis.basis(own) for axis in axes)
        each = reduce(
            lambda so_far, basis: (so_far[:, None] * basis).reshape(-1, len(own)), bases, count[None, own]
        )
        first = np.flatnonzero(np.diff(history[own], prepend=-1))
        weights[:, history[own[first]]] += np.add.reduceat(each, first, axis=1)
    return weights
