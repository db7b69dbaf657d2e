"""From the probabilities of segments to a weighted sum of the log-probabilities of histories.

Each copy of the units is one point at one *node*, and a history has a weight at each node.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from autograd.extend import defvjp, primitive

from markpy.arrays import Array
from markpy.hmm.segments import Cuts

# Numbers to work on at a time, so that they stay in the processor's cache.
_CHUNK = 100_000
# Up to this many histories, sparse matrices save less time than scipy takes to import.
_FEW = 500
# Stands for ln 0, which a matrix product can't carry.
_NEVER = -1e4


class OneClass:
    """The sum is linear in the segments' logs, so the histories are no longer needed."""

    def __init__(self, cuts: Cuts, weights: Array) -> None:
        """`weights` is (node, history)."""
        self.nodes = len(weights)
        self.weights = np.array([np.bincount(cuts.segment, own[cuts.history]) for own in weights]).T[:, None]
        """(segment, 1, node)"""

    def totals_and_slopes(self, chances: Array) -> tuple[Array, Array]:
        """From (segment, point, node, class), to each point's total and its slope in each chance."""
        chances = np.where(self.weights == 0, 1.0, chances[..., 0])
        return np.sum(self.weights * np.log(chances), axis=(0, 2)), (self.weights / chances)[..., None]


class SeveralClasses(OneClass):
    """Each history adds the log of a sum over the classes, taken relative to each segment's best class."""

    def __init__(self, cuts: Cuts, weights: Array, classes: int) -> None:
        super().__init__(cuts, weights)
        self.chunks = list(_chunks(cuts, weights, max(_CHUNK // (classes * self.nodes), 1)))

    def totals_and_slopes(self, chances: Array) -> tuple[Array, Array]:
        best = chances.max(axis=-1, keepdims=True)
        totals, slopes = super().totals_and_slopes(best)[0], np.zeros(chances.shape)
        logs = np.fmax(np.log(chances / best), _NEVER)
        for used, made_of, weights in self.chunks:
            joint = made_of @ logs[used].reshape(len(used), -1)
            joint = np.exp(joint, out=joint).reshape(len(joint), *chances.shape[1:])
            whole = np.where(weights == 0, 1.0, np.einsum("hpnc->hpn", joint))
            totals += np.einsum("hpn,hpn->p", weights, np.log(whole))
            joint *= (weights / whole)[..., None]
            slopes[used] += (made_of.T @ joint.reshape(len(joint), -1)).reshape(len(used), *joint.shape[1:])
        return totals, slopes / np.where(chances > 0, chances, 1.0)


def _chunks(cuts: Cuts, weights: Array, size: int) -> Iterator[tuple[Array, Any, Array]]:
    """Each has its segments, a (history, segment) matrix of ones, and the weights as (history, 1, node)."""
    for start in range(0, weights.shape[1], size):
        own = slice(*np.searchsorted(cuts.history, [start, start + size]))
        used, column = np.unique(cuts.segment[own], return_inverse=True)
        part = np.ascontiguousarray(weights[:, start : start + size].T[:, None])
        yield used, _ones_at(cuts.history[own] - start, column, (len(part), len(used)), weights.shape[1]), part


def _ones_at(row: Array, column: Array, shape: tuple[int, int], histories: int) -> Any:
    if histories > _FEW:
        from scipy.sparse import csr_array

        return csr_array((np.ones(len(row)), (row, column)), shape=shape)
    matrix = np.zeros(shape)
    matrix[row, column] = 1
    return matrix


def summed_logs(chances: Array, histories: OneClass) -> Array:
    """From (segment, copy, class) to (point,). autograd can differentiate this."""
    return _summed_logs(chances, histories, [])


@primitive
def _summed_logs(chances: Array, histories: OneClass, slopes: list[Array]) -> Array:
    by_point = chances.reshape(len(chances), -1, histories.nodes, chances.shape[-1])
    totals, own = histories.totals_and_slopes(by_point)
    slopes.append(own)
    return totals


defvjp(
    _summed_logs,
    lambda _totals, chances, _histories, slopes: (
        lambda weight: (slopes[0] * weight[:, None, None]).reshape(chances.shape)
    ),
)
