"""The variance of an abundance with the counts' own sampling variance included."""

import numpy as np

from markpy.arrays import Array, sum_by
from markpy.cores import on_cores
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import Optimum
from markpy.models.batch import Batch
from markpy.models.count_errors import CountError


def total_variances(likelihood: Likelihood, optimum: Optimum, slopes: dict[str, Array]) -> dict[str, Array]:
    """`slopes` has each quantity's slopes along the curvature's axes, as (group, ..., axis).

    Return the variances of those quantities that rest on counts, as (group, ...).
    """
    model, curvature = likelihood.model, optimum.curvature
    groups = len(model.study.groups)
    variances: dict[str, Array] = {}
    information = np.zeros((len(curvature.bends),) * 2)
    has_residuals = set()

    def errors_and_influence(batch: Batch) -> tuple[dict[str, CountError], Array]:
        """The second is (history, axis): how far one animal moves the estimates. Only residuals need it."""
        with np.errstate(all="ignore"):
            errors = model.count_errors(likelihood.cells(optimum.betas, batch), batch)
        if all(error.residuals is None for error in errors.values()):
            return errors, np.zeros((len(batch.count), len(information)))
        return errors, likelihood.scores(optimum.betas, curvature.axes, batch) * curvature.variances

    found = on_cores(errors_and_influence, likelihood.batches, is_large=True)
    for batch, (errors, influence) in zip(likelihood.batches, found, strict=True):
        information += influence.T * batch.count @ influence
        group = batch.group[batch.unit]
        for quantity, error in errors.items():
            variance = sum_by(batch.group, error.independent, groups)
            if error.residuals is not None:
                has_residuals.add(quantity)
                shift = np.zeros(error.residuals.shape)
                for own in np.unique(group):
                    shift[..., group == own] = slopes[quantity][own] @ influence[group == own].T
                # With the square of the shift, added below, this is the square of residual plus shift.
                variance += sum_by(
                    group, batch.count * error.residuals * (error.residuals + 2 * shift), groups
                )
            variances[quantity] = variances.get(quantity, 0.0) + np.moveaxis(variance, -1, 0)
    for quantity in variances:
        covariance = information if quantity in has_residuals else np.diag(curvature.variances)
        variances[quantity] += np.sum(slopes[quantity] @ covariance * slopes[quantity], axis=-1)
    return {quantity: np.maximum(variance, 0) for quantity, variance in variances.items()}
