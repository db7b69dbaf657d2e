"""Random histories from a chain."""

import numpy as np

from markpy.arrays import Array
from markpy.hmm.chain import Chain


def draw_symbols(chain: Chain, unit: Array, rng: np.random.Generator) -> Array:
    """Return one history for each entry of `unit`, as (occasion, history)."""
    # Rows need not sum to 1, so each move is weighted by the total of the paths that follow it.
    ahead = [np.ones(chain.initial.shape)]
    for transition in chain.transition[::-1]:
        ahead.insert(0, np.einsum("ciju,cju->ciu", transition, ahead[0]))
    _, states, units = chain.initial.shape
    kind, state = np.divmod(choose((chain.initial * ahead[0]).reshape(-1, units).T[unit], rng), states)
    symbols = []
    for occasion, emission in enumerate(chain.emission):
        if occasion:
            moves = chain.transition[occasion - 1][kind, state, :, unit]
            state = choose(moves * ahead[occasion][kind, :, unit], rng)
        symbols.append(choose(emission[kind, state, :, unit], rng))
    return np.array(symbols, dtype=np.int8)


def choose(weights: Array, rng: np.random.Generator) -> Array:
    """Draw one column for each row."""
    cumulative = np.cumsum(np.maximum(weights, 0), axis=1)
    return np.sum(cumulative <= rng.random((len(weights), 1)) * cumulative[:, -1:], axis=1)
