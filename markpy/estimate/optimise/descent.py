"""Local minimisation by `scipy.optimize.minimize`.

The method is L-BFGS-B (Byrd et al. 1995), without bounds. scipy's BFGS takes about as many steps, but the
cost of each grows as the cube of the number of betas. Where a link can take a probability outside 0 to 1, the
last descent is by SLSQP (Kraft 1988), with those limits as constraints.

Both work in preconditioned coordinates x, where betas = start + directions @ x, and the columns of
`directions` are scaled so that the Hessian is near the identity.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TypeVar

import numpy as np

from markpy.estimate.optimise.objective import Evaluation, Objective, Penalty, Trial, stage_tolerance
from markpy.estimate.uncertainty.hessian import limit_normals
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array, central_differences
from markpy.numerics.lockstep import run_in_lockstep
from markpy.numerics.threads import single_threaded_blas

Result = TypeVar("Result")
Evaluate = Callable[[Trial], Evaluation]
ShouldStop = Callable[[Array, float], bool]
"""Called with the betas and -ln L after each iteration."""

# The number of recent steps from which L-BFGS-B estimates the Hessian.
_MEMORY = 60
# On the link scale. A longer step could throw a value out to where its link is flat.
_LONGEST_FIRST_STEP = 3.0
# If two iterations lower -ln L by less than this, only rounding error is left.
_STALLED = 1e-8
# How far outside 0 to 1 SLSQP may take a value on the way to a constrained optimum.
_ALLOWED_VIOLATION = 0.01
_REFIT_BARRIER = 3e-3


def run_searches(
    searches: Sequence[Callable[[Evaluate], Result]], objective: Callable[[list[Trial]], list[Evaluation]]
) -> list[Result]:
    """Run searches that use a `Minimiser` side by side, so that they share each pass of the likelihood."""
    with single_threaded_blas(), np.errstate(all="ignore"):
        if len(searches) == 1:
            return [searches[0](lambda trial: objective([trial])[0])]
        return run_in_lockstep(searches, objective)


@dataclass
class Minimiser:
    """A point that L-BFGS-B moves downhill. Each descent leaves a better preconditioner for the next."""

    betas: Array
    directions: Array
    """(beta, direction): a square root of the estimated inverse Hessian."""
    link_effects: Array
    """(row, beta): the effects of the betas on the link scale, where the first step's length is limited."""
    iterations: int = 0

    @property
    def ample_iterations(self) -> int:
        """More iterations than any descent needs, unless it is crawling along a ridge."""
        return 300 + 10 * self.directions.shape[1]

    def descend(
        self,
        penalty: Penalty,
        tolerance: float,
        max_iterations: float,
        evaluate: Evaluate,
        should_stop: ShouldStop | None = None,
    ) -> Evaluation:
        """Minimise until two iterations gain less than `tolerance`, and return the objective there.

        `max_iterations` limits `iterations`, which counts earlier descents too.
        """
        # Commands that fit nothing import this module too, and scipy takes half a second to load.
        from scipy.optimize import minimize

        start, at_start = self.betas, evaluate(Trial(self.betas, penalty))
        if not math.isfinite(at_start.penalised) or self.iterations >= max_iterations:
            return at_start
        gradient, gradient_tolerance = at_start.gradient @ self.directions, 1e-3 * math.sqrt(tolerance)
        if not np.linalg.norm(gradient) > gradient_tolerance:
            return at_start
        # L-BFGS-B's first step has length 1. Dividing x by `unit`, and the objective by its square, makes
        # that a Newton step, or a shortened one, and leaves the Hessian as it was.
        newton_length = np.abs(self.link_effects @ (self.directions @ gradient)).max()
        unit = float(np.linalg.norm(gradient) * min(_LONGEST_FIRST_STEP / newton_length, 1))
        basis = unit * self.directions
        iterates, latest = [at_start], (start, at_start)

        def objective(x: Array) -> tuple[float, Array]:
            nonlocal latest
            betas, iterate = start + basis @ x, iterates[-1]
            if len(iterates) == 1 and not x.any():
                return 0.0, gradient / unit
            predicted_fall = abs(float(iterate.gradient @ (betas - self.betas)))
            if not predicted_fall > 1e-15 * abs(iterate.penalised):
                raise _LostInRounding
            trial = evaluate(Trial(betas, penalty))
            if math.isfinite(trial.penalised):
                latest = betas, trial
                value, slopes = trial.penalised, trial.gradient
            else:
                # The line search can't interpolate to infinity. This parabola makes it try a quarter as far.
                value, slopes = iterate.penalised + predicted_fall, -3 * iterate.gradient
            return (value - at_start.penalised) / unit**2, slopes @ basis / unit**2

        def after_iteration(_x: Array) -> None:
            self.betas, iterate = latest
            self.iterations += 1
            iterates.append(iterate)
            if (
                (should_stop and should_stop(self.betas, iterate.value))
                or self.iterations >= max_iterations
                or (len(iterates) > 2 and iterates[-3].penalised - iterate.penalised < tolerance)
            ):
                raise StopIteration

        options = {
            "maxcor": _MEMORY,
            "gtol": gradient_tolerance / math.sqrt(len(gradient)) / unit,
            "ftol": 0,
            "maxiter": math.inf,
            "maxfun": math.inf,
        }
        with suppress(_LostInRounding, np.linalg.LinAlgError):
            result = minimize(
                objective,
                np.zeros(len(gradient)),
                jac=True,
                method="L-BFGS-B",
                callback=after_iteration,
                options=options,
            )
            if np.isfinite(root := np.linalg.cholesky(result.hess_inv.todense())).all():
                self.directions = self.directions @ root
        return iterates[-1]


class _LostInRounding(Exception):
    """The line search is trying steps too short to change the objective, and would waste many passes."""


def default_directions(likelihood: Likelihood) -> Array:
    """Return directions, (beta, direction), along which the curvature of -ln L is typically about 1."""
    directions, _ = likelihood.beta_directions
    return directions * math.sqrt(8 * directions.shape[1] / max(likelihood.encounters.count.sum(), 8))


def descend(likelihood: Likelihood, start: Array, directions: Array, should_stop: ShouldStop) -> Array:
    """Minimise -ln L, with no penalty, along these directions until only rounding error is left."""
    if likelihood.is_constrained:
        with single_threaded_blas():
            return _descend_by_slsqp(likelihood, start, directions, should_stop)
    minimiser = Minimiser(start, directions, likelihood.link_effects)
    run_searches(
        [partial(minimiser.descend, Penalty(), _STALLED, math.inf, should_stop=should_stop)],
        Objective(likelihood),
    )
    return minimiser.betas


def refit(likelihood: Likelihood, start: Array, max_iterations: int) -> Array:
    """Return the betas that maximise the likelihood near `start`, without the restarts and checks of a fit.

    With nothing to free a value that sticks where its link is flat, the descent begins behind a log barrier.
    """
    minimiser = Minimiser(start, default_directions(likelihood), likelihood.link_effects)
    if not likelihood.is_constrained:
        behind_barrier = partial(
            minimiser.descend,
            Penalty(_REFIT_BARRIER),
            stage_tolerance(likelihood, _REFIT_BARRIER),
            max_iterations,
        )
        run_searches([behind_barrier], Objective(likelihood))
    iterations = count(1)
    return descend(
        likelihood, minimiser.betas, minimiser.directions, lambda *_: next(iterations) > max_iterations
    )


def _descend_by_slsqp(
    likelihood: Likelihood, start: Array, directions: Array, should_stop: ShouldStop
) -> Array:
    from scipy.optimize import minimize

    baseline = likelihood.feasible_value(start, _ALLOWED_VIOLATION)
    if not math.isfinite(baseline):
        return start
    value, end = baseline, np.zeros(directions.shape[1])

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal value
        value, gradient = likelihood.value_and_gradient(start + directions @ x)
        if not math.isfinite(value) or np.any(slack(x) < -_ALLOWED_VIOLATION):
            # The line search can back away from a large value, but not from an infinite one.
            return 1 + abs(baseline), np.zeros(len(x))
        return value - baseline, directions.T @ gradient

    def slack(x: Array) -> Array:
        return likelihood.slack(start + directions @ x)

    def after_iteration(x: Array) -> None:
        nonlocal end
        end = x.copy()
        if should_stop(start + directions @ x, value):
            raise StopIteration

    constraints = {
        "type": "ineq",
        "fun": slack,
        "jac": lambda x: central_differences(slack, x, np.eye(len(x))),
    }
    # Older versions of SLSQP let the callback's StopIteration through.
    with np.errstate(all="ignore"), suppress(StopIteration):
        end = minimize(
            objective,
            np.zeros(directions.shape[1]),
            jac=True,
            callback=after_iteration,
            method="SLSQP",
            constraints=constraints,
            options={"ftol": 1e-10, "maxiter": 2000},
        ).x
    betas = within_limits(likelihood, start + directions @ end)
    return betas if likelihood.feasible_value(betas) <= likelihood.feasible_value(start) + _STALLED else start


def within_limits(likelihood: Likelihood, betas: Array) -> Array:
    """Project the betas back over any limit of 0 or 1 that they have just crossed, by Gauss-Newton steps."""
    directions, _ = likelihood.beta_directions
    for _attempt in range(10):
        slack = likelihood.slack(betas)
        if np.all(slack > -1e-14):
            break
        active = np.flatnonzero(slack < likelihood.boundary_width)
        normals = limit_normals(likelihood, betas, active) @ directions
        betas = betas + directions @ np.linalg.lstsq(normals, np.maximum(-slack[active], 0), rcond=1e-6)[0]
    return betas
