"""Each start's way down, behind a barrier that falls step by step."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.estimate.descent import default_directions
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import Penalty, Search, Trial
from markpy.estimate.objective import Objective, falling_barriers
from markpy.estimate.quasi_newton import QuasiNewton

# Each value on the boundary leaves -ln L this far above its optimum.
LAST_BARRIER = 2e-4
# Without a barrier, early steps throw values out to where their links are flat, and there they stay. A high
# one smooths away most local optima but now and then the best, so starts alternate. For each animal:
_FIRST_BARRIERS = (5e-3, 3e-4)
_RETREATS = 6
# These three are for each beta. Steps by the curvature halve the iterations, but from far off they end at a
# local optimum more often than steps by the slope, so they are only for large data.
_HISTORIES_TO_MEASURE = 50
# With less, paths that meet can still part.
_HISTORIES_TO_JOIN = 2
_ANIMALS_TO_JOIN = 50
_LEAST_BEND = 0.03
# A barrier is like this many more animals for each value. Under a higher one, all paths meet.
_WEAK_BARRIER = 1.0
# On the link scale, and in -ln L as a share of the barrier. A step is only followed so closely.
_MEETING = 0.5


@dataclass
class Path:
    betas: Array
    value: float = math.inf
    """-ln L"""
    joined: "Path | None" = None
    """One that this met, and so ends with."""

    @property
    def end(self) -> "Path":
        return self if self.joined is None else self.joined.end


class _Passing(NamedTuple):
    path: Path
    place: Array
    total: float


class Paths:
    """The paths of one fit, which share what they learn where the data are rich."""

    def __init__(self, likelihood: Likelihood, centre: Array, max_iterations: int) -> None:
        self.likelihood, self.centre, self.max_iterations = likelihood, centre, max_iterations
        self.directions = default_directions(likelihood)
        counts, betas = likelihood.histories.count, self.directions.shape[1]
        histories, animals = len(counts) / betas, counts.sum() / betas
        self.can_join = histories >= _HISTORIES_TO_JOIN and animals >= _ANIMALS_TO_JOIN
        self._passings: dict[float, list[_Passing]] = defaultdict(list)
        if histories >= _HISTORIES_TO_MEASURE:
            self._measure_curvature()

    def _first_barrier(self, number: int) -> float:
        return _FIRST_BARRIERS[number % 2] * self.likelihood.encounters.count.sum()

    def _measure_curvature(self) -> None:
        """Once for all the starts, which would each take many iterations to learn it."""
        penalty, step = Penalty(self._first_barrier(0)), 1e-3
        points = [self.centre, *(self.centre + step * self.directions.T)]
        here, *around = Objective(self.likelihood)([Trial(point, penalty) for point in points])
        if all(math.isfinite(own.total) for own in [here, *around]):
            hessian = np.array([own.gradient - here.gradient for own in around]) @ self.directions / step
            bends, axes = np.linalg.eigh((hessian + hessian.T) / 2)
            self.directions = self.directions @ axes / np.sqrt(np.maximum(np.abs(bends), _LEAST_BEND))

    def search(self, start: Array, number: int) -> Search[tuple[Path, QuasiNewton]]:
        point = QuasiNewton(start, self.directions, self.likelihood.link_effects)
        path = Path(start)
        # One start that crawls must not hold up the rest. If it is the best, it is finished later.
        limit = min(self.max_iterations, point.patience)
        for barrier in falling_barriers(self._first_barrier(number), LAST_BARRIER):
            outcome = yield from point.descend(Penalty(barrier), barrier / 10, limit)
            for _ in range(0 if math.isfinite(outcome.total) else _RETREATS):
                # Some models have values that are each in range, and together make the data impossible.
                point.betas = (point.betas + self.centre) / 2
                outcome = yield from point.descend(Penalty(barrier), barrier / 10, limit)
                if math.isfinite(outcome.total):
                    break
            path.betas, path.value = point.betas, outcome.value
            if point.iterations >= limit or self._joins_another(path, barrier, outcome.total):
                break
        return path, point

    def _joins_another(self, path: Path, barrier: float, total: float) -> bool:
        if not (self.can_join and LAST_BARRIER < barrier < _WEAK_BARRIER):
            return False
        place = self.likelihood.link_effects @ path.betas
        for other in self._passings[barrier]:
            if abs(total - other.total) < _MEETING * barrier and np.abs(place - other.place).max() < _MEETING:
                path.joined = other.path
                return True
        self._passings[barrier].append(_Passing(path, place, total))
        return False
