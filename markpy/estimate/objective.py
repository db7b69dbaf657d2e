"""-ln L with each search's penalty, and its gradient, at several points in one pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from markpy.arrays import Array
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import Outcome, Trial
from markpy.progress import quietly

Measure = Callable[[Array, Array], Array]
"""From points, (point, beta), and which measure each wants, to those measures. In autograd.numpy."""

# Rounding can put a value exactly on 0 or 1, where the barrier must stay finite.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Objective:
    likelihood: Likelihood
    measure: Measure | None = None
    on_pass: Callable[[int], None] = quietly
    """Told how many searches are still running."""

    def __call__(self, trials: list[Trial]) -> list[Outcome]:
        self.on_pass(len(trials))
        size = self.likelihood.points_per_pass
        return [
            outcome
            for at in range(0, len(trials), size)
            for outcome in self._outcomes(trials[at : at + size])
        ]

    def _outcomes(self, trials: list[Trial]) -> list[Outcome]:
        points = np.array([trial.betas for trial in trials])
        barrier, stiffness, measure, centre = np.array([trial.penalty for trial in trials]).T
        values, gradients = self.likelihood.values_and_gradients(points)
        totals, measured = values, np.zeros(len(points))
        with np.errstate(all="ignore"):
            if np.any(barrier):
                heights, slopes = self._barrier(points)
                totals = totals + barrier * heights
                gradients = gradients + barrier[:, None] * slopes
            if self.measure is not None:
                pull_back, measured = make_vjp(self.measure)(points, measure.astype(np.intp))
                force = stiffness * (measured - centre)
                totals = totals + force * (measured - centre) / 2
                gradients = gradients + pull_back(force)
        totals = np.where(np.isfinite(totals) & np.isfinite(gradients).all(axis=1), totals, math.inf)
        return list(map(Outcome, totals.tolist(), gradients, values.tolist(), measured.tolist()))

    def _barrier(self, points: Array) -> tuple[Array, Array]:
        """Return each point's height and its gradient."""
        likelihood, design = self.likelihood, self.likelihood.design
        # Where the links don't keep values in range the barrier does, so it must see every animal.
        features = likelihood.features if likelihood.is_constrained else likelihood.probes
        values, pull_back = design.values_and_pull_back(points, features)
        squashed, moves = design.squashed(values), ~design.is_constant[:, None]
        distances = np.where(moves, squashed * (1 - squashed) + _ROUNDING, 1.0)
        slopes = moves * (2 * squashed - 1) / distances * design.squashing_slopes(values)
        heights, gradients = _height(distances, len(points)), pull_back(slopes / features.shape[1])
        if likelihood.model.has_limits:
            pull_back, own = make_vjp(
                lambda at: _height(likelihood.model_slack(at) + _ROUNDING, len(points))
            )(points)
            heights, gradients = heights + own, gradients + pull_back(np.ones(len(points)))
        return heights, gradients


def _height(distances: Array, points: int) -> Array:
    """From (limit, unit) to (point,)."""
    return -anp.mean(anp.reshape(anp.sum(anp.log(distances), axis=0), (points, -1)), axis=1)


def falling_barriers(first: float, last: float) -> list[float]:
    """Steps of at most tenfold, which a value near the boundary can follow without being left behind."""
    steps = max(math.ceil(math.log10(first / last)), 0)
    return np.geomspace(last, first, steps + 1)[::-1].tolist()
