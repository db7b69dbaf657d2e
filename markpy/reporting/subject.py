"""The estimates that a report draws: those of one fit, of an average, or of a posterior."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from markpy.arrays import Array
from markpy.bayes.result import Posterior
from markpy.design.design import Design
from markpy.estimate.result import Fit
from markpy.models.base import Model
from markpy.reporting.figures import Value
from markpy.selection.predictor import moved_by
from markpy.selection.results import Average

Curve = tuple[Value, ...]
Ranges = dict[str, tuple[float, float]]
_Held = TypeVar("_Held")


class ByCell(NamedTuple, Generic[_Held]):
    """What each of a parameter's cells holds."""

    row_of_cell: Array
    """-1 for a cell that is 1 by definition."""
    rows: Sequence[_Held]


class Subject(ABC):
    result: Fit | Average | Posterior
    models: list[Model]
    """Those that the result rests on, best first."""
    designs: list[Design]
    converged: bool
    basis: str
    """A sentence for the captions, on what the estimates and intervals are."""
    abundance_note: str
    """What the type says of the intervals of its abundances."""

    @property
    def model(self) -> Model:
        return self.models[0]

    @cached_property
    def reals(self) -> dict[str, ByCell[Value]]:
        values = [Value.of(row) for row in self.result.real_rows]
        return {name: ByCell(rows, values) for name, rows in self.rows_of_cells().items()}

    @cached_property
    def covariates_used(self) -> set[str]:
        return {name for design in self.designs for name in design.covariates_used}

    @cached_property
    def with_covariates(self) -> set[str]:
        """The parameters that depend on any."""
        return {name for design in self.designs for name in moved_by(design, design.covariates)}

    @abstractmethod
    def rows_of_cells(self) -> dict[str, Array]:
        """Return each parameter's positions in the result's real rows."""

    @abstractmethod
    def curves(
        self, points: list[dict[str, float]], variables: Sequence[str], ranges: Ranges
    ) -> dict[str, ByCell[Curve]]:
        """Give the parameters that the points move. The covariates that they don't set are at their means."""

    def known_values(self, covariate: str) -> set[float]:
        """Return some of those that the animals have."""
        return set()


def rows_of_one_design(design: Design) -> dict[str, Array]:
    return {name: design.row_of_real[reals] for name, reals in design.real_of_cell.items()}
