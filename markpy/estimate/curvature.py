"""What the likelihood says around a point: which directions it determines, and how sharply.

On the link scale, a value near 0 or 1 looks just like one that the data say nothing about. So boundary
values are set aside first, by their real values, and the curvature is measured in the directions left.
"""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np
from autograd import grad, jacobian

from markpy.arrays import Array, differences_at_once, split_by_effect
from markpy.estimate.likelihood import Likelihood
from markpy.progress import Progress

LEAK = 1e-4
"""The share of a value's gradient that may lie in undetermined directions as rounding error."""

# Of the largest curvature. Differences of exact gradients are good to about 1e-10 of it.
_FLAT = 1e-8
# The fall in -2lnL that a Newton step may still promise at a converged fit.
_CONVERGED = 1e-4


@dataclass(frozen=True)
class Curvature:
    """Directions are columns, in the space of the betas."""

    axes: Array
    """Principal directions off the boundary. A unit step moves the values by 1 on the arcsine scale."""
    bends: Array
    """The second derivative of -ln L along each axis."""
    slopes: Array
    """The first derivative."""
    flat: Array
    """Marks the axes along which the data say nothing."""
    held: Array
    """Directions that move only boundary values."""
    blocked: int
    """How many directions a limit of 0 or 1 blocks."""

    @property
    def rank(self) -> int:
        """How many parameters the data identify, counting those on the boundary."""
        return int(np.sum(~self.flat)) + self.held.shape[1] + self.blocked

    @property
    def is_maximum(self) -> bool:
        return bool(np.all(self.bends[~self.flat] > 0))

    @property
    def is_converged(self) -> bool:
        promised = np.sum(self.slopes[~self.flat] ** 2 / self.bends[~self.flat])
        return self.is_maximum and bool(
            promised < _CONVERGED and np.all(np.abs(self.slopes[self.flat]) < 1e-2)
        )

    @property
    def is_settled(self) -> bool:
        """Whether the gradient is too small to affect the curvature, or to make a ridge look curved."""
        return bool(
            np.linalg.norm(self.slopes) < np.clip(1e-4 * np.abs(self.bends).min(initial=1e2), 1e-7, 1e-2)
        )

    @property
    def newton_step(self) -> Array:
        return -self.axes @ (np.abs(self.variances) * self.slopes)

    @property
    def flat_step(self) -> Array:
        """Downhill along any axis that has no bend but a slope, which is an inflection and not a ridge."""
        return -0.05 * self.axes @ np.where(self.flat & (np.abs(self.slopes) > 1e-6), np.sign(self.slopes), 0)

    @property
    def variances(self) -> Array:
        """Along each axis; 0 for a flat one, as in a pseudo-inverse."""
        return np.where(self.flat, 0.0, 1 / np.where(self.flat, 1.0, self.bends))


def distance_to_edge(values: Array) -> Array:
    return np.minimum(values, 1 - values)


def arcsine_effects(likelihood: Likelihood, betas: Array, directions: Array) -> Array:
    """(real, probe, direction): slopes on the arcsine scale, and 0 on the boundary."""
    values = likelihood.probed_values(betas)

    def values_at(points: Array) -> Array:
        by_point = likelihood.probed_values(points).reshape(len(values), len(points), -1).swapaxes(0, 1)
        return by_point.reshape(len(points), -1)

    slopes = differences_at_once(values_at, betas, directions)
    spread = np.where(distance_to_edge(values) > likelihood.edge, values * (1 - values), np.inf)
    return slopes.reshape(*values.shape, directions.shape[1]) / np.sqrt(spread)[:, :, None]


def measure_curvature(likelihood: Likelihood, betas: Array, progress: Progress) -> Curvature:
    directions, _ = likelihood.scaling
    threshold = likelihood.edge**0.75  # Between the slope of a boundary value and that of any other.
    active = np.flatnonzero(likelihood.slack(betas) < likelihood.edge)
    multipliers = np.zeros(len(active))
    blocked = 0

    def pull_of_limits(point: Array) -> Array:
        return anp.dot(multipliers, likelihood.slack(point)[active])

    def gradients(points: Array) -> Array:
        """Of the Lagrangian: a limit that is curved adds to the curvature along it."""
        _, own = likelihood.values_and_gradients(
            points, lambda done: progress(f"Measuring the curvature: gradient {done} of {len(points)}")
        )
        return own - [grad(pull_of_limits)(point) for point in points] if blocked else own

    if len(active):
        normals = limit_normals(likelihood, betas, active) @ directions
        across, sizes, along = split_by_effect(normals, threshold)
        multipliers = normals @ across @ (across.T @ directions.T @ gradients(betas[None])[0] / sizes**2)
        directions, blocked = directions @ along, across.shape[1]

    inside = distance_to_edge(likelihood.probed_values(betas)) > likelihood.edge
    effects = arcsine_effects(likelihood, betas, directions)[inside]
    free, sizes, held = split_by_effect(effects, threshold)
    basis = directions @ free / sizes

    hessian = basis.T @ differences_at_once(gradients, betas, basis)
    bends, rotation = np.linalg.eigh((hessian + hessian.T) / 2)
    axes = basis @ rotation
    slopes = axes.T @ gradients(betas[None])[0]
    # Just off a curved ridge, the ridge seems to bend by about as much as the gradient.
    noise = _FLAT * max(np.abs(bends).max(initial=0), 1) + min(10 * float(np.linalg.norm(slopes)), 1e-3)
    return Curvature(axes, bends, slopes, np.abs(bends) <= noise, directions @ held, blocked)


def limit_normals(likelihood: Likelihood, betas: Array, limits: Array) -> Array:
    """(limit, beta): the gradient of the slack."""
    return jacobian(lambda point: likelihood.slack(point)[limits])(betas)
