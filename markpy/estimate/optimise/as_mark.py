"""The choice, among optima that fit equally well, of the one that MARK would report.

MARK makes a single quasi-Newton descent, from the user's initial betas or else from 0. That decides which
class of a mixture is the first, and leaves at its start any beta that the likelihood doesn't depend on. RMark
leaves a beta of exactly 0 out of its count of parameters, so that changes AICc.
"""

from dataclasses import replace

import numpy as np

from markpy.estimate.optimise.maximise import Optimum, class_order, with_classes_renumbered
from markpy.estimate.optimise.starting_values import default_start, random_start
from markpy.estimate.uncertainty.hessian import hessian_at
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.numerics.threads import single_threaded_blas
from markpy.progress import Progress

# A gradient or a change in -ln L below this, per animal, is rounding.
_ROUNDING = 1e-12
_MAX_ITERATIONS = 500


def as_mark_finds_it(
    likelihood: Likelihood, optimum: Optimum, start: Array | None, progress: Progress
) -> Optimum:
    """Return an optimum that is as good, or this same object if MARK's would be no different."""
    betas = optimum.betas
    start = np.zeros(len(betas)) if start is None else start
    if len(order := class_order(likelihood, betas)) > 1:
        order_in_mark = class_order(likelihood, _plain_descent(likelihood, start))
        renumbered = with_classes_renumbered(
            likelihood, betas, np.take(order, np.argsort(order_in_mark)).tolist()
        )
        betas = betas if renumbered is None else renumbered
    if optimum.hessian.rank < len(betas):
        betas = _with_unused_betas_at_start(likelihood, betas, start)
    if np.array_equal(betas, optimum.betas):
        return optimum
    return replace(optimum, betas=betas, hessian=hessian_at(likelihood, betas, progress))


def _plain_descent(likelihood: Likelihood, start: Array) -> Array:
    """Descend by BFGS on the betas, with each design column scaled by its largest entry as in MARK."""
    from scipy.optimize import minimize

    entries = np.abs(likelihood.design.matrix.layers).max(axis=1).T * np.abs(likelihood.features).max(axis=1)
    scales = np.where(entries.any(axis=1), entries.max(axis=1), 1.0)

    def value_and_gradient(scaled: Array) -> tuple[float, Array]:
        value, gradient = likelihood.value_and_gradient(scaled / scales)
        return value, gradient / scales

    with np.errstate(all="ignore"), single_threaded_blas():
        options = {"maxiter": _MAX_ITERATIONS}
        return (
            minimize(value_and_gradient, start * scales, jac=True, method="BFGS", options=options).x / scales
        )


def _with_unused_betas_at_start(likelihood: Likelihood, betas: Array, start: Array) -> Array:
    """Reset the betas whose gradient is 0 at random points too, so that no descent would ever move them."""
    rng, centre = np.random.default_rng(1), default_start(likelihood)
    points = np.array([centre, random_start(likelihood, centre, rng), random_start(likelihood, centre, rng)])
    tolerance = _ROUNDING * likelihood.encounters.count.sum()
    is_unused = np.all(np.abs(likelihood.values_and_gradients(points)[1]) < tolerance, axis=0)
    reset = np.where(is_unused, start, betas)
    return reset if likelihood.feasible_value(reset) < likelihood.value(betas) + 100 * tolerance else betas
