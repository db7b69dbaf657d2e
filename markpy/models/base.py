"""What a model type provides. Fitting, standard errors and simulation need nothing else of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.data.records import Coding
from markpy.data.study import Study
from markpy.design.design import Cells, Design
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.batch import Batch
from markpy.models.count_errors import CountError
from markpy.spec.schema import Spec

IntervalKind = Literal["wald", "logit", "abundance"]

# Numbers in the largest arrays of one batch. This bounds memory, however many animals there are.
_BATCH_SIZE = 1_000_000


@dataclass(frozen=True)
class Derived:
    """A table of derived values."""

    quantity: str
    title: str
    estimate: Array
    """(group, *axes); NaN where it is undefined."""
    interval: IntervalKind
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    seen: Array | float = 0.0
    """For an abundance, the animals known to be there, which bound its interval from below."""
    vanished: Array | bool = False
    """Where the estimate is 0 only because nothing was counted, which says nothing of its precision."""
    is_population: bool = False
    """Whether this is the animals recorded over `chance_recorded`, which can be profiled."""


class Model(ABC):
    """A model type, laid out for one study. The likelihood is written in autograd.numpy."""

    name: ClassVar[str]
    title: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    coding: ClassVar[Coding] = "single"
    meanings: ClassVar[dict[str, str]]
    """A few words on each parameter."""
    starter_formulas: ClassVar[dict[str, str]] = {}
    """Where a first spec does better not to take the default."""
    variance_notes: ClassVar[dict[str, str]] = {}
    """What a reader should know of the errors, under each choice of variance."""

    def __init__(self, study: Study, spec: Spec) -> None:
        self.study = study
        self.parameters = self.declare_parameters(spec)

    @abstractmethod
    def declare_parameters(self, spec: Spec) -> list[Parameter]:
        """Return the parameters in MARK's order."""

    @abstractmethod
    def rough_values(self, encounters: Encounters) -> dict[str, Array | float]:
        """Return each parameter's `start`, as near its estimate as simple counts can put it."""

    @abstractmethod
    def chain(self, cells: Cells) -> Chain:
        """Return the chain whose emissions are the symbols of a history."""

    @abstractmethod
    def is_recorded(self, symbols: Array) -> Array:
        """Mark the histories, (history, occasion), that can appear in the data."""

    @abstractmethod
    def why_uninformative(self, encounters: Encounters) -> str | None:
        """Say why these data leave nothing to fit, if they do."""

    @abstractmethod
    def chance_recorded(self, chain: Chain, sampled: Array) -> Array:
        """Return each unit's chance of appearing in the data. `sampled` is (occasion, unit)."""

    @abstractmethod
    def log_likelihoods(self, cells: Cells, batch: Batch) -> Array:
        """Return the log-likelihood of one animal with each history."""

    @abstractmethod
    def effective_sample_size(self, encounters: Encounters) -> float: ...

    @abstractmethod
    def saturated_log_likelihood(self, encounters: Encounters) -> float: ...

    @abstractmethod
    def totals(self, cells: Cells, batch: Batch) -> dict[str, Array]:
        """Return sums over the batch's animals, each with a leading group axis."""

    @abstractmethod
    def derived(self, totals: dict[str, Array]) -> list[Derived]:
        """Return the derived values, given `totals` added over all batches."""

    @abstractmethod
    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        """Return what the total variance adds, for each derived quantity that rests on counts."""

    @abstractmethod
    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        """Return warnings about a fit. `cells` has a unit for each group, at the covariate means."""


@dataclass(frozen=True)
class Footprint:
    """How many numbers the largest arrays hold."""

    per_unit: int
    per_history: int

    @classmethod
    def of(cls, model: Model, design: Design) -> "Footprint":
        chain = model.chain(design.cells(np.full((len(design.reals), 1), 0.5), np.zeros(1, dtype=np.intp)))
        return cls(chain.transition.size + len(design.reals), chain.initial.size * len(chain.emission))

    @property
    def max_units(self) -> int:
        return max(_BATCH_SIZE // self.per_unit, 1)

    @property
    def max_histories(self) -> int:
        return max(_BATCH_SIZE // self.per_history, 1)

    def numbers_in(self, batch: Batch) -> int:
        return len(batch.group) * self.per_unit + len(batch.count) * self.per_history
