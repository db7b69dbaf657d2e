"""Chains by the quickest route, which is accepted only if the animals' own likelihood bears it out."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.bayes.laplace import approximate
from markpy.bayes.nuts import Chains, run_chains
from markpy.bayes.prior import Prior
from markpy.bayes.settings import SamplerSettings
from markpy.bayes.target import Target
from markpy.estimate.covariate_grid import on_grids
from markpy.estimate.likelihood import Likelihood
from markpy.progress import Steps

# Of the log density, between any two points tried. No probability then changes by more than this share.
_GRID_ERROR = 1e-3
_TRIED = 10


def chains_of(
    exact: Likelihood,
    adjust: Callable[[Likelihood], Likelihood],
    prior: Prior,
    settings: SamplerSettings,
    rng: np.random.Generator,
    steps: Steps,
) -> Chains:
    """`adjust` adds a term to a likelihood, or takes one away."""

    def agrees(grid: Likelihood, betas: Array) -> bool:
        gaps = np.array([grid.value(own) - exact.value(own) for own in betas])
        return bool(np.isfinite(gaps).all() and np.ptp(gaps) < _GRID_ERROR)

    for grid in on_grids(exact, settings.chains):
        steps("Finding the mode")
        approximation = approximate(Target(adjust(grid), prior), rng)
        if agrees(grid, approximation.target.prior.unpack(approximation.scattered(_TRIED, rng)).betas):
            chains = run_chains(approximation, settings, rng, steps("Sampling"))
            betas = np.concatenate(chains.betas)
            # A polynomial fails first where a slope is steepest.
            if agrees(grid, betas[np.unique([betas.argmin(axis=0), betas.argmax(axis=0)])]):
                return chains
    steps("Finding the mode")
    return run_chains(approximate(Target(adjust(exact), prior), rng), settings, rng, steps("Sampling"))
