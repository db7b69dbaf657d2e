"""Searches from several starts, as many as the surface turns out to call for."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from markpy.arrays import Array
from markpy.estimate.descent import default_directions
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import Penalty, Search, Trial, run_together
from markpy.estimate.objective import Objective, falling_barriers
from markpy.estimate.quasi_newton import QuasiNewton
from markpy.estimate.starts import default_start, random_start
from markpy.progress import Progress

SAME_OPTIMUM = 0.005
"""In -ln L."""

# Without a barrier, early steps throw values out to where their links are flat, and there they stay. A high
# one smooths away most local optima but now and then the best, so starts alternate. For each animal:
_FIRST_BARRIERS = (5e-3, 3e-4)
# Each value on the boundary leaves -ln L this far above its optimum.
LAST_BARRIER = 2e-4
# How many starts there are after each round.
_ROUNDS = (12, 48, 112, 176)
# The best value is trusted once this many starts have reached it.
_ENOUGH = 6
# Up to this cost of an iteration, starts are cheap. Beyond it the rounds shrink, to a minimum.
_CHEAP = 10_000
_FEWEST = (2, 6, 9, 12)
_AT_ONCE = 64
_RETREATS = 6
# With fewer histories than this for each beta, the curvature at one point says little of that elsewhere.
_RICH = 20
_LEAST_BEND = 0.03


@dataclass(frozen=True)
class Candidate:
    value: float
    """-ln L, a little above the optimum that the search is next to."""
    betas: Array


def explore(
    likelihood: Likelihood, starts: int | None, seed: int, max_iterations: int, progress: Progress
) -> tuple[list[Candidate], QuasiNewton]:
    """Return where each start led, and the best one's search. All but the first start are random."""
    rng, centre = np.random.default_rng(seed), default_start(likelihood)
    directions = _first_directions(likelihood, centre)
    found: list[Candidate] = []
    leader: list[tuple[float, QuasiNewton]] = []
    for round_number, total in enumerate(_round_totals(likelihood) if starts is None else [starts]):
        while len(found) < total:
            numbers = range(len(found), min(total, len(found) + _AT_ONCE))
            points = [random_start(likelihood, centre, rng) if number else centre for number in numbers]
            searches = [
                _search(
                    likelihood,
                    QuasiNewton(point, directions, likelihood.link_effects),
                    centre,
                    _FIRST_BARRIERS[number % 2],
                    max_iterations,
                )
                for number, point in zip(numbers, points, strict=True)
            ]
            report = partial(_report, progress, numbers.stop, total)
            ended = run_together(searches, Objective(likelihood, on_pass=report))
            found += [Candidate(value, point.betas) for value, point in ended]
            # Each search holds a matrix of betas by betas, so only the best is kept.
            leader = [min(leader + ended, key=lambda own: own[0])]
        values = np.array([candidate.value for candidate in found])
        reached = np.sum(values < values.min() + SAME_OPTIMUM)
        if reached >= (min(_ENOUGH, total // 2) if round_number else total):
            break
    return sorted(found, key=lambda candidate: candidate.value), leader[0][1]


def _first_directions(likelihood: Likelihood, centre: Array) -> Array:
    """Measure the curvature once for all the starts, which would each take many iterations to learn it."""
    directions = default_directions(likelihood)
    if len(likelihood.histories.count) < _RICH * directions.shape[1]:
        return directions
    penalty, step = Penalty(_FIRST_BARRIERS[0] * likelihood.encounters.count.sum()), 1e-3
    here, *around = Objective(likelihood)([Trial(at, penalty) for at in [centre, *(centre + step * directions.T)]])
    if not all(math.isfinite(own.total) for own in [here, *around]):
        return directions
    hessian = np.array([own.gradient - here.gradient for own in around]) @ directions / step
    bends, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return directions @ axes / np.sqrt(np.maximum(np.abs(bends), _LEAST_BEND))


def _round_totals(likelihood: Likelihood) -> list[int]:
    cost = likelihood.work + len(likelihood.design.betas) ** 2 / 20  # An evaluation, and a BFGS update.
    share = min(_CHEAP / cost, 1) ** 0.5
    return [max(round(share * total), fewest) for total, fewest in zip(_ROUNDS, _FEWEST, strict=True)]


def _report(progress: Progress, begun: int, total: int, running: int) -> None:
    progress(f"Searching: {begun - running} of {total} starts done")


def _search(
    likelihood: Likelihood, point: QuasiNewton, centre: Array, barrier_per_animal: float, max_iterations: int
) -> Search[tuple[float, QuasiNewton]]:
    # One start that crawls must not hold up the rest. If it is the best, it is finished later.
    limit = min(max_iterations, point.patience)
    first = barrier_per_animal * likelihood.encounters.count.sum()
    for barrier in falling_barriers(first, LAST_BARRIER):
        outcome = yield from point.descend(Penalty(barrier), barrier / 10, limit)
        for _ in range(0 if math.isfinite(outcome.total) else _RETREATS):
            # Some models have values that are each in range, and together make the data impossible.
            point.betas = (point.betas + centre) / 2
            outcome = yield from point.descend(Penalty(barrier), barrier / 10, limit)
            if math.isfinite(outcome.total):
                break
        if point.iterations >= limit:
            break
    return outcome.value, point
