"""The log posterior density and its gradient, at several points in one pass."""

from dataclasses import dataclass
from functools import cached_property

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.bayes.prior import Prior
from markpy.bayes.prior_keys import Claims
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.terms import Term


@dataclass(frozen=True)
class Target:
    likelihood: Likelihood
    prior: Prior

    def __call__(self, points: Array, within_limits: bool = True) -> tuple[Array, Array]:
        """From (point, position). Where the density is 0, its log is minus infinity and its gradient 0."""
        with np.errstate(all="ignore"):
            betas, _, log_prior, gradient = self.prior.unpack(points)
            values, slopes = self.likelihood.values_and_gradients(betas)
            logs, gradients = log_prior - values, gradient(-slopes)
            is_possible = np.isfinite(logs) & np.isfinite(gradients).all(axis=1)
            if within_limits and self._is_constrained and not self._is_inside(betas):
                is_possible &= list(map(self._is_inside, betas))
        return np.where(is_possible, logs, -np.inf), np.where(is_possible[:, None], gradients, 0.0)

    @cached_property
    def _is_constrained(self) -> bool:
        return self.likelihood.is_constrained

    def _is_inside(self, betas: Array) -> bool:
        return bool(np.all(self.likelihood.slack(betas) >= 0))


def has_flat_population(likelihood: Likelihood, claims: Claims) -> bool:
    """Whether a likelihood that is conditional on detection has a flat prior on N, in place of 1/N."""
    given = claims.population
    if given is None or given.density.family != "flat":
        return False
    groups = likelihood.histories.group
    if len(np.unique(groups)) < len(groups):
        raise given.error(
            "a flat prior needs one chance of detection for each group, but covariates or dots give the "
            "animals their own. Use '1/N'."
        )
    return True


def with_flat_population(likelihood: Likelihood) -> Likelihood:
    """Summing N out then leaves a factor 1/p* for each group."""
    model, groups = likelihood.model, likelihood.typical

    def total(points: Array) -> Array:
        units = groups.repeated(len(points))
        chances = model.chance_recorded(model.chain(likelihood.cells(points, groups), units), units)
        return -anp.sum(anp.reshape(anp.log(chances), (len(points), -1)), axis=1)

    return likelihood.with_terms([*likelihood.terms, Term(total, 0)])
