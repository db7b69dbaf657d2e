"""Everything that MARK's three output files hold for one fit."""

from functools import cached_property

import numpy as np

from markpy.as_mark.estimates import EstimateTable, MarkEstimates
from markpy.as_mark.residuals import Frequencies, frequencies
from markpy.estimate.fitting import Fitted
from markpy.models.mark_conventions import Saturated, SaturatedModel, no_saturated_model
from markpy.numerics.arrays import Array


class MarkResults:
    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self.fit = fitted, fitted.fit
        estimates = MarkEstimates(fitted)
        self.betas: EstimateTable = estimates.betas()
        self.reals: EstimateTable = estimates.reals()
        self.derived: list[EstimateTable] = estimates.derived()

    @property
    def link(self) -> str:
        """The name of the link. RMark looks for the one that its batch file has, whatever the reals' own."""
        spec, design = self._fitted.likelihood.model.spec, self._fitted.likelihood.design
        if isinstance(spec.links, str):
            return spec.links
        links = {real.link for real in design.reals if real.link}
        return links.pop() if len(links) == 1 and not isinstance(spec.links, list) else "Parm-Specific"

    @property
    def covariates(self) -> dict[str, float]:
        """The values behind the reals, as the design matrix takes them."""
        values = self.fit.data.covariate_means | self.fit.report_at
        scales = self._fitted.likelihood.model.spec.standardize
        return values | {name: (values[name] - scale.mean) / scale.sd for name, scale in scales.items()}

    @property
    def _saturated_model(self) -> SaturatedModel:
        """MARK has none if the data have covariates. RMark gives it only those that the formulas use."""
        model, design = self._fitted.likelihood.model, self._fitted.likelihood.design
        covariates = design.covariates_used if model.spec.pims is None else design.covariates
        return no_saturated_model if covariates else model.type.in_mark.saturated

    @cached_property
    def saturated(self) -> Saturated:
        return self._saturated_model(self._fitted.likelihood.model, self._fitted.encounters)

    @property
    def deviance(self) -> float:
        return self.fit.neg2lnl + 2 * self.saturated.log_likelihood

    @property
    def deviance_df(self) -> float:
        return self.saturated.parameters - self.fit.npar

    @property
    def betas_by_estimability(self) -> Array:
        """The betas' indices from the best determined to the worst, which are those beyond the count."""
        rank_of_status = {"estimated": 0, "boundary": 1}
        ranks = [rank_of_status.get(row.status, 2) for row in self.betas.rows]
        errors = self.betas.se * np.abs(self._fitted.likelihood.link_effects).max(axis=0)
        return np.lexsort([errors, ranks, self.betas.estimate == 0])

    @property
    def real_offsets(self) -> Array:
        """The animals caught, which are part of POPAN's N in the listing but not in the covariance file."""
        return self._fitted.likelihood.design.offsets[: len(self.reals.rows)]

    def frequencies(self) -> Frequencies:
        fitted = self._fitted
        # With no saturated model, MARK doesn't pool the records.
        by_record = self._saturated_model is no_saturated_model
        return frequencies(fitted.likelihood, fitted.encounters, self.fit.betas, by_record)
