"""The interface through which figures get their estimates, whether of a fit, an average or a posterior."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from markpy.design.design import Design
from markpy.models.model import Model
from markpy.numerics.arrays import Array
from markpy.reports.content.figures import Value
from markpy.results.fit import Fit
from markpy.results.model_table import Average
from markpy.results.posterior import Posterior
from markpy.selection.predictor import parameters_depending_on

Curve = tuple[Value, ...]
Ranges = dict[str, tuple[float, float]]
_Row = TypeVar("_Row")


class ByCell(NamedTuple, Generic[_Row]):
    """The values, or the curves, of a parameter's cells."""

    row_of_cell: Array
    """Each cell's index in `rows`, or -1 for a cell that is 1 by definition."""
    rows: Sequence[_Row]


class Estimates(ABC):
    result: Fit | Average | Posterior
    models: list[Model]
    """The models that the result comes from, best first."""
    designs: list[Design]
    converged: bool
    method_note: str
    """A sentence for the captions that says what the estimates and the intervals are."""
    abundance_note: str
    """The model type's note on the intervals of its abundances."""

    @property
    def model(self) -> Model:
        return self.models[0]

    @cached_property
    def reals(self) -> dict[str, ByCell[Value]]:
        values = [Value.of(row) for row in self.result.real_rows]
        return {name: ByCell(rows, values) for name, rows in self.pim_row_of_cells().items()}

    @cached_property
    def covariates_used(self) -> set[str]:
        return {name for design in self.designs for name in design.covariates_used}

    @cached_property
    def parameters_with_covariates(self) -> set[str]:
        """The names of the parameters that depend on an individual covariate."""
        return {
            name for design in self.designs for name in parameters_depending_on(design, design.covariates)
        }

    @property
    def covariates_note(self) -> str:
        """A sentence for the captions that says which values of the covariates the estimates are for."""
        if self.result.report_at:
            return "Covariates are at the values in the spec's 'report_at', or else at their means."
        return "Covariates are at their means."

    @abstractmethod
    def pim_row_of_cells(self) -> dict[str, Array]:
        """Return, for each parameter, the index in the result's real rows of each of its cells."""

    @abstractmethod
    def curves(
        self, points: list[dict[str, float]], variables: Sequence[str], ranges: Ranges
    ) -> dict[str, ByCell[Curve]]:
        """Estimate, at each point, the parameters that depend on the covariates that the points set.

        Other covariates are at their means. `variables` names the spec's variables that the points set.
        """

    def known_values(self, covariate: str) -> set[float]:
        """Return a sample of the animals' values of a covariate, which is empty if the result keeps none."""
        return set()


def rows_of_one_design(design: Design) -> dict[str, Array]:
    return {name: design.row_of_real[reals] for name, reals in design.real_of_cell.items()}
