"""From the probabilities of segments to a weighted sum of the log-probabilities of histories.

Each copy of the units is one point at one *node*, and a history has a weight at each node.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from autograd.extend import defvjp, primitive

from markpy.arrays import Array
from markpy.hmm.segments import Cuts

# Numbers to work on at a time, so that they stay in the processor's cache.
_CHUNK = 250_000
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


class _Chunk(NamedTuple):
    """Some consecutive histories."""

    segments: Array
    first_segments: Array
    made_of: Any
    """(history, segment): a matrix of ones."""
    weights: Array
    """(history, 1, node)"""


class SeveralClasses(OneClass):
    """Each history adds the log of a sum over the classes, taken relative to each segment's best class."""

    def __init__(self, cuts: Cuts, weights: Array, classes: int) -> None:
        super().__init__(cuts, weights)
        self.chunks = list(_chunks(cuts, weights, max(_CHUNK // (classes * self.nodes), 1)))

    def totals_and_slopes(self, chances: Array) -> tuple[Array, Array]:
        chances = np.ascontiguousarray(np.moveaxis(chances, -1, 1))
        best = chances.max(axis=1)
        totals, slopes = super().totals_and_slopes(best[..., None])[0], np.zeros(chances.shape)
        logs = np.fmax(np.log(chances / best[:, None]), _NEVER)
        is_possible = np.count_nonzero(chances, axis=(2, 3)) > 0
        for segments, first_segments, made_of, weights in self.chunks:
            # Where the class is the occasion of entry, an early sighting rules most of them out.
            classes = slice(np.flatnonzero(is_possible[first_segments].any(axis=0)).max(initial=0) + 1)
            joint = made_of @ logs[segments, classes].reshape(len(segments), -1)
            joint = np.exp(joint, out=joint).reshape(len(joint), -1, *chances.shape[2:])
            whole = np.where(weights == 0, 1.0, np.einsum("hcpn->hpn", joint))
            totals += np.einsum("hpn,hpn->p", weights, np.log(whole))
            joint *= (weights / whole)[:, None]
            by_segment = made_of.T @ joint.reshape(len(joint), -1)
            slopes[segments, classes] += by_segment.reshape(len(segments), *joint.shape[1:])
        return totals, np.moveaxis(slopes / np.where(chances > 0, chances, 1.0), 1, -1)


def _chunks(cuts: Cuts, weights: Array, size: int) -> Iterator[_Chunk]:
    for start in range(0, weights.shape[1], size):
        own = slice(*np.searchsorted(cuts.history, [start, start + size]))
        row, part = cuts.history[own] - start, weights[:, start : start + size]
        segments, column = np.unique(cuts.segment[own], return_inverse=True)
        yield _Chunk(
            segments,
            np.unique(cuts.segment[own][np.diff(row, prepend=-1) > 0]),
            _ones_at(row, column, (part.shape[1], len(segments)), weights.shape[1]),
            np.ascontiguousarray(part.T[:, None]),
        )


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
