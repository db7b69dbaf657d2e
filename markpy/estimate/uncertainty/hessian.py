"""The Hessian of -ln L (the observed information), and the convergence and rank that follow from it.

On the link scale, a value near 0 or 1 looks just like one that the data say nothing about. So boundary
values are set aside first, by their real values. The Hessian is taken in the remaining directions, by central
differences of the exact gradient. It is on the arcsine scale, so that a small probability doesn't look flat.
Eigenvalues near 0 then mark parameter redundancy (Viallefont et al. 1998).
"""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np
from autograd import grad, jacobian

from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array, batched_central_differences, split_svd
from markpy.progress import Progress

ESTIMABILITY_TOLERANCE = 1e-4
"""A value is estimable if no more than this share of its gradient lies in directions that the data leave
undetermined. Rounding error can put that much there."""

# An eigenvalue below this share of the largest is 0. Differences of exact gradients are good to about 1e-10.
_ZERO_EIGENVALUE = 1e-8
# The fall in -2lnL that a Newton step may still promise at a converged fit.
_CONVERGED = 1e-4


@dataclass(frozen=True)
class Hessian:
    """The eigendecomposition of the Hessian of -ln L, in the directions that are off the boundary."""

    eigenvectors: Array
    """(beta, eigenvector). A unit step along one moves the real values by 1 on the arcsine scale."""
    eigenvalues: Array
    """The second derivative of -ln L along each eigenvector, in ascending order."""
    gradient: Array
    """The first derivative along each eigenvector."""
    is_flat: Array
    """Marks the eigenvalues that are 0 but for rounding. The data say nothing along those eigenvectors."""
    boundary_directions: Array
    """(beta, direction): the directions that move only boundary values."""
    active_constraints: int
    """The number of directions that are blocked by a limit of 0 or 1, where a link doesn't impose it."""

    @property
    def rank(self) -> int:
        """The number of parameters that the data identify, counting those on the boundary."""
        return int(np.sum(~self.is_flat)) + self.boundary_directions.shape[1] + self.active_constraints

    @property
    def is_positive_definite(self) -> bool:
        """Whether every eigenvalue that is not 0 is positive, as at a maximum of the likelihood."""
        return bool(np.all(self.eigenvalues[~self.is_flat] > 0))

    @property
    def is_converged(self) -> bool:
        squared_newton_decrement = np.sum(self.gradient[~self.is_flat] ** 2 / self.eigenvalues[~self.is_flat])
        return self.is_positive_definite and bool(
            squared_newton_decrement < _CONVERGED and np.all(np.abs(self.gradient[self.is_flat]) < 1e-2)
        )

    @property
    def is_gradient_negligible(self) -> bool:
        """Whether the gradient is too small to affect the eigenvalues, or to make a ridge look curved."""
        # The upper limit keeps such a gradient well within the test of convergence.
        smallest = np.abs(self.eigenvalues).min(initial=1e3)
        return bool(np.linalg.norm(self.gradient) < max(1e-4 * smallest, 1e-7))

    @property
    def variances(self) -> Array:
        """The variance along each eigenvector. It is 0 along a flat one, as in a pseudo-inverse."""
        return np.where(self.is_flat, 0.0, 1 / np.where(self.is_flat, 1.0, self.eigenvalues))

    @property
    def newton_step(self) -> Array:
        """The Newton step in the betas, with each eigenvalue taken as positive so that it goes downhill."""
        return -self.eigenvectors @ (np.abs(self.variances) * self.gradient)

    @property
    def inflection_step(self) -> Array:
        """A short step down each flat eigenvector with a slope, which is an inflection and not a ridge."""
        is_inflection = self.is_flat & (np.abs(self.gradient) > 1e-6)
        return -0.05 * self.eigenvectors @ np.where(is_inflection, np.sign(self.gradient), 0)


def hessian_at(likelihood: Likelihood, betas: Array, progress: Progress) -> Hessian:
    directions, _ = likelihood.beta_directions
    threshold = (
        likelihood.boundary_width**0.75
    )  # Between the slope of a boundary value and that of any other.
    active = np.flatnonzero(likelihood.slack(betas) < likelihood.boundary_width)
    lagrange_multipliers = np.zeros(len(active))
    active_constraints = 0

    def constraint_term(point: Array) -> Array:
        return anp.dot(lagrange_multipliers, likelihood.slack(point)[active])

    def lagrangian_gradients(points: Array) -> Array:
        """Along a curved constraint it is the Lagrangian's Hessian that matters, and not that of -ln L."""
        _, gradients = likelihood.values_and_gradients(
            points, lambda done: progress(f"Measuring the curvature: gradient {done} of {len(points)}")
        )
        if active_constraints:
            return gradients - [grad(constraint_term)(point) for point in points]
        return gradients

    if len(active):
        normals = limit_normals(likelihood, betas, active) @ directions
        across, singular_values, along = split_svd(normals, threshold)
        gradient_across = across.T @ directions.T @ lagrangian_gradients(betas[None])[0]
        lagrange_multipliers = normals @ across @ (gradient_across / singular_values**2)
        directions, active_constraints = directions @ along, across.shape[1]

    is_interior = distance_to_boundary(likelihood.representative_values(betas)) > likelihood.boundary_width
    interior_effects = arcsine_jacobian(likelihood, betas, directions)[is_interior]
    if likelihood.design.neighbours.size:
        interior_effects = np.vstack([interior_effects, _rise_jacobian(likelihood, betas, directions)])
    interior, singular_values, boundary = split_svd(interior_effects, threshold)
    basis = directions @ interior / singular_values

    matrix = basis.T @ batched_central_differences(lagrangian_gradients, betas, basis)
    eigenvalues, rotation = np.linalg.eigh((matrix + matrix.T) / 2)
    eigenvectors = basis @ rotation
    gradient = eigenvectors.T @ lagrangian_gradients(betas[None])[0]
    # Just off a curved ridge, the eigenvalue along it is about as large as the gradient.
    ridge_error = min(10 * float(np.linalg.norm(gradient)), 1e-3)
    is_flat = np.abs(eigenvalues) <= _ZERO_EIGENVALUE * np.abs(eigenvalues).max(initial=1) + ridge_error
    return Hessian(eigenvectors, eigenvalues, gradient, is_flat, directions @ boundary, active_constraints)


def distance_to_boundary(values: Array) -> Array:
    """Return how far each probability is from the nearer of 0 and 1."""
    return np.minimum(values, 1 - values)


def distance_to_boundary_or_tie(likelihood: Likelihood, betas: Array) -> Array:
    """Return (real, animal): how far each value is from 0, 1, or the one before it in its clogit set."""
    design = likelihood.design
    values = design.values(betas, likelihood.representative_features)
    return np.minimum(distance_to_boundary(design.to_effective(values)), design.distance_to_tie(values))


def arcsine_jacobian(likelihood: Likelihood, betas: Array, directions: Array) -> Array:
    """Return the real values' slopes on the arcsine scale, (real, animal, direction): 0 on the boundary."""
    values = likelihood.representative_values(betas)

    def values_at(points: Array) -> Array:
        by_point = (
            likelihood.representative_values(points).reshape(len(values), len(points), -1).swapaxes(0, 1)
        )
        return by_point.reshape(len(points), -1)

    slopes = batched_central_differences(values_at, betas, directions)
    variances = np.where(
        distance_to_boundary(values) > likelihood.boundary_width, values * (1 - values), np.inf
    )
    return slopes.reshape(*values.shape, directions.shape[1]) / np.sqrt(variances)[:, :, None]


def _rise_jacobian(likelihood: Likelihood, betas: Array, directions: Array) -> Array:
    """Return the slopes of the clogit rises that are not ties, (rise, direction), on the arcsine scale.

    A small rise hardly moves the reals, and without these would pass for a tie.
    """
    design, features = likelihood.design, likelihood.representative_features

    def rises_at(points: Array) -> Array:
        rises = design.distance_to_tie(design.values(points, features))[design.neighbours[1]]
        return rises.reshape(len(rises), len(points), -1).swapaxes(0, 1).reshape(len(points), -1)

    rises = rises_at(betas[None])[0]
    is_open = rises > likelihood.boundary_width
    return batched_central_differences(rises_at, betas, directions)[is_open] / np.sqrt(rises[is_open, None])


def limit_normals(likelihood: Likelihood, betas: Array, limits: Array) -> Array:
    """Return the Jacobian of these constraints' slack, (limit, beta)."""
    return jacobian(lambda point: likelihood.slack(point)[limits])(betas)
