"""The priors of the random effects' standard deviations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from markpy.bayes.prior_keys import Claims
from markpy.estimate.likelihood import Likelihood
from markpy.spec.priors import Density

_EFFECT_SD = 1.5


@dataclass(frozen=True)
class Spread:
    """The prior of a random effect's standard deviation, or of its variance."""

    effect: str
    density: Density
    is_of_variance: bool = False
    is_default: bool = True


def spreads_of(likelihood: Likelihood, claims: Claims) -> Iterator[Spread]:
    design = likelihood.design
    for effect, levels in design.random_effects.items():
        if given := claims.effects.get(effect):
            given.require_range("a standard deviation or a variance", 0, math.inf)
            yield Spread(effect, given.density, given.is_of_variance, is_default=False)
        else:
            # A random slope is judged where its covariate is largest.
            largest = np.abs(design.unitless_layers[:, :, levels].sum(axis=2).T @ likelihood.probes).max()
            yield Spread(effect, Density("half_normal", (_EFFECT_SD / (largest or 1),)))
