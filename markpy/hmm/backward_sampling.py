"""Random hidden states behind known histories, by forward filtering and backward sampling."""

import numpy as np

from markpy.arrays import Array, sum_by
from markpy.hmm.chain import Chain
from markpy.hmm.forward import filtered_states


def draw_states(chain: Chain, symbols: Array, unit: Array, count: Array, rng: np.random.Generator) -> Array:
    """Return how many of each history's `count` animals are in each state: (occasion, class, state, history).

    Animals with one history are shared out together, so the cost doesn't grow with their number.
    """
    filtered = filtered_states(chain, symbols, unit)
    _, classes, states, histories = filtered.shape
    found = np.empty(filtered.shape)
    found[-1] = _shared_out(count, filtered[-1].reshape(-1, histories).T, rng).T.reshape(filtered.shape[1:])
    for step in reversed(range(len(chain.transition))):
        kind, state, history = np.nonzero(found[step + 1])
        weights = filtered[step][kind, :, history] * chain.transition[step][kind, :, state, unit[history]]
        before = _shared_out(found[step + 1][kind, state, history], weights, rng)
        summed = sum_by(kind * histories + history, before.T, classes * histories)
        found[step] = summed.reshape(states, classes, histories).swapaxes(0, 1)
    return found


def _shared_out(count: Array, weights: Array, rng: np.random.Generator) -> Array:
    weights = np.maximum(weights, 0) + 1e-300
    return rng.multinomial(count.astype(np.int64), weights / weights.sum(axis=1, keepdims=True))
