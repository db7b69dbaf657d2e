"""Betas for the optimiser to start from."""

import math

import numpy as np

from markpy.arrays import Array
from markpy.design.inverse import nearest_betas
from markpy.design.links import LINKS
from markpy.errors import MarkpyError
from markpy.estimate.likelihood import Likelihood

# The standard deviation of a random start about the default, on the logit scale.
_SCATTER = 1.7


def default_start(likelihood: Likelihood) -> Array:
    return _feasible_betas(likelihood, _start_values(likelihood))


def arbitrary_point(likelihood: Likelihood, rng: np.random.Generator) -> Array:
    """Return betas with no special symmetry, under which animals are seen often and in many ways."""
    in_sets = {parameter.name for parameter in likelihood.model.parameters if parameter.sums_over}
    keeps_start = [
        [real.parameter in in_sets or real.kind != "probability"] for real in likelihood.design.reals
    ]
    centre = _feasible_betas(likelihood, np.where(keeps_start, _start_values(likelihood), 0.65))
    return 0.8 * centre + 0.2 * random_start(likelihood, centre, rng)


def _feasible_betas(likelihood: Likelihood, values: Array) -> Array:
    # A design that can't match the values may overshoot their limits. Smaller ones help.
    for shrinkage in (1, 0.5, 0.1, 0.01):
        betas = _betas_for(likelihood, shrinkage * values)
        if math.isfinite(likelihood.feasible_value(betas, trespass=0)):
            return betas
    raise MarkpyError(
        "No starting values were found that keep every probability, and every sum of them, between 0 and 1. "
        "Give some with --start, or use the logit and mlogit links."
    )


def random_start(likelihood: Likelihood, centre: Array, rng: np.random.Generator) -> Array:
    design, probes = likelihood.design, likelihood.probes
    links = [real.link for real in design.reals if real.link]
    scatter = _SCATTER * np.array([LINKS.get(link, LINKS["logit"]).unit for link in links])
    spread = np.maximum(probes[1:].std(axis=1, keepdims=True), 1e-300)
    trends = (probes[1:] - probes[1:].mean(axis=1, keepdims=True)) / spread / len(probes)
    noise = rng.normal(size=(len(links), len(probes))) @ np.vstack([probes[:1], trends])
    # Reals that share a beta would average their noise away, so a random few decide for the rest.
    weights = np.exp(rng.normal(0, 2, len(links)))
    step = nearest_betas(
        design, probes, likelihood.scaling[0], scatter[:, None] * noise * design.link_units, weights
    )
    for _ in range(50):
        if np.all(likelihood.slack(centre + step) > 0):
            return centre + step
        step = 0.7 * step
    return centre


def retreat(likelihood: Likelihood, betas: Array) -> Array:
    """Return betas whose values are a little way in from the boundary, where the links have a slope again."""
    values = np.clip(likelihood.probed_values(betas), 0, 1)
    return _betas_for(likelihood, 0.95 * values + 0.05 * _start_values(likelihood))


def restarted(likelihood: Likelihood, betas: Array, reals: Array) -> Array:
    """Return betas that put these reals at their starting values, and move the others as little as can be."""
    design, probes = likelihood.design, likelihood.probes
    change = design.linear_predictors(design.from_effective(_start_values(likelihood)))
    change -= (design.matrix.layers @ betas).T @ probes
    change[~np.isin(np.arange(len(change)), reals)] = 0
    return betas + nearest_betas(design, probes, likelihood.scaling[0], change)


def _start_values(likelihood: Likelihood) -> Array:
    return np.tile(likelihood.design.starts, likelihood.probes.shape[1])


def _betas_for(likelihood: Likelihood, values: Array) -> Array:
    """Return the betas that come nearest, on the link scale, to effective values of shape (real, probe)."""
    design = likelihood.design
    wanted = design.linear_predictors(design.from_effective(values))
    return nearest_betas(design, likelihood.probes, likelihood.scaling[0], wanted)
