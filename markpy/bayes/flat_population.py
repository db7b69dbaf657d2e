"""A flat prior on N, in place of 1/N. It is the only prior that can leave a posterior improper."""

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.bayes.laplace import approximate
from markpy.bayes.prior import Prior
from markpy.bayes.prior_keys import Claims
from markpy.bayes.target import Target
from markpy.design.parameters import COUNTS
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.terms import Term

# A mode with this many animals for each one seen is only where the search gave up.
_RUNAWAY = 1000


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

    def total(points: Array) -> Array:
        chances = likelihood.chance_recorded(points, likelihood.typical)
        return -anp.sum(anp.reshape(anp.log(chances), (len(points), -1)), axis=1)

    return likelihood.with_terms([*likelihood.terms, Term(total, 0)])


def require_a_mode(likelihood: Likelihood, prior: Prior, claims: Claims) -> None:
    """Refuse a flat prior under which the population runs off to infinity, and the chains after it."""
    of_counts = [own for real, own in claims.reals.items() if likelihood.design.reals[real].kind in COUNTS]
    given = next(
        (own for own in (claims.population, *of_counts) if own and own.density.family == "flat"), None
    )
    if given is None:
        return
    target = Target(with_flat_population(likelihood) if claims.population else likelihood, prior)
    target, modes, _ = approximate(target, np.random.default_rng(0))
    tables = likelihood.derived(target.prior.unpack(modes).betas[0])
    if any(np.any(own.estimate > _RUNAWAY * (own.seen + 1)) for own in tables if own.interval == "abundance"):
        raise given.error(
            "these data put no upper limit on N, so a flat prior gives no posterior. Use '1/N'."
        )
