"""A fit, or an average of fits, as the subject of a report."""

from collections.abc import Sequence

import numpy as np

from markpy.arrays import Array
from markpy.errors import MarkpyError
from markpy.estimate.records import Estimate
from markpy.estimate.result import Fit
from markpy.models.base import Model
from markpy.reporting.figures import Value
from markpy.reporting.subject import ByCell, Curve, Ranges, Subject, rows_of_one_design
from markpy.selection.members import Member, require_same_cells
from markpy.selection.pooling import CommonReal, common_reals
from markpy.selection.predictor import Predictor, moved_by, pooled_predictions
from markpy.selection.results import Average


class OfFits(Subject):
    result: Fit | Average

    def __init__(self, result: Fit | Average, members: list[Member], weights: Array) -> None:
        self.result, self._members, self._weights = result, members, weights
        self.models, self.designs = [own.model for own in members], [own.design for own in members]
        self.converged = all(own.fit.converged for own in members)
        self.abundance_note = self.model.variance_notes.get(members[0].fit.variance, "")
        how = f"averaged over {len(members)} models" if len(members) > 1 else f"of {members[0].fit.name}"
        kind = "unconditional " * (len(members) > 1) + "confidence intervals"
        profiled = ", by profile likelihood where the tables say so" * (
            isinstance(result, Fit) and result.profile
        )
        inflated = f", with c-hat {result.chat:g}" * (result.chat != 1)
        self.basis = f"Estimates {how}, with {100 * result.level:g}% {kind}{profiled}{inflated}."

    def rows_of_cells(self) -> dict[str, Array]:
        if isinstance(self.result, Fit):
            return rows_of_one_design(self.designs[0])
        return _by_cell(self.model, common_reals(self.models, self.designs)) if self.result.real_rows else {}

    def curves(
        self, points: list[dict[str, float]], variables: Sequence[str], ranges: Ranges
    ) -> dict[str, ByCell[Curve]]:
        if not self.converged:
            raise MarkpyError("The fit did not converge.")
        require_same_cells(self._members, with_covariates=True)
        result, predictors = self.result, [Predictor.of(own, variables, ranges) for own in self._members]
        moved = set().union(*(moved_by(own.design, points[0]) for own in predictors))
        common = common_reals([own.model for own in predictors], [own.design for own in predictors])
        common = [real for real in common if real.keys["parameter"] in moved]
        if not common:
            return {}
        covariates = np.array([list((result.data.covariate_means | own).values()) for own in points])
        rows = pooled_predictions(predictors, self._weights, common, covariates, result.chat, result.level)
        values = [Value.of(Estimate.model_validate(row)) for row in rows]
        curves = [tuple(values[at : at + len(points)]) for at in range(0, len(values), len(points))]
        return {
            name: ByCell(own, curves) for name, own in _by_cell(self.model, common).items() if name in moved
        }

    def known_values(self, covariate: str) -> set[float]:
        groups = (group for member in self._members for group in member.fit.population)
        return {value for group in groups for value in group.covariates.get(covariate, ())}


def _by_cell(model: Model, common: Sequence[CommonReal]) -> dict[str, Array]:
    rows = {own.name: np.full(len(own.subtracted), -1) for own in model.parameters}
    for row, real in enumerate(common):
        rows[real.keys["parameter"]][real.cells] = row
    return rows
