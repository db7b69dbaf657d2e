"""Recursive fitting of an augmented model, in the two stages of Hooten and others.

The first samples [y | p, n] [p] [psi] by NUTS. The second takes those draws as proposals, and accepts them by
the ratio of [n | p, psi] alone.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.bayes.census import in_runs
from markpy.bayes.nuts import Chains
from markpy.cores import on_cores
from markpy.estimate.likelihood import Likelihood
from markpy.models.augmentation import Augmentation

POOL_FACTOR = 3
"""The first stage's draws for each that is wanted, since the second leaves many of them unused."""
# Proposals for each draw kept. They cost almost nothing, and few are accepted where n is large.
_THINNING = 100


class Resampled(NamedTuple):
    chains: Chains
    acceptance: float
    distinct: float
    """The effective number of first-stage draws behind them, had those been independent."""


def membership_betas(likelihood: Likelihood) -> Array:
    """Mark the betas of psi, of which the first stage learns nothing."""
    model, design = likelihood.model, likelihood.design
    names = [own.name for own in model.parameters if own.sizes_population]
    if not names:
        raise model.spec.error(
            (), "two stages are for the closed types and scr, with 'data: augment'. Leave out --stages."
        )
    acts = design.acts

    def betas_of(is_membership: bool) -> Array:
        reals = np.concatenate(
            [own for name, own in design.real_of_cell.items() if (name in names) == is_membership]
        )
        return acts[reals[reals < len(acts)]].sum(axis=0) > 0

    if np.any(betas_of(True) & betas_of(False)):
        raise model.spec.error((), f"for two stages, {names[0]} can't share a beta with another parameter.")
    return betas_of(True)


def without_count(likelihood: Likelihood) -> Likelihood:
    return likelihood.with_terms(likelihood.terms[:-1])


def second_stage(likelihood: Likelihood, first: Chains, draws: int, rng: np.random.Generator) -> Resampled:
    """Each chain has its own first-stage chain to draw on, so that R-hat judges both stages.

    psi is independent of the rest in the first stage, so a proposal takes the two from different draws.
    """
    term, design, is_membership = likelihood.unseen, likelihood.design, membership_betas(likelihood)
    assert term
    chains, pool, _ = first.betas.shape
    runs = in_runs(np.concatenate(first.betas), likelihood.footprint.numbers_in(len(term.groups.group), 0))
    with np.errstate(all="ignore"):
        parts = [
            own for own in on_cores(term.unseen_at, runs, is_large=True) if isinstance(own, Augmentation)
        ]
    membership = np.hstack([own.membership for own in parts]).reshape(chains, pool, -1)
    chance = np.hstack([own.chance_caught for own in parts]).reshape(chains, pool, -1)
    any_draw = parts[0]._replace(size=parts[0].size[0, : chance.shape[2]])

    kept, accepted = np.empty((2, chains, draws), dtype=np.intp), 0.0
    for chain in range(chains):
        rest, psi = proposals = rng.integers(pool, size=(2, (draws + 10) * _THINNING))
        proposed = any_draw._replace(membership=membership[chain, psi], chance_caught=chance[chain, rest])
        with np.errstate(all="ignore"):
            current = _metropolis(proposed.log_likelihoods(term.caught).sum(axis=1), rng)
        kept[:, chain] = proposals[:, current[::_THINNING][-draws:]]
        accepted += np.mean(np.diff(current) > 0) / chains

    def taken(values: Array, is_of_psi: Array) -> Array:
        rest, psi = (np.take_along_axis(values, own[:, :, None], axis=1) for own in kept)
        return np.where(is_of_psi, psi, rest)

    effects = np.array([is_membership[levels[0]] for levels in design.random_effects.values()], dtype=bool)
    found = replace(first, betas=taken(first.betas, is_membership), sds=taken(first.sds, effects))
    return Resampled(found, accepted, min(sum(map(_effective_pool, own)) for own in kept))


def _metropolis(logs: Array, rng: np.random.Generator) -> Array:
    """Return which of the proposals the chain is at, after each."""
    heights, current, visited = np.nan_to_num(logs, nan=-np.inf).tolist(), 0, []
    for at, allowance in enumerate(rng.exponential(size=len(logs)).tolist()):
        if heights[at] + allowance > heights[current]:
            current = at
        visited.append(current)
    return np.array(visited)


def _effective_pool(taken: Array) -> float:
    """One over the chance that two draws are the same one of the pool."""
    counts = np.bincount(taken)
    return len(taken) * (len(taken) - 1) / max(float(counts @ (counts - 1)), 1)
