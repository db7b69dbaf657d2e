"""Searches from several starts, as many as the surface turns out to call for."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from markpy.arrays import Array
from markpy.estimate.barrier_paths import Paths
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.lockstep import run_together
from markpy.estimate.objective import Objective
from markpy.estimate.quasi_newton import QuasiNewton
from markpy.estimate.starts import default_start, random_start
from markpy.progress import Progress

SAME_OPTIMUM = 0.005
"""In -ln L."""

# How many starts there are after each round.
_ROUNDS = (12, 48, 112, 176)
# The best value is trusted once this many starts have reached it.
_ENOUGH = 6
# Up to this cost of an iteration, starts are cheap. Beyond it the rounds shrink, to a minimum.
_CHEAP = 10_000
_FEWEST = (2, 6, 9, 12)
_AT_ONCE = 64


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
    paths = Paths(likelihood, centre, max_iterations)
    found: list[Candidate] = []
    leader: list[tuple[float, QuasiNewton]] = []
    for round_number, total in enumerate(_round_totals(likelihood) if starts is None else [starts]):
        while len(found) < total:
            numbers = range(len(found), min(total, len(found) + _AT_ONCE))
            points = [random_start(likelihood, centre, rng) if number else centre for number in numbers]
            searches = list(map(paths.search, points, numbers))
            report = partial(_report, progress, numbers.stop, total)
            ended = run_together(searches, Objective(likelihood, on_pass=report))
            found += [Candidate(path.end.value, path.end.betas) for path, _ in ended]
            # Each search holds a matrix of betas by betas, so only the best is kept.
            finished = [(path.value, point) for path, point in ended if path.joined is None]
            leader = [min(leader + finished, key=lambda own: own[0])]
        values = np.array([candidate.value for candidate in found])
        reached = np.sum(values < values.min() + SAME_OPTIMUM)
        if reached >= (min(_ENOUGH, total // 2) if round_number else total):
            break
    return sorted(found, key=lambda candidate: candidate.value), leader[0][1]


def _round_totals(likelihood: Likelihood) -> list[int]:
    cost = likelihood.work + len(likelihood.design.betas) ** 2 / 20  # An evaluation, and a BFGS update.
    share = min(_CHEAP / cost, 1) ** 0.5
    return [max(round(share * total), fewest) for total, fewest in zip(_ROUNDS, _FEWEST, strict=True)]


def _report(progress: Progress, begun: int, total: int, running: int) -> None:
    progress(f"Searching: {begun - running} of {total} starts done")
