"""The chance that a chain ever emits a symbol other than 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from autograd.extend import defvjp, defvjp_argnums, primitive

from markpy.arrays import Array
from markpy.hmm.chain import Chain


def chances_of_sighting(chain: Chain, watched: Array) -> Array:
    """(occasion, class, state, unit), counting only the occasions in `watched`, (occasion, unit)."""
    return _sighted(chain.emission, watched[:, None, None])


@primitive
def _sighted(emission: Array, watched: Array) -> Array:
    return emission[:, :, :, 1:].sum(axis=3) * watched


def _spread_over_symbols(_result: Array, emission: Array, watched: Array) -> Callable[[Array], Array]:
    is_sighting = np.arange(emission.shape[3])[:, None] > 0
    return lambda gradient: (gradient * watched)[:, :, :, None] * is_sighting


defvjp(_sighted, _spread_over_symbols)


def chance_of_detection(chain: Chain, detected: Array) -> Array:
    """Return the chance for each unit, given its `chances_of_sighting`.

    This sums over the occasion of first detection. One minus P(all zeros) loses every digit as the
    chance nears 0, and an optimiser would climb the rounding error.
    """
    return _chance(chain.initial, chain.transition, detected, [])


def _chances_ahead(transition: Array, detected: Array) -> tuple[Array, Array]:
    """Return the chance of a detection from each occasion on, and after it, given the state then."""
    from_now, later = detected.copy(), np.zeros(detected.shape)
    for step in reversed(range(len(transition))):
        later[step] = np.einsum("ciju,cju->ciu", transition[step], from_now[step + 1])
        from_now[step] += (1 - detected[step]) * later[step]
    return from_now, later


@primitive
def _chance(initial: Array, transition: Array, detected: Array, ahead: list[Array]) -> Array:
    # These are kept for the backward pass.
    ahead[:] = _chances_ahead(transition, detected)
    return np.sum(initial * ahead[0][0], axis=(0, 1))


def _adjoint(
    argnums: tuple[int, ...], _result: Array, args: tuple[Any, ...], _kwargs: dict[str, Any]
) -> Callable[[Array], list[Array]]:
    initial, transition, detected, (from_now, later) = args

    def pull_back(weight: Array) -> list[Array]:
        unseen = np.empty(detected.shape)
        unseen[0] = initial * weight
        for step in range(len(transition)):
            unseen[step + 1] = np.einsum(
                "ciu,ciju->cju", unseen[step] * (1 - detected[step]), transition[step]
            )
        missed = unseen[:-1] * (1 - detected[:-1])
        gradient = (from_now[0] * weight, missed[:, :, :, None] * from_now[1:, :, None], unseen * (1 - later))
        return [gradient[argnum] for argnum in argnums]

    return pull_back


defvjp_argnums(_chance, _adjoint)
