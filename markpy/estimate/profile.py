"""Profile-likelihood limits for real parameters and for the population.

A spring pulls the value away from its estimate while the likelihood is maximised. Wherever it comes to rest
is a point of the profile, so only the pull has to be adjusted, until -ln L has risen to the cut-off. Values
are pulled on the arcsine scale, where 0 and 1 are a finite way off and the rise is close to a parabola.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.estimate.curvature import distance_to_edge
from markpy.estimate.descent import default_directions
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import Outcome, Penalty, Search, run_together
from markpy.estimate.objective import Measure, Objective, falling_barriers
from markpy.estimate.optimise import Optimum
from markpy.estimate.quasi_newton import QuasiNewton
from markpy.estimate.restarts import SAME_OPTIMUM
from markpy.estimate.starts import default_start, retreat
from markpy.progress import Progress

_LAST_BARRIER = 1e-6
_PULLS = 30
# A value that a pull this long has not moved to the cut-off is as far as the model lets it go.
_HOPELESS = 1e4
_RIVALS = 4
_AT_ONCE = 128


@dataclass(frozen=True)
class _Origin:
    """An optimum within the cut-off, and a point just inside it from which every value can move."""

    betas: Array
    value: float
    inside: Array
    directions: Array
    barriers: list[float]


@dataclass
class Profiler:
    likelihood: Likelihood
    optimum: Optimum
    rise: float
    """In -ln L, at a limit."""
    progress: Progress
    lowest_seen: float = field(default=math.inf, init=False)
    """Below the optimum's -ln L if that was not the best after all."""

    def real_limits(self, reals: Array) -> Array:
        """(real, side), at the covariate means; NaN where the search failed."""
        design, features = self.likelihood.design, self.likelihood.mean_features

        def angles(points: Array, real: Array) -> Array:
            values = anp.maximum(design.values(points, features), design.lowest + 1e-300)
            effective = design.squashed(values**design.powers)
            return _angle(effective[real, np.arange(len(points))])

        effective = np.zeros((len(design.reals), 2))
        effective[reals] = self._limits(angles, reals, "real parameters")
        limits = design.from_effective(effective) + design.offsets[:, None]
        is_open = (design.is_unbounded[:, None] & (effective == 1)) | (design.is_signed & (effective == 0))
        return np.where(is_open, np.inf, limits)[reals]

    def chance_recorded_limits(self, groups: Array) -> Array:
        """(group, side): of the share of each group's population that is in the data."""
        likelihood, model = self.likelihood, self.likelihood.model
        animals = likelihood.encounters.animals_by_group

        def angles(points: Array, group: Array) -> Array:
            population = 0.0
            for batch in likelihood.counted_batches:
                units = batch.take(np.tile(np.arange(len(batch.group)), len(points)))
                chain = model.chain(likelihood.cells(points, batch), units)
                chance = anp.reshape(model.chance_recorded(chain, units), (len(points), -1))
                own = (batch.group == group[:, None]) * batch.animals_per_unit
                population = population + anp.sum(own / chance, axis=1)
            return _angle(animals[group] / population)

        return self._limits(angles, groups, "populations")

    @cached_property
    def _origins(self) -> list[_Origin]:
        """Another optimum that is nearly as good is in the interval too, and so are its surroundings."""
        likelihood, best = self.likelihood, self.optimum
        optima = [(best.betas, best.value)]
        for other in best.others:
            if optima[-1][1] + 2 * SAME_OPTIMUM < other.value < best.value + 0.9 * self.rise:
                optima.append((other.betas, other.value))
        searches = [self._step_inside(*optimum) for optimum in optima[: 1 + _RIVALS]]
        return run_together(searches, Objective(likelihood))

    def _step_inside(self, betas: Array, value: float) -> Search[_Origin]:
        likelihood = self.likelihood
        near_edge = np.sum(distance_to_edge(likelihood.probed_values(betas)).min(axis=1) < 1e-3)
        # Each of them lifts -ln L by the barrier's weight, and together they must leave most of the rise.
        barriers = falling_barriers(0.1 * self._room(value) / (near_edge + 5), _LAST_BARRIER)
        start = retreat(likelihood, betas) if near_edge else betas
        if not np.all(likelihood.slack(start) > 0):
            start = default_start(likelihood)
        point = QuasiNewton(start, default_directions(likelihood), likelihood.link_effects)
        yield from point.descend(Penalty(barriers[0]), barriers[0] / 100, point.patience)
        return _Origin(betas, value, point.betas, point.learnt_directions(), barriers)

    def _room(self, value: float) -> float:
        return self.optimum.value + self.rise - value

    def _limits(self, measure: Measure, wanted: Array, what: str) -> Array:
        jobs = list(product(wanted.tolist(), (-1, 1), self._origins))
        angles: list[float] = []
        for start in range(0, len(jobs), _AT_ONCE):
            own = jobs[start : start + _AT_ONCE]

            def report(running: int, begun: int = start + len(own)) -> None:
                self.progress(f"Profiling the {what}: {begun - running} of {len(jobs)} limits found")

            searches = [self._limit(measure, *job) for job in own]
            angles += run_together(searches, Objective(self.likelihood, measure, report))
        found = np.sin(np.reshape(angles, (len(wanted), 2, len(self._origins)))) ** 2
        # A search that failed from a lesser optimum only fails to widen the interval.
        found = np.where(np.isnan(found), found[:, :, :1], found)
        return np.column_stack([found[:, 0].min(axis=1), found[:, 1].max(axis=1)])

    def _limit(self, measure: Measure, index: int, side: int, origin: _Origin) -> Search[float]:
        likelihood, room = self.likelihood, self._room(origin.value)
        estimate = float(measure(origin.betas[None], np.array([index]))[0])
        end, near = (side + 1) * math.pi / 4, math.sqrt(likelihood.edge)
        if abs(end - estimate) <= near:
            return end
        point = QuasiNewton(origin.inside, origin.directions, likelihood.link_effects)
        pull = _Pull(min(3 / math.sqrt(likelihood.encounters.count.sum()), abs(end - estimate) / 2))
        for barrier in origin.barriers:
            tolerance = 1e-3 if barrier == origin.barriers[-1] else 0.05
            pull.forget()
            for _ in range(_PULLS):
                stiffness = pull.stiffness * 2 * room / min(pull.distance, abs(end - estimate)) ** 2
                centre = estimate + side * pull.distance * (1 + 1 / pull.stiffness)
                before = point.copy()
                rest: Outcome = yield from point.descend(
                    Penalty(barrier, stiffness, index, centre),
                    barrier / 10,
                    point.iterations + point.patience,
                )
                if not math.isfinite(rest.total):
                    return math.nan
                self.lowest_seen = min(self.lowest_seen, rest.value)
                share = math.sqrt(max(rest.value - origin.value, 0) / room)
                if share < 1 and abs(end - rest.measured) <= near:
                    return end
                if share < 1 and pull.distance > _HOPELESS:
                    return rest.measured
                if abs(share - 1) < tolerance:
                    break
                if share > 1.2:
                    # Pulled too far, other values may be out where their links are flat, and never return.
                    point = before
                pull.adjust(share, tolerance)
        if abs(share - 1) >= tolerance:
            return math.nan
        # The spring's force is the profile's slope, which gives the last little step.
        shortfall = (origin.value + room - rest.value) / (stiffness * (centre - rest.measured))
        return min(max(rest.measured + shortfall, 0), math.pi / 2)


@dataclass
class _Pull:
    """Seeks the distance at which the root of the rise, as a share of the cut-off's, is 1."""

    distance: float
    stiffness: float = 10
    """Of the spring, as a multiple of the profile's."""
    short: tuple[float, float] = (0.0, 0.0)
    long: tuple[float, float] | None = None

    def forget(self) -> None:
        self.short, self.long = (0.0, 0.0), None

    def adjust(self, share: float, tolerance: float) -> None:
        if self.long and self.short[0] > self.long[0] * (1 - tolerance / 5):
            # The point jumps over the limit, or has found a better path since the bracket was made.
            self.forget()
            self.stiffness *= 4
        before, here = self.short, (self.distance, share)
        self.short, self.long = (here, self.long) if share < 1 else (self.short, here)
        if self.long is None:
            slope = max((share - before[1]) / (self.distance - before[0]), 1e-300)
            self.distance += min(1.1 * (1 - share) / slope, 3 * self.distance)
        else:
            (near, low), (far, high) = self.short, self.long
            # Keep off the ends, unless the near one is still the estimate itself.
            part = (1 - low) / (high - low)
            self.distance = near + (far - near) * (min(max(part, 0.1), 0.9) if near else part**1.2)


def _angle(probability: Array) -> Array:
    # The margin keeps the slope finite at 0 and 1.
    return anp.arcsin(anp.sqrt(1e-15 + (1 - 2e-15) * probability))
