"""One descent to the bottom: by BFGS, or by SLSQP where the links don't keep probabilities in range."""

import math
from typing import Any

import numpy as np

from markpy.arrays import Array, central_differences
from markpy.estimate.curvature import limit_normals
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import Penalty, run_together
from markpy.estimate.objective import Objective
from markpy.estimate.quasi_newton import QuasiNewton, ShouldStop

# A fall in -ln L over two iterations that means only rounding error is left.
_STALLED = 1e-8
# How far outside 0-1 a value may stray on the way to a constrained optimum.
_TRESPASS = 0.01


def default_directions(likelihood: Likelihood) -> Array:
    """Directions along which the curvature of -ln L is typically about 1."""
    directions, _ = likelihood.scaling
    return directions * math.sqrt(8 * directions.shape[1] / max(likelihood.encounters.count.sum(), 8))


def descend(likelihood: Likelihood, start: Array, directions: Array, should_stop: ShouldStop) -> Array:
    """Minimise -ln L along the columns of `directions`, until only rounding error is left."""
    if likelihood.is_constrained:
        return _descend_within_limits(likelihood, start, directions, should_stop)
    point = QuasiNewton(start, directions, likelihood.link_effects)
    run_together([point.descend(Penalty(), _STALLED, should_stop=should_stop)], Objective(likelihood))
    return point.betas


def _descend_within_limits(
    likelihood: Likelihood, start: Array, directions: Array, should_stop: ShouldStop
) -> Array:
    # scipy takes longer to import than most fits take to run.
    from scipy.optimize import minimize

    baseline = likelihood.feasible_value(start, _TRESPASS)
    if not math.isfinite(baseline):
        return start

    def objective(step: Array) -> tuple[float, Array]:
        value, gradient = likelihood.value_and_gradient(start + directions @ step)
        if not math.isfinite(value) or np.any(slack(step) < -_TRESPASS):
            # A line search can back away from a finite wall, but not from an infinite one.
            return 1 + abs(baseline), np.zeros(len(step))
        return value - baseline, directions.T @ gradient

    def slack(step: Array) -> Array:
        return likelihood.slack(start + directions @ step)

    def after_iteration(intermediate_result: Any) -> None:
        if should_stop(start + directions @ intermediate_result.x, baseline + intermediate_result.fun):
            raise StopIteration

    limits = {
        "type": "ineq",
        "fun": slack,
        "jac": lambda step: central_differences(slack, step, np.eye(len(step))),
    }
    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            np.zeros(directions.shape[1]),
            jac=True,
            callback=after_iteration,
            method="SLSQP",
            constraints=limits,
            options={"ftol": 1e-10, "maxiter": 2000},
        )
    betas = within_limits(likelihood, start + directions @ found.x)
    return betas if likelihood.feasible_value(betas) <= likelihood.feasible_value(start) + _STALLED else start


def within_limits(likelihood: Likelihood, betas: Array) -> Array:
    """Step back over any limit of 0 or 1 that the betas have just crossed."""
    directions, _ = likelihood.scaling
    for _attempt in range(10):
        slack = likelihood.slack(betas)
        if np.all(slack > -1e-14):
            break
        active = np.flatnonzero(slack < likelihood.edge)
        normals = limit_normals(likelihood, betas, active) @ directions
        betas = betas + directions @ np.linalg.lstsq(normals, np.maximum(-slack[active], 0), rcond=1e-6)[0]
    return betas
