"""The search for the maximum: explore, descend, polish, and check any boundary from inside."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from markpy.arrays import Array
from markpy.estimate.barrier_paths import LAST_BARRIER
from markpy.estimate.class_order import with_classes_in_order
from markpy.estimate.curvature import Curvature, distance_to_edge, measure_curvature
from markpy.estimate.descent import default_directions, descend, within_limits
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.restarts import Candidate, explore
from markpy.estimate.settings import Settings
from markpy.estimate.starts import default_start, restarted, retreat
from markpy.progress import Progress

# Two values of -ln L this close are the same optimum.
_SAME = 1e-5
# A value this near 0 or 1 may be there only because its link has gone flat.
_SUSPECT = 1e-3
_ATTEMPTS = 8


@dataclass(frozen=True)
class Optimum:
    betas: Array
    value: float
    """-ln L"""
    curvature: Curvature
    iterations: int
    """Of the start that led here."""
    others: tuple[Candidate, ...] = ()
    """Where each of the other starts stopped, best first."""


def maximise(
    likelihood: Likelihood, given: Array | None, is_alone: bool, settings: Settings, progress: Progress
) -> Optimum:
    """With `is_alone`, the `given` start is the only one, unless the settings ask for more."""
    search = _Search(likelihood, settings.max_iter, progress)
    if not search.can_go_on:
        return search.finish(default_start(likelihood) if given is None else given)
    from_given = None if given is None else search.finish(within_limits(likelihood, given))
    if from_given and (settings.starts == 1 or (is_alone and settings.starts is None)):
        return from_given

    starts = settings.starts and settings.starts - (given is not None)
    (first, *rest), point = explore(likelihood, starts, settings.seed, settings.max_iter, progress)
    if from_given and from_given.value < first.value:
        return replace(from_given, others=(first, *rest))
    if from_given:
        rest = sorted([*rest, Candidate(from_given.value, from_given.betas)], key=lambda other: other.value)
    search.iterations = point.iterations
    # SLSQP learns the curvature afresh, and what the barrier added to it would mislead.
    directions = None if likelihood.is_constrained else point.learnt_directions()
    renumbered = with_classes_in_order(likelihood, point.betas)
    optimum = search.finish(point.betas, directions) if renumbered is None else search.finish(renumbered)
    # The barrier kept the others from their optima by as much as it kept this one.
    lift = min(max(first.value - optimum.value, 0), LAST_BARRIER * len(likelihood.design.reals))
    others = (replace(other, value=max(other.value - lift, optimum.value)) for other in rest)
    return replace(optimum, others=tuple(others))


@dataclass
class _Search:
    likelihood: Likelihood
    max_iterations: int
    progress: Progress
    iterations: int = 0

    @property
    def can_go_on(self) -> bool:
        return self.iterations < self.max_iterations and self.likelihood.scaling[0].size > 0

    def finish(self, start: Array, directions: Array | None = None) -> Optimum:
        directions = default_directions(self.likelihood) if directions is None else directions
        betas, curvature = self.polish(self.descend(start, directions))
        for _ in range(_ATTEMPTS):
            better = self.from_inside(betas, curvature)
            if better is None and not curvature.is_converged:
                better = self.onward(betas, curvature)
            if better is None:
                break
            betas, curvature = self.polish(better)
        if self.can_go_on and (released := self.release_idle_values(betas)) is not None:
            released, there = self.polish(released)
            if there.is_converged or not curvature.is_converged:
                betas, curvature = released, there
        return Optimum(betas, self.likelihood.value(betas), curvature, self.iterations)

    def count(self, _betas: Array, value: float) -> bool:
        """Record an iteration, and return whether it is the last one allowed."""
        self.iterations += 1
        self.progress(f"Maximising: iteration {self.iterations}, -2lnL {2 * value:.4f}")
        return not self.can_go_on

    def descend(
        self, start: Array, directions: Array, is_enough: Callable[[Array], bool] = lambda _betas: False
    ) -> Array:
        if not self.can_go_on:
            return start
        return descend(
            self.likelihood, start, directions, lambda at, value: self.count(at, value) or is_enough(at)
        )

    def from_inside(self, betas: Array, curvature: Curvature) -> Array | None:
        """Search again from a little way in. A value belongs on the boundary only if it goes back there.

        This frees a value that is stuck where its link is flat. It also moves a confounded set off the end
        of its ridge, where one member would pass for a boundary estimate and the rest for good ones.
        """
        likelihood, distance = self.likelihood, self._distances(betas)
        suspect = distance < _SUSPECT
        if not (self.can_go_on and suspect.any()):
            return None
        value = likelihood.value(betas)

        def has_gone_back(point: Array) -> bool:
            is_back = np.all(self._distances(point)[suspect] < np.maximum(distance[suspect], likelihood.edge))
            return bool(is_back and value - _SAME < likelihood.value(point) < value + 0.01)

        other = self.descend(retreat(likelihood, betas), self._directions(curvature), has_gone_back)
        gain = value - likelihood.feasible_value(other)
        is_further_in = np.sum(self._distances(other) < _SUSPECT) < np.sum(suspect)
        return other if gain > _SAME or (gain > -_SAME and is_further_in) else None

    def release_idle_values(self, betas: Array) -> Array | None:
        """Put back at their starts the boundary values that make no difference, so that they don't count.

        Where nothing survives, movement is unknown, but the search pushes it to 0 or 1 on the way there.
        """
        likelihood, released = self.likelihood, None
        ceiling = likelihood.value(betas) + _SAME
        on_edge = distance_to_edge(likelihood.probed_values(betas)).min(axis=1) <= likelihood.edge
        for reals in likelihood.design.sets_and_singles:
            if np.any(on_edge[reals] & ~likelihood.design.is_constant[reals]):
                trial = restarted(likelihood, betas, reals)
                if likelihood.feasible_value(trial) < ceiling:
                    betas = released = trial
        return released

    def onward(self, betas: Array, curvature: Curvature) -> Array | None:
        """Go on from a point that is not a maximum, such as the saddle that a symmetric start leads to."""
        if not self.can_go_on:
            return None
        start = betas if curvature.is_maximum else betas + 0.05 * curvature.axes[:, 0]
        other = self.descend(start, self._directions(curvature))
        return other if self.likelihood.feasible_value(other) < self.likelihood.value(betas) else None

    def _directions(self, curvature: Curvature) -> Array:
        """Use the curvature already measured, which saves most of the iterations."""
        if curvature.blocked:
            return default_directions(self.likelihood)
        return np.hstack([curvature.axes / np.sqrt(np.maximum(np.abs(curvature.bends), 10)), curvature.held])

    def _distances(self, betas: Array) -> Array:
        return distance_to_edge(self.likelihood.probed_values(betas)[~self.likelihood.design.is_constant])

    def polish(self, betas: Array) -> tuple[Array, Curvature]:
        """Finish with Newton steps, which use the gradient alone and so go on where -ln L is all rounding."""
        likelihood = self.likelihood
        curvature = measure_curvature(likelihood, betas, self.progress)
        for _ in range(_ATTEMPTS):
            if not self.can_go_on:
                break
            stepped = self._shortened(betas, curvature.newton_step, allowed_rise=1e-8)
            if (slide := curvature.flat_step).any():
                start = betas if stepped is None else stepped
                slid = self._shortened(start, slide, allowed_rise=-1e-10)
                stepped = stepped if slid is None else slid
            if stepped is None:
                break
            self.iterations += 1
            betas = stepped
            if curvature.is_settled:
                break
            curvature = measure_curvature(likelihood, betas, self.progress)
        return betas, curvature

    def _shortened(self, betas: Array, step: Array, allowed_rise: float) -> Array | None:
        """Just off the boundary a link bends so much that a whole step can overshoot."""
        likelihood, ceiling = self.likelihood, self.likelihood.value(betas) + allowed_rise
        trials = (within_limits(likelihood, betas + share * step) for share in (1, 0.3, 0.1, 0.03))
        return next((trial for trial in trials if likelihood.feasible_value(trial) < ceiling), None)
