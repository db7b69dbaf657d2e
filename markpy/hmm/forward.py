"""The forward pass over histories, with the backward pass as its adjoint.

Throughout, `symbols` is (occasion, history) and `unit` gives each history's unit. A negative symbol means
that nothing was observed, which is equally likely in every state.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from autograd.extend import defvjp_argnums, primitive

from markpy.arrays import Array, sum_by
from markpy.hmm.chain import Chain


class _Step(NamedTuple):
    """One occasion of the forward pass; each array ends in the history axis."""

    predicted: Array
    evidence: Array
    mass: Array
    belief: Array


def log_probabilities(chain: Chain, symbols: Array, unit: Array) -> Array:
    """Return ln P(history) for each history, or minus infinity. autograd can differentiate this."""
    return _log_probabilities(*chain, symbols, unit, [])


def filtered_states(chain: Chain, symbols: Array, unit: Array) -> Array:
    """Return P(class, state | the history so far) as (occasion, class, state, history)."""
    return np.stack([step.belief for step in _forward(chain, symbols, unit)])


def smoothed_states(chain: Chain, symbols: Array, unit: Array) -> Array:
    """Return P(class, state | the whole history) as (occasion, class, state, history)."""
    steps = _forward(chain, symbols, unit)
    future = np.ones(steps[-1].belief.shape)
    smoothed = [steps[-1].belief]
    for before, transition, after in zip(steps[-2::-1], chain.transition[::-1], steps[:0:-1], strict=True):
        future = _advance(future * after.evidence / after.mass, transition.swapaxes(1, 2), unit)
        smoothed.append(before.belief * future)
    return np.stack(smoothed[::-1])


def state_probabilities(chain: Chain) -> Array:
    """Return the weight of the paths up to each occasion, as (occasion, class, state, unit)."""
    weights = [chain.initial]
    for transition in chain.transition:
        weights.append(np.einsum("ciu,ciju->cju", weights[-1], transition))
    return np.stack(weights)


def _forward(chain: Chain, symbols: Array, unit: Array) -> list[_Step]:
    steps: list[_Step] = []
    columns = _evidence_columns(chain, symbols, unit)
    leading = chain.emission.shape[:3]
    table = np.concatenate([chain.emission.reshape(*leading, -1), np.ones((*leading, 1))], axis=-1)
    for occasion in range(len(table)):
        if steps:
            predicted = _advance(steps[-1].belief, chain.transition[occasion - 1], unit)
        else:
            predicted = chain.initial.take(unit, axis=-1)
        evidence = table[occasion].take(columns[occasion], axis=-1)
        joint = predicted * evidence
        mass = joint.sum(axis=(0, 1))
        # Rescale at every step, or long histories underflow. An impossible one keeps its mass of 0.
        steps.append(_Step(predicted, evidence, mass, joint / np.where(mass > 0, mass, 1.0)))
    return steps


def _evidence_columns(chain: Chain, symbols: Array, unit: Array) -> Array:
    """Index the flattened (symbol, unit) axes; one past their end stands for nothing observed."""
    known, units = chain.emission.shape[3:]
    return np.where(symbols < 0, known * units, symbols.astype(np.intp) * units + unit)


def _advance(belief: Array, transition: Array, unit: Array) -> Array:
    if transition.shape[-1] == 1:
        return transition[..., 0].swapaxes(1, 2) @ belief
    own = transition if _one_each(unit, transition) else transition.take(unit, axis=-1)
    return np.einsum("cih,cijh->cjh", belief, own)


def _one_each(unit: Array, transition: Array) -> bool:
    return np.array_equal(unit, np.arange(transition.shape[-1]))


@primitive
def _log_probabilities(
    initial: Array, transition: Array, emission: Array, symbols: Array, unit: Array, steps: list[_Step]
) -> Array:
    # The steps are kept for the backward pass.
    steps[:] = _forward(Chain(initial, transition, emission), symbols, unit)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum([step.mass for step in steps], 0)).sum(axis=0)


def _backward(chain: Chain, symbols: Array, unit: Array, steps: list[_Step], weight: Array) -> Chain:
    """Return the gradient of sum(weight * ln P(history)) in each of the chain's arrays."""
    known, units = chain.emission.shape[3:]
    columns = _evidence_columns(chain, symbols, unit)
    by_transition, by_emission = np.empty(chain.transition.shape), np.empty(chain.emission.shape)
    future = weight
    for occasion in reversed(range(len(steps))):
        step = steps[occasion]
        future = future / step.mass
        by_column = sum_by(columns[occasion], step.predicted * future, known * units + 1)
        by_emission[occasion] = by_column[..., :-1].reshape(by_emission.shape[1:])
        future = future * step.evidence
        if occasion:
            transition, before = chain.transition[occasion - 1], steps[occasion - 1].belief
            if units == 1:
                by_transition[occasion - 1, ..., 0] = before @ future.swapaxes(1, 2)
            else:
                pairs = before[:, :, None] * future[:, None]
                by_transition[occasion - 1] = (
                    pairs if _one_each(unit, transition) else sum_by(unit, pairs, units)
                )
            future = _advance(future, transition.swapaxes(1, 2), unit)
    return Chain(sum_by(unit, future, units), by_transition, by_emission)


def _adjoint(
    argnums: tuple[int, ...], _result: Array, args: tuple[Any, ...], _kwargs: dict[str, Any]
) -> Callable[[Array], list[Array]]:
    def pull_back(weight: Array) -> list[Array]:
        symbols, unit, steps = args[3:]
        gradient = _backward(Chain(*args[:3]), symbols, unit, steps, weight)
        return [gradient[argnum] for argnum in argnums]

    return pull_back


defvjp_argnums(_log_probabilities, _adjoint)
