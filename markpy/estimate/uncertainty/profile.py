"""Profile-likelihood confidence limits, found by a quadratic penalty method (Nocedal and Wright 2006).

A quadratic penalty draws the quantity towards a target while -ln L is minimised. Wherever that minimum lies,
it is a point of the profile, so only the target has to be adjusted until -ln L has risen to the cut-off.
Quantities are penalised as angles, arcsin(sqrt(v)), for which 0 and 1 are a finite way off and the profile is
close to a parabola. As in the fit, a falling log barrier keeps the other values from sticking on the
boundary.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product

import autograd.numpy as anp
import numpy as np

from markpy.estimate.optimise.descent import Evaluate, Minimiser, default_directions, run_searches
from markpy.estimate.optimise.maximise import Optimum
from markpy.estimate.optimise.objective import (
    Objective,
    Penalty,
    Quantities,
    barrier_weights,
    stage_tolerance,
)
from markpy.estimate.optimise.restarts import SAME_OPTIMUM
from markpy.estimate.optimise.starting_values import default_start, moved_off_boundary
from markpy.estimate.uncertainty.hessian import distance_to_boundary_or_tie
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.progress import Progress

_LAST_BARRIER = 1e-6
# The most targets that are tried at each stage of the barrier.
_MOST_TARGETS = 30
# If a target this far away doesn't bring -ln L to the cut-off, the model lets the quantity go no further.
_FURTHEST_TARGET = 1e4
_MOST_OTHER_OPTIMA = 4
_LIMITS_AT_ONCE = 128


@dataclass(frozen=True)
class _Origin:
    """A local optimum within the cut-off, from which limits are sought."""

    betas: Array
    value: float
    """-ln L"""
    interior_betas: Array
    """A nearby point that is off the boundary, so that every value can move."""
    directions: Array
    """(beta, direction): the preconditioner at `interior_betas`."""
    barrier_weights: list[float]


@dataclass
class Profiler:
    likelihood: Likelihood
    optimum: Optimum
    rise: float
    """How far -ln L is above its minimum at a confidence limit."""
    progress: Progress
    lowest_seen: float = field(default=math.inf, init=False)
    """The lowest -ln L met while profiling. If it is below the optimum's, that was not the global one."""

    def real_limits(self, reals: Array) -> Array:
        """Return these reals' limits at the reported covariates, (real, side), or NaN if a search failed."""
        design, features = self.likelihood.design, self.likelihood.reported_features

        def angles(points: Array, real: Array) -> Array:
            values = anp.maximum(design.values(points, features), design.lowest + 1e-300)
            effective = design.to_unit_scale(values**design.powers)
            return _angle(effective[real, np.arange(len(points))])

        effective = np.zeros((len(design.reals), 2))
        effective[reals] = self._limits(angles, reals, "real parameters")
        limits = design.from_effective(effective) + design.offsets[:, None]
        is_open = (design.is_unbounded[:, None] & (effective == 1)) | (design.is_signed & (effective == 0))
        return np.where(is_open, np.inf, limits)[reals]

    def inclusion_limits(self, groups: Array) -> Array:
        """Return limits, (group, side), for the share of each group's population that is in the data."""
        likelihood, model = self.likelihood, self.likelihood.model
        animals = likelihood.encounters.animals_by_group

        def angles(points: Array, group: Array) -> Array:
            population = 0.0
            for batch in likelihood.counted_batches:
                patterns = batch.take(np.tile(np.arange(len(batch.group)), len(points)))
                hmm = model.hmm(likelihood.cells(points, batch), patterns)
                inclusion = anp.reshape(model.inclusion_probability(hmm, patterns), (len(points), -1))
                detected = (batch.group == group[:, None]) * batch.animals_per_pattern
                population = population + anp.sum(detected / inclusion, axis=1)
            return _angle(animals[group] / population)

        return self._limits(angles, groups, "populations")

    def _limits(self, angles: Quantities, indices: Array, description: str) -> Array:
        """Return the limits of the quantities with these indices, as probabilities, (quantity, side)."""
        jobs = list(product(indices.tolist(), (-1, 1), self._origins))
        limit_angles: list[float] = []
        for start in range(0, len(jobs), _LIMITS_AT_ONCE):
            searches = [partial(self._limit, angles, *job) for job in jobs[start : start + _LIMITS_AT_ONCE]]

            def report(running: int, begun: int = start + len(searches)) -> None:
                self.progress(f"Profiling the {description}: {begun - running} of {len(jobs)} limits found")

            limit_angles += run_searches(searches, Objective(self.likelihood, angles, report))
        limits = np.sin(np.reshape(limit_angles, (len(indices), 2, len(self._origins)))) ** 2
        # A search that failed from a lesser optimum only fails to widen the interval.
        limits = np.where(np.isnan(limits), limits[:, :, :1], limits)
        return np.column_stack([limits[:, 0].min(axis=1), limits[:, 1].max(axis=1)])

    @cached_property
    def _origins(self) -> list[_Origin]:
        """The best optimum, and any others within the cut-off, whose surroundings are in the interval too."""
        best = self.optimum
        optima = [(best.betas, best.value)]
        for other in best.others:
            if optima[-1][1] + 2 * SAME_OPTIMUM < other.value < best.value + 0.9 * self.rise:
                optima.append((other.betas, other.value))
        searches = [partial(self._origin, *optimum) for optimum in optima[: 1 + _MOST_OTHER_OPTIMA]]
        return run_searches(searches, Objective(self.likelihood))

    def _origin(self, betas: Array, value: float, evaluate: Evaluate) -> _Origin:
        likelihood = self.likelihood
        near_boundary = np.sum(distance_to_boundary_or_tie(likelihood, betas).min(axis=1) < 1e-3)
        # Each such value raises -ln L by the barrier's weight, and together they must leave most of the rise.
        weights = barrier_weights(0.1 * self._rise_from(value) / (near_boundary + 5), _LAST_BARRIER)
        start = moved_off_boundary(likelihood, betas) if near_boundary else betas
        if not np.all(likelihood.slack(start) > 0):
            start = default_start(likelihood)
        minimiser = Minimiser(start, default_directions(likelihood), likelihood.link_effects)
        minimiser.descend(Penalty(weights[0]), weights[0] / 100, minimiser.ample_iterations, evaluate)
        return _Origin(betas, value, minimiser.betas, minimiser.directions, weights)

    def _rise_from(self, value: float) -> float:
        """Return how far the cut-off is above this value of -ln L."""
        return self.optimum.value + self.rise - value

    def _limit(self, angles: Quantities, index: int, side: int, origin: _Origin, evaluate: Evaluate) -> float:
        """Return the angle of one quantity's lower (side -1) or upper (side 1) limit, or NaN on failure."""
        likelihood, rise = self.likelihood, self._rise_from(origin.value)
        estimate = float(angles(origin.betas[None], np.array([index]))[0])
        boundary, boundary_width = (side + 1) * math.pi / 4, math.sqrt(likelihood.boundary_width)
        to_boundary = abs(boundary - estimate)
        if to_boundary <= boundary_width:
            return boundary
        minimiser = Minimiser(origin.interior_betas, origin.directions, likelihood.link_effects)
        search = _DistanceSearch(min(3 / math.sqrt(likelihood.encounters.count.sum()), to_boundary / 2))
        for barrier_weight in origin.barrier_weights:
            tolerance = 1e-3 if barrier_weight == origin.barrier_weights[-1] else 0.05
            search.clear_bracket()
            for _ in range(_MOST_TARGETS):
                # If the profile is a parabola with its limit at this distance, the minimum will be there.
                weight = search.relative_weight * 2 * rise / min(search.distance, to_boundary) ** 2
                target = estimate + side * search.distance * (1 + 1 / search.relative_weight)
                before = replace(minimiser)
                minimum = minimiser.descend(
                    Penalty(barrier_weight, weight, index, target),
                    stage_tolerance(likelihood, barrier_weight),
                    minimiser.iterations + minimiser.ample_iterations,
                    evaluate,
                )
                if not math.isfinite(minimum.penalised):
                    return math.nan
                self.lowest_seen = min(self.lowest_seen, minimum.value)
                root_ratio = math.sqrt(max(minimum.value - origin.value, 0) / rise)
                if root_ratio < 1 and abs(boundary - minimum.quantity) <= boundary_width:
                    return boundary
                if root_ratio < 1 and search.distance > _FURTHEST_TARGET:
                    return minimum.quantity
                if abs(root_ratio - 1) < tolerance:
                    break
                if root_ratio > 1.2:
                    # So far out, other values may be where their links are flat, and would never return.
                    minimiser = before
                search.update(root_ratio, tolerance)
        if abs(root_ratio - 1) >= tolerance:
            return math.nan
        # At the minimum the penalty's slope balances the profile's, which allows a last Newton step.
        step = (origin.value + rise - minimum.value) / (weight * (target - minimum.quantity))
        return min(max(minimum.quantity + step, 0), math.pi / 2)


@dataclass
class _DistanceSearch:
    """A search for the distance from the estimate to a limit, by the secant method and then false position.

    It solves root_ratio = 1, where root_ratio is the square root of the rise in -ln L over that of the rise
    at the cut-off. That is nearly linear in the distance.
    """

    distance: float
    relative_weight: float = 10
    """The penalty's second derivative, as a multiple of the profile's."""
    below: tuple[float, float] = (0.0, 0.0)
    """The distance and root ratio at the near end of the bracket."""
    above: tuple[float, float] | None = None
    """The same at the far end, once the limit has been passed."""

    def clear_bracket(self) -> None:
        self.below, self.above = (0.0, 0.0), None

    def update(self, root_ratio: float, tolerance: float) -> None:
        """Choose the next distance, given the root ratio that the present one led to."""
        if self.above and self.below[0] > self.above[0] * (1 - tolerance / 5):
            # The minimum jumps over the limit, or has found a better path since the bracket was made.
            self.clear_bracket()
            self.relative_weight *= 4
        previous, latest = self.below, (self.distance, root_ratio)
        self.below, self.above = (latest, self.above) if root_ratio < 1 else (self.below, latest)
        if self.above is None:
            slope = max((root_ratio - previous[1]) / (self.distance - previous[0]), 1e-300)
            self.distance += min(1.1 * (1 - root_ratio) / slope, 3 * self.distance)
        else:
            (near, low), (far, high) = self.below, self.above
            # Keep off the ends, unless the near one is still the estimate itself.
            share = (1 - low) / (high - low)
            self.distance = near + (far - near) * (min(max(share, 0.1), 0.9) if near else share**1.2)


def _angle(probability: Array) -> Array:
    # The margin keeps the slope finite at 0 and 1.
    return anp.arcsin(anp.sqrt(1e-15 + (1 - 2e-15) * probability))
