"""Full likelihoods, which have a term for the animals never caught."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, sum_by
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.hmm.forward import log_probabilities
from markpy.models.base import Model, Totals
from markpy.models.batch import Batch, Units
from markpy.models.factorials import log_factorial_ratio

CAUGHT = "caught"
"""The key of the total that counts them."""
MOST_ANIMALS = 1e15
"""Where a drawn population is cut off, so that it is still counted exactly."""

# Keeps the chance of being missed above 0 where rounding, or a fixed value, makes capture certain.
_ROUNDING = 1e-14


class Unseen(Protocol):
    """What a model says of the animals never caught. Each array is (population, unit)."""

    def log_likelihoods(self, caught: Array) -> Array: ...

    def log_expected(self) -> Array: ...

    def draw(self, caught: Array, rng: np.random.Generator) -> Array: ...


class NeverCaught(NamedTuple):
    """Their number is a parameter. A group has one population, or one for each session."""

    number: Array
    chance_caught: Array

    def log_likelihoods(self, caught: Array) -> Array:
        """f0 ln P0 + ln (M + f0)! - ln f0!"""
        missed = anp.log1p(-self.chance_caught * (1 - _ROUNDING))
        return self.number * missed + log_factorial_ratio(self.number, caught)

    def draw(self, caught: Array, rng: np.random.Generator) -> Array:
        """Return the number never caught, as whole animals."""
        return np.minimum(self.number, MOST_ANIMALS).round()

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
