"""The maximum by the quickest route, which is accepted only if the animals' own likelihood bears it out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.estimate.covariate_grid import on_grids
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import Optimum, maximise
from markpy.estimate.restarts import SAME_OPTIMUM
from markpy.estimate.settings import Settings
from markpy.models.derived import Derived
from markpy.progress import Progress

# How far a grid may be out: in -ln L, in the estimates as a share of their errors, and in a derived value.
_VALUE_ERROR = 1e-6
_SHIFT = 1e-5
_RELATIVE_ERROR = 1e-8


class Solution(NamedTuple):
    likelihood: Likelihood
    """One that is right near the optimum, to take slopes from."""
    optimum: Optimum
    derived: list[Derived]


def solve(
    exact: Likelihood, given: Array | None, is_alone: bool, settings: Settings, progress: Progress
) -> Solution:
    """The arguments are those of `maximise`."""
    near: Optimum | None = None

    def maximum_of(likelihood: Likelihood) -> Optimum:
        if near is None:
            return maximise(likelihood, given, is_alone, settings, progress)
        found = maximise(likelihood, near.betas, True, replace(settings, starts=1), progress)
        return replace(found, iterations=near.iterations + found.iterations, others=near.others)

    for grid in on_grids(exact):
        optimum = maximum_of(grid)
        progress("Checking against each animal's own covariates")
        value, gradient = exact.value_and_gradient(optimum.betas)
        if _has_same_optimum(grid, optimum, value, gradient):
            derived = exact.derived(optimum.betas)
            if all(map(_is_same, derived, grid.derived(optimum.betas))):
                return Solution(grid, replace(optimum, value=value), derived)
        # A grid that is nearly right has compared the starts well enough.
        is_near = abs(value - optimum.value) < SAME_OPTIMUM / 2 and optimum.curvature.is_converged
        near = optimum if is_near else None
    optimum = maximum_of(exact)
    return Solution(exact, optimum, exact.derived(optimum.betas))


def _has_same_optimum(grid: Likelihood, optimum: Optimum, value: float, gradient: Array) -> bool:
    curvature = optimum.curvature
    errors = np.where(curvature.flat, 1.0, np.sqrt(np.abs(curvature.variances)))
    shifts = (gradient - grid.value_and_gradient(optimum.betas)[1]) @ np.hstack(
        [curvature.axes * errors, curvature.held]
    )
    return abs(value - optimum.value) < _VALUE_ERROR and bool(np.linalg.norm(shifts) < _SHIFT)


def _is_same(exact: Derived, on_grid: Derived) -> bool:
    return np.allclose(on_grid.estimate, exact.estimate, rtol=_RELATIVE_ERROR, atol=0, equal_nan=True)
