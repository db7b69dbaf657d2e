"""The log posterior density and its gradient, at several points in one pass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.bayes.prior import Prior
from markpy.estimate.likelihood import Likelihood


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
