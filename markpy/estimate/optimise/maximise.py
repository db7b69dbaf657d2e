"""The maximum-likelihood estimate.

1. Descents from several starts, behind a log barrier, find the best local optimum (`restarts.py`).
2. The best start goes on without the barrier (`descent.py`).
3. Newton steps finish, and give the Hessian.
4. If any value is near 0 or 1, or tied in a clogit set, the descent is repeated from a little way inside.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from markpy.design.inverse import least_squares_betas
from markpy.estimate.optimise.descent import default_directions, descend, within_limits
from markpy.estimate.optimise.restarts import LAST_BARRIER, Candidate, multistart
from markpy.estimate.optimise.starting_values import default_start, moved_off_boundary, with_reals_reset
from markpy.estimate.uncertainty.hessian import Hessian, distance_to_boundary_or_tie, hessian_at
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.progress import Progress
from markpy.results.fit_settings import Settings

# Two fully converged values of -ln L this close fit equally well.
_SAME_VALUE = 1e-5
# Renumbering a mixture's classes may change -ln L by this much, through rounding.
_RENUMBERING_ERROR = 1e-6
# A value this near 0 or 1 may be there only because its link has gone flat.
_NEAR_BOUNDARY = 1e-3
_ATTEMPTS = 8


@dataclass(frozen=True)
class Optimum:
    betas: Array
    value: float
    """-ln L"""
    hessian: Hessian
    iterations: int
    """The number of iterations taken by the start that led here."""
    others: tuple[Candidate, ...] = ()
    """Where each of the other starts stopped, best first."""


def maximise(
    likelihood: Likelihood, start: Array | None, is_only_start: bool, settings: Settings, progress: Progress
) -> Optimum:
    """Maximise the likelihood from the usual starts, and from the user's `start` if there is one.

    With `is_only_start`, the user's start replaces the usual ones, unless the settings ask for more.
    """
    search = _LocalSearch(likelihood, settings.max_iter, progress)
    if not search.can_go_on:
        return search.finish(default_start(likelihood) if start is None else start)
    from_user = None if start is None else search.finish(within_limits(likelihood, start))
    if from_user and (settings.starts == 1 or (is_only_start and settings.starts is None)):
        return from_user

    starts = settings.starts and settings.starts - (start is not None)
    (best, *rest), minimiser = multistart(likelihood, starts, settings.seed, settings.max_iter, progress)
    if from_user and from_user.value < best.value:
        return replace(from_user, others=(best, *rest))
    if from_user:
        rest = sorted([*rest, Candidate(from_user.value, from_user.betas)], key=lambda other: other.value)
    search.iterations = minimiser.iterations
    # The barrier's share of the estimated Hessian would mislead SLSQP, so that starts afresh.
    directions = None if likelihood.is_constrained else minimiser.directions
    renumbered = with_classes_in_order(likelihood, minimiser.betas)
    optimum = search.finish(minimiser.betas, directions) if renumbered is None else search.finish(renumbered)
    # The barrier kept the other starts from their optima by about as much as it kept this one.
    barrier_gap = min(max(best.value - optimum.value, 0), LAST_BARRIER * len(likelihood.design.reals))
    others = (replace(other, value=max(other.value - barrier_gap, optimum.value)) for other in rest)
    return replace(optimum, others=tuple(others))


def with_classes_in_order(likelihood: Likelihood, betas: Array) -> Array | None:
    """Undo label switching: return the betas of the same fit with its mixture classes in the model's order.

    Any order fits as well, but fits can be averaged only if they agree. The result is None if the classes are
    in order already, or if the design does not treat them alike.
    """
    return with_classes_renumbered(likelihood, betas, class_order(likelihood, betas))


def class_order(likelihood: Likelihood, betas: Array) -> list[int]:
    model = likelihood.model
    return model.type.heterogeneity.class_order(model, likelihood.cells(betas, likelihood.typical))


def with_classes_renumbered(likelihood: Likelihood, betas: Array, order: list[int]) -> Array | None:
    """Return the betas of the same fit with class `order[i]` as class i, or None if that changes nothing.

    It is None too if the design can't give that fit.
    """
    model, design, representatives = likelihood.model, likelihood.design, likelihood.representative_features
    if order == sorted(order):
        return None
    source = np.arange(len(design.reals))
    for parameter in model.parameters:
        if "mixture" in parameter.axes:
            reals, grid = design.real_of_cell[parameter.name], np.zeros(parameter.shape, dtype=np.intp)
            grid[parameter.exists] = reals
            source[reals] = parameter.per_cell(grid.take(order, axis=parameter.axis("mixture")))
    wanted = design.linear_predictors(design.values(betas, representatives)[source])
    change = wanted - (design.matrix.layers @ betas).T @ representatives
    renumbered = betas + least_squares_betas(design, representatives, likelihood.beta_directions[0], change)
    is_same_fit = abs(likelihood.feasible_value(renumbered) - likelihood.value(betas)) < _RENUMBERING_ERROR
    return renumbered if is_same_fit else None


@dataclass
class _LocalSearch:
    """The steps from one point to a checked optimum, within one budget of iterations."""

    likelihood: Likelihood
    max_iterations: int
    progress: Progress
    iterations: int = 0

    @property
    def can_go_on(self) -> bool:
        return self.iterations < self.max_iterations and self.likelihood.beta_directions[0].size > 0

    def finish(self, start: Array, directions: Array | None = None) -> Optimum:
        directions = default_directions(self.likelihood) if directions is None else directions
        betas, hessian = self.newton_polish(self.descend(start, directions))
        for _ in range(_ATTEMPTS):
            better = self._retry_from_inside(betas, hessian)
            if better is None and not hessian.is_converged:
                better = self._resume(betas, hessian)
            if better is None:
                break
            betas, hessian = self.newton_polish(better)
        if self.can_go_on and (reset := self._reset_irrelevant_values(betas)) is not None:
            reset, reset_hessian = self.newton_polish(reset)
            if reset_hessian.is_converged or not hessian.is_converged:
                betas, hessian = reset, reset_hessian
        return Optimum(betas, self.likelihood.value(betas), hessian, self.iterations)

    def descend(
        self, start: Array, directions: Array, is_enough: Callable[[Array], bool] = lambda _betas: False
    ) -> Array:
        def should_stop(betas: Array, value: float) -> bool:
            self.iterations += 1
            self.progress(f"Maximising: iteration {self.iterations}, -2lnL {2 * value:.4f}")
            return not self.can_go_on or is_enough(betas)

        return descend(self.likelihood, start, directions, should_stop) if self.can_go_on else start

    def newton_polish(self, betas: Array) -> tuple[Array, Hessian]:
        """Take Newton steps. They use only gradients, so they work where changes in -ln L are rounding."""
        hessian = hessian_at(self.likelihood, betas, self.progress)
        for _ in range(_ATTEMPTS):
            if not self.can_go_on:
                break
            stepped = self._backtrack(betas, hessian.newton_step, allowed_rise=1e-8)
            if (step := hessian.inflection_step).any():
                further = self._backtrack(betas if stepped is None else stepped, step, allowed_rise=-1e-10)
                stepped = stepped if further is None else further
            if stepped is None:
                break
            self.iterations += 1
            betas = stepped
            if hessian.is_gradient_negligible:
                break
            hessian = hessian_at(self.likelihood, betas, self.progress)
        return betas, hessian

    def _backtrack(self, betas: Array, step: Array, allowed_rise: float) -> Array | None:
        """Take as much of the step as goes downhill. Near the boundary, all of it can overshoot."""
        likelihood, ceiling = self.likelihood, self.likelihood.value(betas) + allowed_rise
        trials = (within_limits(likelihood, betas + share * step) for share in (1, 0.3, 0.1, 0.03))
        return next((trial for trial in trials if likelihood.feasible_value(trial) < ceiling), None)

    def _retry_from_inside(self, betas: Array, hessian: Hessian) -> Array | None:
        """Descend again from inside the boundary. A value belongs on the boundary only if it goes back there.

        This frees a value that is stuck where its link is flat. It also moves a confounded set off the end
        of its ridge, where one member would pass for a boundary estimate and the rest for good ones. The
        result is None unless the new point fits better, or as well with fewer values near the boundary.
        """
        likelihood, distances = self.likelihood, self._boundary_distances(betas)
        is_near = distances < _NEAR_BOUNDARY
        if not (self.can_go_on and is_near.any()):
            return None
        value, as_near = likelihood.value(betas), np.maximum(distances[is_near], likelihood.boundary_width)

        def has_gone_back(point: Array) -> bool:
            is_back = np.all(self._boundary_distances(point)[is_near] < as_near)
            return bool(is_back and value - _SAME_VALUE < likelihood.value(point) < value + 0.01)

        retried = self.descend(
            moved_off_boundary(likelihood, betas), self._preconditioner(hessian), has_gone_back
        )
        gain = value - likelihood.feasible_value(retried)
        is_further_in = np.sum(self._boundary_distances(retried) < _NEAR_BOUNDARY) < np.sum(is_near)
        return retried if gain > _SAME_VALUE or (gain > -_SAME_VALUE and is_further_in) else None

    def _resume(self, betas: Array, hessian: Hessian) -> Array | None:
        """Descend from a point that has not converged, such as the saddle that a symmetric start leads to."""
        if not self.can_go_on:
            return None
        # The first eigenvector has the most negative eigenvalue, so it leads off a saddle.
        start = betas if hessian.is_positive_definite else betas + 0.05 * hessian.eigenvectors[:, 0]
        resumed = self.descend(start, self._preconditioner(hessian))
        return resumed if self.likelihood.feasible_value(resumed) < self.likelihood.value(betas) else None

    def _reset_irrelevant_values(self, betas: Array) -> Array | None:
        """Put boundary values that don't affect the fit back at their starts, so that they are not counted.

        For example, movement from a state that nothing survives is unknown, but the search pushes it to 0 or
        1 on the way there. The result is None if there are no such values.
        """
        likelihood, reset = self.likelihood, None
        ceiling = likelihood.value(betas) + _SAME_VALUE
        on_boundary = distance_to_boundary_or_tie(likelihood, betas).min(axis=1) <= likelihood.boundary_width
        for reals in likelihood.design.sets_and_singles:
            if np.any(on_boundary[reals] & ~likelihood.design.is_constant[reals]):
                trial = with_reals_reset(likelihood, betas, reals)
                if likelihood.feasible_value(trial) < ceiling:
                    betas = reset = trial
        return reset

    def _preconditioner(self, hessian: Hessian) -> Array:
        """Return directions scaled by the Hessian already measured, which saves most of the iterations."""
        if hessian.active_constraints:
            return default_directions(self.likelihood)
        scaled = hessian.eigenvectors / np.sqrt(np.maximum(np.abs(hessian.eigenvalues), 10))
        return np.hstack([scaled, hessian.boundary_directions])

    def _boundary_distances(self, betas: Array) -> Array:
        return distance_to_boundary_or_tie(self.likelihood, betas)[~self.likelihood.design.is_constant]
