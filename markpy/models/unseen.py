"""Full likelihoods, in which the number of animals never caught is a parameter."""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, sum_by
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.hmm.forward import log_probabilities
from markpy.models.base import Model, Totals
from markpy.models.batch import Batch, Units

CAUGHT = "caught"
"""The key of the total that counts them."""

# Keeps the chance of being missed above 0 where rounding, or a fixed value, makes capture certain.
_ROUNDING = 1e-14
_SHIFT = 10


class Unseen(NamedTuple):
    """Each is (population, unit). A group has one population, or one for each session."""

    number: Array
    chance_caught: Array

    def log_likelihoods(self, caught: Array) -> Array:
        """f0 ln P0 + ln (M + f0)! - ln f0!"""
        missed = anp.log1p(-self.chance_caught * (1 - _ROUNDING))
        return self.number * missed + _log_factorial_ratio(self.number, caught)

    def log_expected(self) -> Array:
        """Of the number caught. That is all that the count says of the parameters, but for its variance."""
        return np.log(self.number * self.chance_caught / (1 - self.chance_caught))


class WithUnseen(Model):
    divides_by_detection = False
    unseen_rests_on: ClassVar[tuple[str, ...]]
    """The parameters that those never caught need values of, though they have no covariates."""
    without_unseen: ClassVar[str]
    """The type that needs no such values."""

    @abstractmethod
    def unseen(self, cells: Cells, units: Units) -> Unseen: ...

    def log_likelihoods(self, cells: Cells, batch: Batch) -> Array:
        """Not conditional on capture, since those never caught have a term of their own."""
        return log_probabilities(self.chain(cells, batch), batch.symbols, batch.unit)

    def is_caught(self, batch: Batch) -> Array:
        """(population, history)"""
        return np.ones((1, len(batch.count)))

    def log_constant(self, encounters: Encounters) -> float:
        """Any term that MARK adds, and no parameter affects."""
        return 0.0

    def caught(self, batch: Batch) -> Array:
        """(group, population)"""
        return self.by_group(batch, sum_by(batch.unit, self.is_caught(batch) * batch.count, len(batch.group)))

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        return {CAUGHT: self.caught(batch)}

    def shared_unseen_cautions(self, cells: Cells, name: str) -> list[str]:
        numbers = cells[name].reshape(-1, len(self.study.groups))
        if numbers.shape[1] == 1 or np.any(numbers != numbers[:, :1]) or not numbers.any():
            return []
        return [
            "Every group is taken to have the same number of animals never caught, however large it is. "
            f"If that is not meant, put group in the formula for {name}."
        ]


def log_factorials(counts: Array) -> float:
    return sum(math.lgamma(count + 1) for count in counts.ravel().tolist())


def _log_factorial_ratio(base: Array, more: Array) -> Array:
    """ln (base + more)! - ln base!, by Stirling's series.

    The difference of two log-gammas loses every digit as the base grows, which it does where nothing is
    recaptured.
    """

    def series(value: Array) -> Array:
        square = value**-2.0
        return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / value

    low = base + 1 + _SHIFT
    shifted = (low - 0.5) * anp.log1p(more / low) + more * (anp.log(low + more) - 1)
    skipped = anp.log1p(more / (base + np.arange(1, _SHIFT + 1)[:, None, None]))
    return shifted + series(low + more) - series(low) - anp.sum(skipped, axis=0)
