"""Starting values for the betas: default ones, random ones, and ones just inside the boundary."""

import math

import numpy as np

from markpy.design.inverse import least_squares_betas
from markpy.design.links import LINKS
from markpy.errors import MarkpyError
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array

# The standard deviation of a random start about the default, on the logit scale.
_SCATTER = 1.7


def default_start(likelihood: Likelihood) -> Array:
    """Return the betas that come nearest to the model's starting values for the real parameters."""
    return _feasible_betas(likelihood, _start_values(likelihood))


def arbitrary_point(likelihood: Likelihood, rng: np.random.Generator) -> Array:
    """Return generic interior betas: they have no symmetry, and give many detections and varied histories."""
    in_sum_to_one_sets = {parameter.name for parameter in likelihood.model.parameters if parameter.sums_over}
    keeps_its_start = [
        [real.parameter in in_sum_to_one_sets or real.kind != "probability"]
        for real in likelihood.design.reals
    ]
    centre = _feasible_betas(likelihood, np.where(keeps_its_start, _start_values(likelihood), 0.65))
    return 0.8 * centre + 0.2 * random_start(likelihood, centre, rng)


def _feasible_betas(likelihood: Likelihood, values: Array) -> Array:
    # A design that can't match the values exactly may put some beyond their limits. Smaller values help.
    for shrinkage in (1, 0.5, 0.1, 0.01):
        betas = _betas_for(likelihood, shrinkage * values)
        if math.isfinite(likelihood.feasible_value(betas, tolerance=0)):
            return betas
    raise MarkpyError(
        "No starting values were found that keep every probability, and every sum of them, between 0 and 1. "
        "Give some with --start, or use the logit and mlogit links."
    )


def random_start(likelihood: Likelihood, centre: Array, rng: np.random.Generator) -> Array:
    """Return feasible betas, scattered about `centre` by normal noise on the link scale."""
    design, representatives = likelihood.design, likelihood.representative_features
    links = [real.link for real in design.reals if real.link]
    scatter = _SCATTER * np.array([LINKS.get(link, LINKS["logit"]).unit for link in links])
    # Each real gets a random intercept, and a random slope on each standardised feature.
    feature_sds = np.maximum(representatives[1:].std(axis=1, keepdims=True), 1e-300)
    standardised = (
        (representatives[1:] - representatives[1:].mean(axis=1, keepdims=True))
        / feature_sds
        / len(representatives)
    )
    noise = rng.normal(size=(len(links), len(representatives))) @ np.vstack(
        [representatives[:1], standardised]
    )
    # Reals that share a beta would average their noise away, so a random few decide for the rest.
    weights = np.exp(rng.normal(0, 2, len(links)))
    step = least_squares_betas(
        design,
        representatives,
        likelihood.beta_directions[0],
        scatter[:, None] * noise * design.link_units,
        weights,
    )
    for _ in range(50):
        if np.all(likelihood.slack(centre + step) > 0):
            return centre + step
        step = 0.7 * step
    return centre


def moved_off_boundary(likelihood: Likelihood, betas: Array) -> Array:
    """Return betas whose values are a little way in from the boundary, where the links have a slope again."""
    values = np.clip(likelihood.representative_values(betas), 0, 1)
    return _betas_for(likelihood, 0.95 * values + 0.05 * _start_values(likelihood))


def with_reals_reset(likelihood: Likelihood, betas: Array, reals: Array) -> Array:
    """Return betas that put these reals at their starting values, with the least change to the others."""
    design, representatives = likelihood.design, likelihood.representative_features
    change = design.linear_predictors(
        design.strictly_ordered(design.from_effective(_start_values(likelihood)))
    )
    change -= (design.matrix.layers @ betas).T @ representatives
    change[~np.isin(np.arange(len(change)), reals)] = 0
    return betas + least_squares_betas(design, representatives, likelihood.beta_directions[0], change)


def _start_values(likelihood: Likelihood) -> Array:
    """Return the effective starting values, (real, animal)."""
    return np.tile(likelihood.design.starts, likelihood.representative_features.shape[1])


def _betas_for(likelihood: Likelihood, values: Array) -> Array:
    """Return the betas that come nearest, on the link scale, to effective values of shape (real, animal)."""
    design = likelihood.design
    wanted = design.linear_predictors(design.strictly_ordered(design.from_effective(values)))
    return least_squares_betas(
        design, likelihood.representative_features, likelihood.beta_directions[0], wanted
    )
