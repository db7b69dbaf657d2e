"""A normal approximation to the posterior, which tells the chains where to start and how far to step.

It decides only how fast the sampler is. The draws are from the exact posterior.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array, differences_at_once
from markpy.bayes.densities import FAMILIES, is_on_link_scale, value_and_slope
from markpy.bayes.prior import Prior
from markpy.bayes.spreads import Spread
from markpy.bayes.target import Target
from markpy.errors import MarkpyError
from markpy.estimate.class_order import with_classes_in_order
from markpy.estimate.lockstep import Outcome, Penalty, Trial, run_together
from markpy.estimate.quasi_newton import QuasiNewton
from markpy.estimate.starts import default_start, random_start

_SEARCHES = 8
_TOLERANCE = 1e-4
# A mode this far below the best, in log density, holds too little of the posterior to start a chain at.
_NEGLIGIBLE = 8.0
_ROUNDS = 3
_LOG_SD_ERROR = 0.4
_LEAST_CURVATURE = 0.02


class Approximation(NamedTuple):
    target: Target
    modes: Array
    """(mode, position), the highest first."""
    root: Array
    """Times its transpose, the covariance."""

    def scattered(self, chains: int, rng: np.random.Generator) -> Array:
        """(chain, position): starts around each mode, since R-hat shows only those that a chain reaches."""
        centres = np.resize(self.modes, (chains, len(self.root)))
        steps = rng.uniform(-2, 2, centres.shape) @ self.root.T
        heights, drop = self.target(centres)[0], 20 + 4 * len(self.root)
        for _ in range(60):
            if not (is_far := ~(self.target(centres + steps)[0] > heights - drop)).any():
                break
            steps[is_far] /= 2
        return centres + steps


def approximate(target: Target, rng: np.random.Generator) -> Approximation:
    likelihood, prior = target.likelihood, target.prior
    first, sds = default_start(likelihood), np.array([_best_sd(own, 0, 0) / 2 for own in prior.spreads])
    starts = [first, *(random_start(likelihood, first, rng) for _ in range(_SEARCHES - 1))]
    modes = _modes(target, [prior.point_of(_without_levels(prior, own), sds) for own in starts])
    betas = [_in_order(target, own) for own in prior.unpack(modes).betas]
    for _ in range(_ROUNDS if prior.spreads else 0):
        sds, information = _refined_spreads(target, modes[0])
        modes = _modes(target, [prior.point_of(own, sds) for own in betas])
        betas = list(prior.unpack(modes).betas)
    if prior.spreads:
        prior = replace(prior, information=information)
        prior = replace(prior, pull=betas[0][prior.levels] / prior.level_variances(sds))
    target, modes = Target(likelihood, prior), np.array([prior.point_of(own, sds) for own in betas])
    return Approximation(target, modes, _root(target, modes[0]))


def _without_levels(prior: Prior, betas: Array) -> Array:
    return np.where(np.isin(np.arange(len(betas)), prior.levels), 0, betas)


def _in_order(target: Target, betas: Array) -> Array:
    renumbered = with_classes_in_order(target.likelihood, betas)
    return betas if renumbered is None else renumbered


def _best_sd(spread: Spread, levels: int, squares: float) -> float:
    """Given the levels' sum of squares. A search along a grid needs no care for the prior's family."""
    z = np.linspace(-30, 30, 3001)
    sds = value_and_slope(spread.density, z)[0] ** (0.5 if spread.is_of_variance else 1)
    with np.errstate(all="ignore"):
        logs = FAMILIES[spread.density.family].log_density(z, *spread.density.arguments)[0]
        return float(sds[np.nanargmax(logs - levels * np.log(sds) - squares / sds**2 / 2)])


def _others(prior: Prior) -> Array:
    """The positions that are not spreads."""
    return np.delete(np.arange(prior.size), prior.of_spreads)


def _directions(target: Target, point: Array) -> Array:
    """Columns that move the link scale, or the prior, by about 1. They leave the spreads alone."""
    prior, others = target.prior, _others(target.prior)
    widths = np.ones(prior.size)
    for at, own in enumerate(prior.coordinates):
        widths[at] = own.density.arguments[-1] if is_on_link_scale(own.density) else 2.0
    sds = prior.unpack(point[None]).sds[0]
    widths[prior.of_levels] = sds[prior.effect_of_level] / np.sqrt(prior.level_variances(sds))
    effects = np.vstack([target.likelihood.link_effects @ prior.beta_slopes(point), np.diag(1 / widths)])
    directions = np.zeros((prior.size, len(others)))
    directions[others] = np.linalg.inv(np.linalg.qr(effects[:, others], mode="r"))
    return directions


def _modes(target: Target, starts: list[Array]) -> Array:
    """The distinct ones that matter, with the spreads held still."""

    def evaluate(trials: list[Trial]) -> list[Outcome]:
        logs, gradients = target(np.array([trial.betas for trial in trials]))
        return [Outcome(-own, -slopes, -own) for own, slopes in zip(logs.tolist(), gradients, strict=True)]

    directions = _directions(target, starts[0])
    searches = [QuasiNewton(own, directions, np.linalg.pinv(directions)) for own in starts]
    found = run_together([own.descend(Penalty(), _TOLERANCE, own.patience) for own in searches], evaluate)
    depths = np.array([own.total for own in found])
    if not np.isfinite(depths).any():
        raise MarkpyError("No values were found that both the priors and the data allow. Widen the priors.")
    order = np.argsort(depths, kind="stable")[: np.sum(depths < depths.min() + _NEGLIGIBLE)]
    is_new = np.diff(depths[order], prepend=-np.inf) > 0.1
    return np.array([searches[at].betas for at in order[is_new]])


def _curvature(target: Target, point: Array, directions: Array) -> Array:
    """(position, direction): how the gradient falls along each."""
    return -differences_at_once(lambda points: target(points, within_limits=False)[1], point, directions)


def _conditional_factor(target: Target, point: Array) -> Array:
    """Times its transpose, the covariance given the spreads."""
    directions = _directions(target, point)
    precision = directions.T @ _curvature(target, point, directions)
    sizes, axes = np.linalg.eigh((precision + precision.T) / 2)
    return directions @ axes / np.sqrt(np.maximum(np.abs(sizes), _LEAST_CURVATURE))


def _refined_spreads(target: Target, mode: Array) -> tuple[Array, Array]:
    """Take steps of EM as if the likelihood were normal. Return the sds, and each level's information."""
    prior, effect = target.prior, target.prior.effect_of_level
    (betas,), (sds,), *_ = prior.unpack(mode[None])
    factor = prior.beta_slopes(mode)[prior.levels] @ _conditional_factor(target, mode)
    precision = np.linalg.inv(factor @ factor.T)
    pull, from_data = precision @ betas[prior.levels], precision - np.diag(sds[effect] ** -2.0)
    sizes, axes = np.linalg.eigh(from_data)
    from_data = axes * np.maximum(sizes, 0) @ axes.T
    for _ in range(20):
        covariance = np.linalg.inv(from_data + np.diag(sds[effect] ** -2.0))
        squares = np.bincount(effect, (covariance @ pull) ** 2 + np.diag(covariance))
        sds = np.array(list(map(_best_sd, prior.spreads, np.bincount(effect), squares)))
    return sds, np.diag(from_data)


def _root(target: Target, mode: Array) -> Array:
    prior, factor = target.prior, _conditional_factor(target, mode)
    along = np.eye(prior.size)[:, prior.of_spreads] * _LOG_SD_ERROR
    # As a spread changes, the others' mode moves with it.
    factor = np.hstack([factor, along - factor @ (factor.T @ _curvature(target, mode, along))])
    # Of all the roots this keeps nearest to the coordinates, along which the sampler tunes itself further.
    errors = np.linalg.norm(factor, axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(factor / errors)
    return errors * (axes * sizes @ axes.T)
