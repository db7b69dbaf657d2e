"""Histories cut at their sightings, where each sighting shows the state.

Within a class, a history's probability is then the product of its segments'. A segment runs from one
sighting to the next, or from the beginning, or to the end. However many histories there are, few segments
are distinct.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from autograd.extend import defvjp_argnums, primitive

from markpy.arrays import Array, distinct_rows

UNSEEN = -1
"""In place of a state."""


@dataclass(frozen=True)
class Segments:
    """The distinct ones, in order of end, unit and state."""

    units: int
    source_occasion: Array
    source_state: Array
    """Of each sighting that segments start from, in order of occasion. They are numbered from 1."""
    source: Array
    """0 for the beginning."""
    end: Array
    """The occasion of the next sighting, or one past the last."""
    state: Array
    unit: Array

    @cached_property
    def first_of_each_end(self) -> Array:
        return np.flatnonzero(np.diff([self.end, self.unit, self.state], prepend=-1).any(axis=0))


class Cuts(NamedTuple):
    """Which segments each history is made of, as pairs in order of history."""

    history: Array
    segment: Array


def cut(states: Array, unit: Array, has_head: bool, has_tail: Array) -> tuple[Segments, Cuts]:
    """`states` is (occasion, history). Without a head, a history is given up to its first sighting."""
    ends = np.vstack([states, np.where(has_tail, 0, UNSEEN).astype(states.dtype)]).T
    history, end = np.nonzero(ends != UNSEEN)
    state, is_first = ends[history, end].astype(np.intp), np.diff(history, prepend=-1) > 0
    kept = np.flatnonzero(~is_first | has_head)
    width = int(state.max(initial=0)) + 1
    before = np.where(is_first[kept], -1, (end * width + state)[kept - 1])
    history, end, state = history[kept], end[kept], state[kept]
    sources, source = np.unique(np.append(-1, before), return_inverse=True)
    units, source = int(unit.max()) + 1, source[1:]
    first, segment = distinct_rows(((end * units + unit[history]) * width + state) * len(sources) + source)
    own = (source[first], end[first], state[first], unit[history[first]])
    return Segments(units, sources[1:] // width, sources[1:] % width, *own), Cuts(history, segment)


def segment_probabilities(initial: Array, transition: Array, detected: Array, segments: Segments) -> Array:
    """Return (segment, copy, class), for a chain that has several copies of the units, one after another.

    `detected`, (occasion, class, state, unit), is the chance of a sighting. autograd can differentiate this.
    """
    return _probabilities(initial, transition, detected, segments, [])


class _Fan(NamedTuple):
    """The paths with no sighting, from every source at once, as (occasion, copy, unit, class, ...).

    One more step leads from the last occasion to state 0 and a certain sighting, so that a tail is like any
    other segment.
    """

    moves: Array
    """(..., from, to)"""
    detected: Array
    """(..., state)"""
    unseen_moves: Array
    weights: Array
    """(..., source, state): of the paths that arrive there."""
    begun: list[int]
    """How many sources lie before each occasion."""


def _fan(initial: Array, transition: Array, detected: Array, segments: Segments) -> _Fan:
    occasions, classes, states, _ = detected.shape
    chains = (detected.shape[-1] // segments.units, segments.units, classes)
    moves, sighted = np.zeros((occasions, *chains, states, states)), np.ones((occasions + 1, *chains, states))
    moves[:-1], moves[-1, ..., 0] = transition.transpose(0, 4, 1, 2, 3).reshape(moves[1:].shape), 1
    sighted[:-1] = detected.transpose(0, 3, 1, 2).reshape(sighted[1:].shape)
    unseen_moves = (1 - sighted[:-1, ..., None]) * moves
    since, state = segments.source_occasion, segments.source_state
    weights = np.zeros((occasions + 1, *chains, len(since) + 1, states))
    weights[0, ..., 0, :] = initial.transpose(2, 0, 1).reshape(*chains, states)
    weights[since + 1, ..., np.arange(len(since)) + 1, :] = moves[since, ..., state, :]
    begun = (np.searchsorted(since, np.arange(occasions)) + 1).tolist()
    for now, rows in enumerate(begun):
        np.matmul(weights[now, ..., :rows, :], unseen_moves[now], out=weights[now + 1, ..., :rows, :])
    return _Fan(moves, sighted, unseen_moves, weights, begun)


@primitive
def _probabilities(
    initial: Array, transition: Array, detected: Array, segments: Segments, kept: list[Any]
) -> Array:
    fan = _fan(initial, transition, detected, segments)
    end, unit, state = segments.end, segments.unit, segments.state
    arriving = fan.weights[end, :, unit, :, segments.source, state]
    seen = fan.detected[end, :, unit, :, state]
    # For the backward pass.
    kept[:] = fan, arriving, seen
    return arriving * seen


def _backward(segments: Segments, fan: _Fan, arriving: Array, seen: Array, by_segment: Array) -> list[Array]:
    end, unit, state, first = segments.end, segments.unit, segments.state, segments.first_of_each_end
    by_weight, by_detected = np.zeros(fan.weights.shape), np.zeros(fan.detected.shape)
    by_weight[end, :, unit, :, segments.source, state] = by_segment * seen
    by_detected[end[first], :, unit[first], :, state[first]] = np.add.reduceat(by_segment * arriving, first)
    backwards = np.ascontiguousarray(fan.unseen_moves.swapaxes(-1, -2))
    for now, rows in reversed(list(enumerate(fan.begun))):
        by_weight[now, ..., :rows, :] += by_weight[now + 1, ..., :rows, :] @ backwards[now]
    by_unseen_move = fan.weights[:-1].swapaxes(-1, -2) @ by_weight[1:]
    by_detected = by_detected[:-1] - np.einsum("...ij,...ij->...i", by_unseen_move, fan.moves)
    by_move, since = by_unseen_move * (1 - fan.detected[:-1, ..., None]), segments.source_occasion
    by_move[since, ..., segments.source_state, :] += by_weight[since + 1, ..., np.arange(len(since)) + 1, :]
    occasions, copies, units, classes, states = by_detected.shape
    return [
        by_weight[0, ..., 0, :].reshape(copies * units, classes, states).transpose(1, 2, 0),
        by_move[:-1].reshape(occasions - 1, copies * units, classes, states, states).transpose(0, 2, 3, 4, 1),
        by_detected.reshape(occasions, copies * units, classes, states).transpose(0, 2, 3, 1),
    ]


def _adjoint(
    argnums: tuple[int, ...], _result: Array, args: tuple[Any, ...], _kwargs: dict[str, Any]
) -> Callable[[Array], list[Array]]:
    segments, (fan, arriving, seen) = args[3:]

    def pull_back(by_segment: Array) -> list[Array]:
        gradient = _backward(segments, fan, arriving, seen, by_segment)
        return [gradient[argnum] for argnum in argnums]

    return pull_back


defvjp_argnums(_probabilities, _adjoint)
