"""The animals that the likelihood sums out, drawn back in for each draw of the parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array, sum_by
from markpy.estimate.likelihood import Likelihood
from markpy.hmm.backward_sampling import draw_states
from markpy.models.base import Census
from markpy.models.batch import Batch, Units
from markpy.models.unseen import MOST_ANIMALS

_NUMBERS_AT_ONCE = 1_000_000


class Missed(NamedTuple):
    units: Units
    number: Array
    """(draw, unit): how many were never caught."""


def in_runs(draws: Array, numbers_in_each: int) -> list[Array]:
    """Split the draws into as many at a time as a pass can take."""
    size = max(_NUMBERS_AT_ONCE // max(numbers_in_each, 1), 1)
    return np.split(draws, range(size, len(draws), size))


def negative_binomial(successes: Array, odds_against: Array, rng: np.random.Generator) -> Array:
    """The number of failures. Unlike numpy's, it takes 0 successes, and any chance however small."""
    return rng.poisson(np.minimum(rng.gamma(successes) * np.clip(odds_against, 0, 1e100), MOST_ANIMALS))


@dataclass(frozen=True)
class Populations:
    likelihood: Likelihood
    is_flat: bool
    """Whether N has a flat prior, where it is summed out. Otherwise its prior is 1/N."""

    def missed(self, betas: Array, rng: np.random.Generator) -> Iterator[Missed]:
        """`betas` is (draw, beta)."""
        likelihood = self.likelihood
        if term := likelihood.unseen:
            drawn = term.unseen_at(betas).draw(np.tile(term.caught, len(betas)), rng)
            yield Missed(term.groups, drawn.reshape(len(betas), -1))
            return
        # Each animal caught has its own negative binomial of others like it, and a flat prior adds one more.
        for batch in likelihood.batches:
            yield self._like(batch, batch.animals_per_unit, betas, rng)
        if self.is_flat:
            yield self._like(likelihood.typical, np.ones(len(likelihood.typical.group)), betas, rng)

    def _like(self, units: Units, caught: Array, betas: Array, rng: np.random.Generator) -> Missed:
        chance = self.likelihood.chance_recorded(betas, units)
        drawn = negative_binomial(np.tile(caught, len(betas)), (1 - chance) / chance, rng)
        return Missed(units, drawn.reshape(len(betas), -1))

    def census(self, betas: Array, counts_states: bool, rng: np.random.Generator) -> Census:
        likelihood, groups = self.likelihood, len(self.likelihood.model.study.groups)
        missed = list(self.missed(betas, rng))
        size = likelihood.encounters.animals_by_group + sum(
            sum_by(own.units.group, own.number, groups) for own in missed
        )
        if not counts_states:
            return Census(size, np.empty((len(betas), groups, 0, 0)))
        parts = [
            *((batch, np.tile(batch.count, len(betas))) for batch in likelihood.batches),
            *((own.units.never_seen(), own.number.ravel()) for own in missed),
        ]
        return Census(size, np.sum([self._states(betas, *part, rng) for part in parts], axis=0))

    def _states(self, betas: Array, batch: Batch, count: Array, rng: np.random.Generator) -> Array:
        model, repeated = self.likelihood.model, batch.repeated(len(betas))
        chain = model.chain(self.likelihood.cells(betas, batch), repeated)
        found = draw_states(chain, repeated.symbols, repeated.unit, count, rng).sum(axis=1)
        by_draw = (found * ~repeated.gone[:, None]).reshape(*found.shape[:2], len(betas), -1)
        return sum_by(batch.group[batch.unit], by_draw, len(model.study.groups)).transpose(2, 3, 0, 1)
