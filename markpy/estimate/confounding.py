"""Which real parameters are confounded with each other, and how many parameters that leaves.

The curvature shows every ridge that the optimum lies on, unless the boundary has shrunk one to a point: if
only S times p is estimable and comes out as 1, both look like boundary estimates and would count as two. So
a fit on the boundary is also checked for ridges that the model has whatever the data.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from markpy.arrays import Array, split_by_effect
from markpy.cores import on_cores
from markpy.estimate.curvature import LEAK, arcsine_effects
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import Optimum
from markpy.estimate.starts import arbitrary_point
from markpy.models.batch import Batch

# Of the largest singular value of the scores, which are good to about 1e-10 of it.
_NO_SCORE = 1e-8


@dataclass(frozen=True)
class ConfoundedReals:
    reals: Array
    rank: int
    """How many combinations of them the data identify."""
    ridges: Array
    """(beta, ridge): the directions that move them and not the likelihood."""


@dataclass(frozen=True)
class Confounding:
    sets: list[ConfoundedReals]
    npar: int
    hidden_reals: Array
    """Marks the reals of each set whose ridge the boundary hides."""
    hidden_ridges: Array
    """(beta, ridge): those sets' ridges, as they run at `inside`."""
    inside: Array


def find_confounding(likelihood: Likelihood, optimum: Optimum) -> Confounding:
    betas, curvature = optimum.betas, optimum.curvature
    flat = curvature.axes[:, curvature.flat]
    sets, npar = _sets(likelihood, betas, flat, curvature.axes), curvature.rank
    hidden_reals, hidden_ridges = np.zeros(len(likelihood.design.reals), dtype=bool), flat[:, :0]
    if not (curvature.held.size or curvature.blocked):
        return Confounding(sets, npar, hidden_reals, hidden_ridges, betas)

    # Any point will do, so this needs no seed of the user's.
    rng = np.random.default_rng(0)
    inside = arbitrary_point(likelihood, rng)
    visible = arcsine_effects(likelihood, betas, flat)
    directions, _ = likelihood.scaling
    for own in _sets(likelihood, inside, model_ridges(likelihood, inside, directions, rng), directions):
        missed = own.ridges.shape[1] - _span(visible[own.reals], LEAK * 1e-2).shape[1]
        if missed > 0:
            npar -= missed
            hidden_reals[own.reals], hidden_ridges = True, np.hstack([hidden_ridges, own.ridges])
            sets = [*(other for other in sets if not np.isin(other.reals, own.reals).all()), own]
    return Confounding(sets, npar, hidden_reals, hidden_ridges, inside)


def _span(effects: Array, threshold: float) -> Array:
    """Return the combinations of the directions that have an effect."""
    reals, probes, directions = effects.shape
    return split_by_effect(effects.reshape(reals * probes, directions), threshold)[0]


def _sets(
    likelihood: Likelihood, betas: Array, ridges: Array, every_direction: Array
) -> list[ConfoundedReals]:
    """Split the reals that the ridges move into the smallest sets that can move alone."""
    if not ridges.size:
        return []
    effects, overall = (
        arcsine_effects(likelihood, betas, ridges),
        arcsine_effects(likelihood, betas, every_direction),
    )
    sizes = np.linalg.norm(overall, axis=(1, 2))
    moved = np.flatnonzero(np.linalg.norm(effects, axis=(1, 2)) > LEAK * sizes)
    if not len(moved):
        return []
    # Two reals belong together if the projection onto the ridges links them, whatever the ridges' basis.
    effects, overall = effects[moved] / sizes[moved, None, None], overall[moved] / sizes[moved, None, None]
    basis = np.linalg.svd(np.concatenate(effects), full_matrices=False)[0].reshape(*effects.shape[:2], -1)
    basis = basis[:, :, : _span(effects, LEAK / 2).shape[1]]
    by_real = np.einsum("rpd,p->rd", basis, np.random.default_rng(0).normal(size=effects.shape[1]))
    by_real /= np.linalg.norm(by_real, axis=1, keepdims=True)
    sets = []
    for members in _connected(np.abs(by_real @ by_real.T) > 1e-3):
        own = _span(effects[members], LEAK / 2)
        rank = _span(overall[members], LEAK / 2).shape[1] - own.shape[1]
        sets.append(ConfoundedReals(moved[members], rank, ridges @ own))
    return sets


def _connected(is_linked: Array) -> list[Array]:
    label = np.arange(len(is_linked))
    while np.any((lowest := np.where(is_linked, label, len(label)).min(axis=1)) < label):
        label = lowest
    return [np.flatnonzero(label == own) for own in np.unique(label)]


def model_ridges(likelihood: Likelihood, betas: Array, directions: Array, rng: np.random.Generator) -> Array:
    """Return the combinations of directions that change the chance of no history, real or simulated."""
    wanted = 10 * directions.shape[1] + 100
    parts = math.ceil(wanted / likelihood.footprint.histories_at_once(len(likelihood.histories.group)))
    size = wanted // parts + 1
    simulated = [_simulated(likelihood, betas, size, rng) for _ in range(parts)]
    scores = _scores(likelihood, betas, directions, simulated)
    threshold = _NO_SCORE * np.linalg.norm(scores)
    ridges = directions @ split_by_effect(scores, threshold)[2]
    if ridges.size:
        # A sample can lack the histories that tell parameters apart, and these few directions are cheap.
        more = [_simulated(likelihood, betas, size, rng) for _ in range(10 * parts)]
        scores = _scores(likelihood, betas, ridges, likelihood.batches + more)
        ridges = ridges @ split_by_effect(scores / np.sqrt(len(scores)), threshold)[2]
    return ridges


def _scores(likelihood: Likelihood, betas: Array, directions: Array, batches: list[Batch]) -> Array:
    filled = [batch for batch in batches if len(batch.count)]
    parts = on_cores(partial(likelihood.scores, betas, directions), filled, len(likelihood.batches) > 1)
    unseen = [likelihood.unseen.scores(betas, directions)] if likelihood.unseen else []
    scores = np.concatenate([np.empty((0, directions.shape[1])), *parts, *unseen])
    return scores[np.isfinite(scores).all(axis=1)]


def _simulated(likelihood: Likelihood, betas: Array, size: int, rng: np.random.Generator) -> Batch:
    model, like = likelihood.model, likelihood.histories
    chosen, unit = np.unique(rng.integers(len(like.group), size=size), return_inverse=True)
    units = like.take(chosen)
    symbols = model.draw(model.process(likelihood.cells(betas, units), units), unit, rng)
    kept = model.is_recorded(symbols)
    return units.with_histories(symbols[kept].T, unit[kept])
