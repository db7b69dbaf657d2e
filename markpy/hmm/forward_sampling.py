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
    kind, state = np.divmod(choose((chain.initial * ahead[0]).reshape(-1, units), unit, rng), states)

    def by_state(weights: Array) -> Array:
        """From (class, state, choice, unit)."""
        table = weights.transpose(2, 0, 1, 3).reshape(weights.shape[2], -1)
        return choose(table, (kind * states + state) * units + unit, rng)

    symbols = []
    for occasion, emission in enumerate(chain.emission):
        if occasion:
            state = by_state(chain.transition[occasion - 1] * ahead[occasion][:, None])
        symbols.append(by_state(emission))
    return np.array(symbols, dtype=np.int8)


def choose(weights: Array, column: Array, rng: np.random.Generator) -> Array:
    """Draw a row of the weights for each entry of `column`."""
    cumulative = np.maximum(weights, 0).cumsum(axis=0).take(column, axis=1)
    return (cumulative <= rng.random(len(column)) * cumulative[-1]).sum(axis=0, dtype=np.int32)
