"""The function that is minimised: -ln L plus penalty terms, with its gradient, at several points in one pass.

There are two penalties (Nocedal and Wright 2006). A log barrier keeps the real
parameters off the boundary, and a quadratic penalty holds one quantity near a target for a profile.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.progress import quietly

Quantities = Callable[[Array, Array], Array]
"""Maps points, (point, beta), and a quantity's index for each, to those quantities. Uses autograd.numpy."""

# Rounding can put a value exactly on 0 or 1, where the barrier must stay finite.
_ROUNDING = 1e-13


class Penalty(NamedTuple):
    """The terms that are added to -ln L."""

    barrier_weight: float = 0.0
    """The multiplier of the log barrier, which is the sum of -ln(v (1 - v)) over the real values v."""
    quadratic_weight: float = 0.0
    """The multiplier of (quantity - target)² / 2."""
    quantity_index: int = 0
    target: float = 0.0


class Trial(NamedTuple):
    """A request for the objective at one point."""

    betas: Array
    penalty: Penalty


class Evaluation(NamedTuple):
    penalised: float
    """-ln L plus the penalty. It is infinite where either is undefined."""
    gradient: Array
    """The gradient of `penalised` with respect to the betas."""
    value: float
    """-ln L alone."""
    quantity: float = 0.0
    """The quantity that the quadratic penalty acts on."""


@dataclass(frozen=True)
class Objective:
    likelihood: Likelihood
    quantities: Quantities | None = None
    on_batch: Callable[[int], None] = quietly
    """Called with the number of trials in each batch, which is the number of searches still running."""

    def __call__(self, trials: list[Trial]) -> list[Evaluation]:
        self.on_batch(len(trials))
        size = self.likelihood.points_per_pass
        return [
            evaluation
            for start in range(0, len(trials), size)
            for evaluation in self._one_pass(trials[start : start + size])
        ]

    def _one_pass(self, trials: list[Trial]) -> list[Evaluation]:
        points = np.array([trial.betas for trial in trials])
        barrier_weight, quadratic_weight, index, target = np.array([trial.penalty for trial in trials]).T
        values, gradients = self.likelihood.values_and_gradients(points)
        penalised, quantity = values, np.zeros(len(points))
        with np.errstate(all="ignore"):
            if np.any(barrier_weight):
                barriers, barrier_gradients = self._log_barrier(points)
                penalised = penalised + barrier_weight * barriers
                gradients = gradients + barrier_weight[:, None] * barrier_gradients
            if self.quantities is not None:
                pull_back, quantity = make_vjp(self.quantities)(points, index.astype(np.intp))
                penalty_slope = quadratic_weight * (quantity - target)
                penalised = penalised + penalty_slope * (quantity - target) / 2
                gradients = gradients + pull_back(penalty_slope)
        penalised = np.where(np.isfinite(penalised) & np.isfinite(gradients).all(axis=1), penalised, math.inf)
        return list(map(Evaluation, penalised.tolist(), gradients, values.tolist(), quantity.tolist()))

    def _log_barrier(self, points: Array) -> tuple[Array, Array]:
        """Return the log barrier at each point, (point,), and its gradient, (point, beta)."""
        likelihood, design = self.likelihood, self.likelihood.design
        # Where the links don't keep values in range the barrier does, so it must see every animal.
        features = likelihood.features if likelihood.is_constrained else likelihood.representative_features
        values, pull_back = design.values_and_vjp(points, features)
        unit_values, is_free = design.to_unit_scale(values), ~design.is_constant[:, None]
        distances = np.where(is_free, unit_values * (1 - unit_values) + _ROUNDING, 1.0)
        slopes = is_free * (2 * unit_values - 1) / distances * design.unit_scale_derivatives(values)
        barriers, gradients = _barrier_of(distances, len(points)), pull_back(slopes / features.shape[1])
        if design.clogit_sets:
            # A tie is a boundary too, where the link is as flat as at 0 or 1.
            rises, pull_back = design.of_rises.values_and_vjp(points, features)
            higher, slopes = design.neighbours[1], np.zeros(rises.shape)
            slopes[higher] = -1 / rises[higher]
            barriers = barriers + _barrier_of(rises[higher], len(points))
            gradients = gradients + pull_back(slopes / features.shape[1])
        if likelihood.model.has_constraints:
            pull_back, model_barriers = make_vjp(
                lambda betas: _barrier_of(likelihood.model_slack(betas) + _ROUNDING, len(points))
            )(points)
            barriers, gradients = barriers + model_barriers, gradients + pull_back(np.ones(len(points)))
        return barriers, gradients


def _barrier_of(distances: Array, point_count: int) -> Array:
    """Sum -ln(distance) over limits and average over patterns: (limit, point * pattern) to (point,)."""
    return -anp.mean(anp.reshape(anp.sum(anp.log(distances), axis=0), (point_count, -1)), axis=1)


def stage_tolerance(likelihood: Likelihood, barrier_weight: float) -> float:
    """Return the gain in the objective at which a descent behind this barrier can stop."""
    # Two clogit values that are nearly tied move apart slowly at first, so the descent must not stop early.
    return barrier_weight / (1000 if likelihood.design.clogit_sets else 10)


def barrier_weights(first: float, last: float) -> list[float]:
    """Return weights that fall at most tenfold at a time, so that values near the boundary can follow."""
    steps = max(math.ceil(math.log10(first / last)), 0)
    return np.geomspace(last, first, steps + 1)[::-1].tolist()
