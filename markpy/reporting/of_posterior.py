"""A posterior as the subject of a report."""

from collections.abc import Sequence

import numpy as np

from markpy.arrays import Array
from markpy.bayes.result import Posterior
from markpy.errors import MarkpyError
from markpy.estimate.saved_design import design_without_data
from markpy.models.registry import model_type
from markpy.reporting.figures import Mark, Value
from markpy.reporting.subject import ByCell, Curve, Ranges, Subject, rows_of_one_design
from markpy.selection.predictor import moved_by, with_variables_freed
from markpy.spec.load import load_spec


class OfPosterior(Subject):
    result: Posterior

    def __init__(self, posterior: Posterior, source: str) -> None:
        spec, labels = load_spec(posterior.spec, name=source), [row.label for row in posterior.beta_rows]
        model = model_type(spec)(posterior.data.study(), spec)
        design = design_without_data(
            model, model.parameters, posterior.data, labels, len(posterior.real_rows)
        )
        traced = posterior.trace.rows
        if (
            design is None
            or [row.label for row in traced if row.table == "beta"] != labels
            or any(len(row.chains) != posterior.sampler.chains for row in traced)
            or len({len(chain) for row in traced for chain in row.chains}) > 1
            or not all(row.chains and row.chains[0] for row in traced)
            or any(row.quantity not in posterior.quantities for row in posterior.derived_rows)
        ):
            raise MarkpyError(f"{source}: this saved posterior is damaged: its draws don't match its spec.")
        self.result, self._source, self.converged = posterior, source, posterior.converged
        self.models, self.designs = [model], [design]
        self.abundance_note = model.posterior_note
        self.basis = (
            f"Posterior medians of {posterior.name}, with {100 * posterior.level:g}% credible intervals."
        )

    def rows_of_cells(self) -> dict[str, Array]:
        return rows_of_one_design(self.designs[0])

    def curves(
        self, points: list[dict[str, float]], variables: Sequence[str], ranges: Ranges
    ) -> dict[str, ByCell[Curve]]:
        posterior = self.result
        _, design = with_variables_freed(self.model, self.designs[0], variables, ranges, self._source)
        betas = np.array([np.ravel(row.chains) for row in posterior.trace.rows if row.table == "beta"]).T
        tail, by_point = (1 - posterior.level) / 2, []
        for point in points:
            covariates = np.array([list((posterior.data.covariate_means | point).values())])
            with np.errstate(all="ignore"):
                draws = design.values(betas, design.features(covariates))
                draws = np.where(design.is_within_range(draws), draws, np.nan)
                by_point.append(np.quantile(draws, [0.5, tail, 1 - tail], axis=1).T + design.offsets[:, None])
        marks: list[Mark] = ["fixed" if own else "estimated" for own in design.is_constant]
        is_prior = np.array([row.status == "confounded" for row in posterior.real_rows] + [False])
        rows = self.rows_of_cells()
        for name, reals in design.real_of_cell.items():
            for real in np.unique(reals[is_prior[rows[name]]]):
                marks[real] = "prior"
        curves = [
            tuple(Value(mark, *own.tolist()) if np.isfinite(own).all() else Value("undefined") for own in run)
            for mark, run in zip(marks, np.swapaxes(by_point, 0, 1), strict=True)
        ]
        return {
            name: ByCell(np.where(rows[name] < 0, -1, design.real_of_cell[name]), curves)
            for name in moved_by(design, points[0])
        }
