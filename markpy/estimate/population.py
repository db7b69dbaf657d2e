"""The population behind a fit, kept in the result so that it can be simulated without the data."""

import numpy as np

from markpy.arrays import Array
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.result import Population

COVARIATE_SAMPLE = 500


def fitted_population(likelihood: Likelihood, betas: Array) -> list[Population]:
    """Weight each animal by the number it stands for, since the data favour those easy to detect."""
    model, design, encounters = likelihood.model, likelihood.design, likelihood.encounters
    rows, weights = [], []
    for batch in likelihood.batches:
        chain = model.chain(likelihood.cells(betas, batch))
        rows.append(batch.row)
        weights.append(
            batch.count / np.maximum(model.chance_recorded(chain, batch.sampled), 1e-100)[batch.unit]
        )
    row, weight = np.concatenate(rows), np.concatenate(weights)
    used = [design.covariates.index(name) for name in design.covariates_used]
    groups = []
    for group, skipped in enumerate(encounters.skipped):
        own = encounters.group[row] == group
        sample = _even_sample(encounters.covariates[row[own]][:, used], weight[own])
        covariates = dict(zip(design.covariates_used, sample.T.tolist(), strict=True))
        groups.append(Population(size=weight[own].sum(), skipped=skipped.tolist(), covariates=covariates))
    return groups


def _even_sample(covariates: Array, weight: Array) -> Array:
    """Take rows at evenly spaced points of the cumulative weight."""
    if not covariates.size:
        return covariates
    cumulative = np.cumsum(weight)
    points = (np.arange(COVARIATE_SAMPLE) + 0.5) / COVARIATE_SAMPLE * cumulative[-1]
    return covariates[np.searchsorted(cumulative, points)]
