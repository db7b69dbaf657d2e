"""The global search: descents from several starts, with more added for as long as they disagree.

Each start follows the log barrier method (Fiacco and McCormick 1968). It minimises -ln L plus a barrier whose
weight falls in stages, each beginning where the last ended. Without the barrier, early steps would throw
values out to where their links are flat, and they would stay there.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from markpy.estimate.optimise.descent import Evaluate, Minimiser, default_directions, run_searches
from markpy.estimate.optimise.objective import Objective, Penalty, Trial, barrier_weights, stage_tolerance
from markpy.estimate.optimise.starting_values import default_start, random_start
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.progress import Progress

SAME_OPTIMUM = 0.005
"""Two starts have reached the same optimum if their values of -ln L are this close."""

LAST_BARRIER = 2e-4
"""The barrier's last weight. Each value on the boundary leaves -ln L this far above its optimum."""

# The total number of starts after each round.
_ROUNDS = (12, 48, 112, 176)
# The best value is trusted once this many starts have reached it.
_ENOUGH = 6
# Above this cost of an iteration the rounds shrink, down to these totals.
_CHEAP = 10_000
_FEWEST = (2, 6, 9, 12)
_STARTS_AT_ONCE = 64

# The barrier's first weight, per animal. A high one smooths away most local optima, but now and then the
# global one, so the starts alternate between the two.
_FIRST_BARRIERS = (5e-3, 3e-4)
# How often a start that makes the data impossible is moved halfway to the default start.
_HALVINGS = 6

# With this many histories per beta, the starts are preconditioned by the Hessian at the default start. That
# halves the iterations, but with sparser data it leads to local optima more often than steepest descent does.
_HISTORIES_FOR_HESSIAN = 50
_SMALLEST_EIGENVALUE = 0.03

# With this many histories and animals per beta, paths that meet are merged. With fewer they can part again.
_HISTORIES_TO_MERGE = 2
_ANIMALS_TO_MERGE = 50
# A barrier acts like this many more animals for each value. Under a heavier one, all paths meet.
_WEAK_BARRIER = 1.0
# Paths meet if they are this close both on the link scale and, as a share of the barrier's weight, in value.
_MERGING_DISTANCE = 0.5


@dataclass(frozen=True)
class Candidate:
    """The point where a start stopped."""

    value: float
    """-ln L, which the barrier leaves a little above that of the nearby optimum."""
    betas: Array


def multistart(
    likelihood: Likelihood, starts: int | None, seed: int, max_iterations: int, progress: Progress
) -> tuple[list[Candidate], Minimiser]:
    """Return where each start led, best first, and the best one's minimiser.

    The first start is the default one, and the rest are random. If `starts` is None, rounds of them are added
    until enough agree.
    """
    rng, centre = np.random.default_rng(seed), default_start(likelihood)
    method = _BarrierMethod(likelihood, centre, max_iterations)
    candidates: list[Candidate] = []
    best: list[tuple[_Path, Minimiser]] = []
    for round_number, total in enumerate(_round_totals(likelihood) if starts is None else [starts]):
        while len(candidates) < total:
            numbers = range(len(candidates), min(total, len(candidates) + _STARTS_AT_ONCE))
            points = [random_start(likelihood, centre, rng) if number else centre for number in numbers]
            searches = [partial(method.follow, *start) for start in zip(points, numbers, strict=True)]
            report = partial(_report, progress, numbers.stop, total)
            ended = run_searches(searches, Objective(likelihood, on_batch=report))
            candidates += [Candidate(path.end.value, path.end.betas) for path, _ in ended]
            # Each minimiser holds a matrix of betas by betas, so only the best is kept.
            unmerged = [(path, minimiser) for path, minimiser in ended if path.merged_with is None]
            best = [min(best + unmerged, key=lambda search: search[0].value)]
        values = np.array([candidate.value for candidate in candidates])
        reached = np.sum(values < values.min() + SAME_OPTIMUM)
        if reached >= (min(_ENOUGH, total // 2) if round_number else total):
            break
    return sorted(candidates, key=lambda candidate: candidate.value), best[0][1]


def _round_totals(likelihood: Likelihood) -> list[int]:
    # The second term is for the products with the preconditioner.
    iteration_cost = likelihood.work + len(likelihood.design.betas) ** 2 / 20
    share = min(_CHEAP / iteration_cost, 1) ** 0.5
    return [max(round(share * total), fewest) for total, fewest in zip(_ROUNDS, _FEWEST, strict=True)]


def _report(progress: Progress, begun: int, total: int, running: int) -> None:
    progress(f"Searching: {begun - running} of {total} starts done")


@dataclass
class _Path:
    """How far one start has come as the barrier falls."""

    betas: Array
    value: float = math.inf
    """-ln L"""
    merged_with: "_Path | None" = None
    """An earlier path that this one met, and whose end it therefore shares."""

    @property
    def end(self) -> "_Path":
        return self if self.merged_with is None else self.merged_with.end


class _StageEnd(NamedTuple):
    """Where a path was at the end of one stage of the barrier."""

    path: _Path
    link_values: Array
    penalised: float


class _BarrierMethod:
    """The log barrier method for all the starts of one fit, which share work where the data are rich."""

    def __init__(self, likelihood: Likelihood, centre: Array, max_iterations: int) -> None:
        self.likelihood, self.centre, self.max_iterations = likelihood, centre, max_iterations
        self.directions = default_directions(likelihood)
        counts, dimension = likelihood.histories.count, self.directions.shape[1]
        histories, animals = len(counts) / dimension, counts.sum() / dimension
        self.can_merge = histories >= _HISTORIES_TO_MERGE and animals >= _ANIMALS_TO_MERGE
        self._stage_ends: dict[float, list[_StageEnd]] = defaultdict(list)
        if histories >= _HISTORIES_FOR_HESSIAN:
            self._precondition_by_hessian()

    def follow(self, start: Array, number: int, evaluate: Evaluate) -> tuple[_Path, Minimiser]:
        """Take the start with this number through each stage of the barrier."""
        minimiser, path = Minimiser(start, self.directions, self.likelihood.link_effects), _Path(start)
        # One start that crawls must not hold up the rest. If it is the best, it is finished later.
        max_iterations = min(self.max_iterations, minimiser.ample_iterations)
        for weight in barrier_weights(self._first_weight(number), LAST_BARRIER):
            tolerance = stage_tolerance(self.likelihood, weight)
            descend = partial(minimiser.descend, Penalty(weight), tolerance, max_iterations, evaluate)
            minimum = descend()
            for _ in range(_HALVINGS):
                if math.isfinite(minimum.penalised):
                    break
                # Some models have values that are each in range, and together make the data impossible.
                minimiser.betas = (minimiser.betas + self.centre) / 2
                minimum = descend()
            path.betas, path.value = minimiser.betas, minimum.value
            if minimiser.iterations >= max_iterations or self._merges(path, weight, minimum.penalised):
                break
        return path, minimiser

    def _first_weight(self, number: int) -> float:
        return _FIRST_BARRIERS[number % 2] * self.likelihood.encounters.count.sum()

    def _precondition_by_hessian(self) -> None:
        """Take one Hessian by forward differences, which each start would need many iterations to learn."""
        penalty, step = Penalty(self._first_weight(0)), 1e-3
        points = [self.centre, *(self.centre + step * self.directions.T)]
        evaluations = Objective(self.likelihood)([Trial(point, penalty) for point in points])
        if all(math.isfinite(evaluation.penalised) for evaluation in evaluations):
            gradients = np.array([evaluation.gradient for evaluation in evaluations])
            hessian = (gradients[1:] - gradients[0]) @ self.directions / step
            eigenvalues, eigenvectors = np.linalg.eigh((hessian + hessian.T) / 2)
            scales = np.sqrt(np.maximum(np.abs(eigenvalues), _SMALLEST_EIGENVALUE))
            self.directions = self.directions @ eigenvectors / scales

    def _merges(self, path: _Path, weight: float, penalised: float) -> bool:
        """Merge the path with any other that ended this stage at the same place, or else record its place."""
        if not (self.can_merge and LAST_BARRIER < weight < _WEAK_BARRIER):
            return False
        link_values = self.likelihood.link_effects @ path.betas
        for other in self._stage_ends[weight]:
            if (
                abs(penalised - other.penalised) < _MERGING_DISTANCE * weight
                and np.abs(link_values - other.link_values).max() < _MERGING_DISTANCE
            ):
                path.merged_with = other.path
                return True
        self._stage_ends[weight].append(_StageEnd(path, link_values, penalised))
        return False
