"""Standard errors by the delta method (Seber 1982), and the rows of a result with their intervals and status.

Each value is differentiated along the Hessian's eigenvectors, by central differences. The estimates are
uncorrelated along those, so its variance is the sum of slope² / eigenvalue. A value with a slope along an
eigenvector whose eigenvalue is 0 is confounded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markpy.estimate.optimise.maximise import Optimum
from markpy.estimate.uncertainty import intervals
from markpy.estimate.uncertainty.confounding import Confounding
from markpy.estimate.uncertainty.hessian import ESTIMABILITY_TOLERANCE, distance_to_boundary
from markpy.estimate.uncertainty.total_variance import total_variances
from markpy.likelihood.likelihood import Likelihood
from markpy.models.derived.derivation import Derived
from markpy.numerics.arrays import Array, batched_central_differences, central_differences
from markpy.progress import Progress
from markpy.results.base import Estimate, finite
from markpy.results.covariance import Gradient, Gradients
from markpy.results.fit import BetaRow, DerivedRow, RealRow
from markpy.results.fit_settings import Settings

# A gradient below this share of its natural scale is 0 but for rounding.
_ZERO_SLOPE = 1e-8
# A derivative is not stored if its beta accounts for less than this share of a value's standard error.
_NEGLIGIBLE_SHARE = 1e-7


@dataclass(frozen=True)
class DeltaMethod:
    """Builds the tables of betas, real parameters and derived values at an optimum."""

    likelihood: Likelihood
    optimum: Optimum
    confounding: Confounding
    settings: Settings
    progress: Progress

    @property
    def z(self) -> float:
        return intervals.critical_value(self.settings.level)

    def real_slopes_along(self, directions: Array) -> Array:
        """Return (real, direction), for every real of the design."""
        return batched_central_differences(self._reals_at, self.optimum.betas, directions)

    def derived_slopes_along(self, directions: Array) -> Array:
        """Return (derived value, direction)."""
        return central_differences(self._derived_at, self.optimum.betas, directions)

    @cached_property
    def real_values(self) -> Array:
        """(real,): each real of the design, without the offset that is added for reporting."""
        return self.likelihood.design.within_range(self._reals_at(self.optimum.betas).T)[:, 0]

    @cached_property
    def real_slopes(self) -> Array:
        return self.real_slopes_along(self.optimum.hessian.eigenvectors)

    @cached_property
    def derived_slopes(self) -> Array:
        return self.derived_slopes_along(self.optimum.hessian.eigenvectors)

    def _errors(self, slopes: Array, scale: Array) -> tuple[Array, Array]:
        """Return each value's standard error and status.

        slopes: (value, eigenvector). scale: (value,), the size of slope that an estimated value would have.
        """
        hessian = self.optimum.hessian
        norms = np.linalg.norm(slopes, axis=1)
        is_constant = norms <= _ZERO_SLOPE * scale
        is_confounded = np.linalg.norm(slopes[:, hessian.is_flat], axis=1) > ESTIMABILITY_TOLERANCE * norms
        status = np.select([is_constant, is_confounded], ["fixed", "confounded"], "estimated").astype(object)
        if not hessian.is_positive_definite:
            return np.full(len(slopes), np.nan), status
        return np.sqrt(self.settings.chat * slopes**2 @ hessian.variances), status

    def beta_rows(self) -> list[BetaRow]:
        betas, hessian = self.optimum.betas, self.optimum.hessian
        directions, redundant = self.likelihood.beta_directions
        scale = np.linalg.norm(directions, axis=1)
        se, status = self._errors(hessian.eigenvectors, scale)
        moves_with_boundary = np.linalg.norm(hessian.boundary_directions, axis=1) > 1e-2 * scale
        status[(status == "fixed") | moves_with_boundary] = "boundary"
        status[np.linalg.norm(redundant, axis=1) > ESTIMABILITY_TOLERANCE] = "confounded"
        status[np.linalg.norm(self.confounding.hidden_ridges, axis=1) > ESTIMABILITY_TOLERANCE * scale] = (
            "confounded"
        )
        status[~self.likelihood.design.matrix.layers.any(axis=(0, 1))] = "fixed"
        columns = intervals.estimate_columns(betas, se, intervals.wald(betas, se, self.z), status)
        return [
            BetaRow(label=beta.label, **row)
            for beta, row in zip(self.likelihood.design.betas, columns, strict=True)
        ]

    def covariance(self) -> list[list[float | None]]:
        """Return the covariance matrix of the betas: c-hat times the Hessian's pseudo-inverse."""
        hessian = self.optimum.hessian
        matrix = self.settings.chat * hessian.eigenvectors * hessian.variances @ hessian.eigenvectors.T
        symmetric = (matrix + matrix.T) / 2 if hessian.is_positive_definite else np.full(matrix.shape, np.nan)
        return [list(map(finite, row)) for row in symmetric.tolist()]

    def real_rows(self) -> list[RealRow]:
        design, hessian, values = self.likelihood.design, self.optimum.hessian, self.real_values
        scale = design.spread(values[:, None])[:, 0]
        se, status = self._errors(self.real_slopes, scale)
        # With covariates, the value at their means can lie between two that are on opposite boundaries.
        boundary_slopes = self.real_slopes_along(hessian.boundary_directions)
        moves_with_boundary = np.linalg.norm(boundary_slopes, axis=1) > 1e-2 * scale
        effective = design.to_effective(values[:, None])[:, 0]
        on_boundary = distance_to_boundary(effective) <= self.likelihood.boundary_width
        status[(status == "fixed") | moves_with_boundary | on_boundary] = "boundary"
        status[on_boundary & design.is_unbounded & (effective > 0.5)] = "unbounded"
        status[self.confounding.hidden_reals] = "confounded"
        status[design.is_constant] = "fixed"
        status[np.isnan(values)] = "undefined"
        estimates = values + design.offsets
        limits = intervals.limits(intervals.kinds_of_interval(design), estimates, se, self.z, design.offsets)
        columns = intervals.estimate_columns(estimates, se, limits, status)
        return [
            RealRow(
                parameter=real.parameter, label=real.label, subtracted=real.link is None, **real.keys, **row
            )
            for real, row in zip(design.reals, columns, strict=True)
            if not real.trivial
        ]

    def derived_rows(self, tables: list[Derived]) -> list[DerivedRow]:
        if not tables:
            return []
        values, slopes = all_estimates(tables), self.derived_slopes
        # A value's size is the scale for its slopes, unless it has no sign constraint and so may be 0.
        least_scale = np.concatenate([_per_value(table, float(table.interval == "wald")) for table in tables])
        # Along a constraint, the directions are themselves found by differences, with more rounding error.
        leeway = 100 if self.optimum.hessian.active_constraints else 1
        se, status = self._errors(slopes, leeway * np.maximum(np.abs(values), least_scale))
        self._mark_boundary(values, status)
        self._mark_hidden_confounding(status, least_scale)
        conditional_variance = np.concatenate(
            [_per_value(table, table.conditional_variance) for table in tables]
        )
        se = np.hypot(se, np.sqrt(self.settings.chat * conditional_variance))
        with_count_variance = {
            table.quantity
            for table in tables
            if table.has_total_variance or self.settings.variance == "total"
        }
        if with_count_variance and self.optimum.hessian.is_positive_definite:
            se = self._total_errors(tables, slopes, se, with_count_variance)
            status[(status == "fixed") & (se > _ZERO_SLOPE * values) & (values > 0)] = "estimated"
        status[np.concatenate([_per_value(table, table.is_zero_count) for table in tables])] = "boundary"
        status[~np.isfinite(values)] = "undefined"
        by_table = zip(tables, _by_table(tables, se), _by_table(tables, status), strict=True)
        return [row for table, *columns in by_table for row in self._rows_of_table(table, *columns)]

    def gradients(self, real: list[RealRow], derived: list[DerivedRow], tables: list[Derived]) -> Gradients:
        """Return the gradients of these rows, from which their covariances follow."""
        of_derived = self._sparse_gradients(derived, self.derived_slopes) if derived else []
        if self.settings.variance == "total" and not self.likelihood.uncaught:
            # These counts' errors are correlated with each other and the betas, which a gradient can't show.
            counted = {
                table.quantity
                for table in tables
                if table.interval == "abundance" and not table.has_total_variance
            }
            of_derived = [
                None if row.quantity in counted else gradient
                for row, gradient in zip(derived, of_derived, strict=True)
            ]
        has_row = self.likelihood.design.row_of_real >= 0
        return Gradients(real=self._sparse_gradients(real, self.real_slopes[has_row]), derived=of_derived)

    @cached_property
    def _inverse_of_eigenvectors(self) -> tuple[Array, Array]:
        """Their pseudo-inverse, (eigenvector, beta), for betas that are divided by the scales that follow."""
        hessian = self.optimum.hessian
        # Completing the basis keeps a derivative at 0 for a beta that the value doesn't depend on.
        basis = np.hstack([hessian.eigenvectors, hessian.boundary_directions])
        scales = np.where(basis.any(axis=1), np.linalg.norm(basis, axis=1), 1.0)
        return np.linalg.pinv(basis / scales[:, None])[: len(hessian.eigenvalues)], scales

    def _sparse_gradients(self, rows: Sequence[Estimate], slopes: Array) -> list[Gradient | None]:
        """Turn slopes along the eigenvectors into derivatives in the betas, for the rows that have errors."""
        hessian, (inverse, scales) = self.optimum.hessian, self._inverse_of_eigenvectors
        jacobian = slopes @ inverse / scales
        beta_errors = np.sqrt(hessian.eigenvectors**2 @ np.abs(hessian.variances))
        gradients: list[Gradient | None] = []
        for row, derivatives in zip(rows, jacobian, strict=True):
            if not row.se:
                gradients.append(None if row.se is None else {})
                continue
            betas = np.flatnonzero(np.abs(derivatives) * beta_errors > _NEGLIGIBLE_SHARE * row.se).tolist()
            # The differences are good to about 10 digits, and more would only lengthen the file.
            gradients.append({beta: float(f"{derivatives[beta]:.10g}") for beta in betas})
        return gradients

    def _reals_at(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.likelihood.design.values(points, self.likelihood.reported_features).T

    def _derived_at(self, point: Array) -> Array:
        self.progress("Computing the derived values")
        return all_estimates(self.likelihood.derived(point))

    def _rows_of_table(self, table: Derived, se: Array, status: Array) -> Iterator[DerivedRow]:
        values, seen = table.estimate.ravel(), _per_value(table, table.seen)
        groups = self.likelihood.model.study.groups
        limits = intervals.limits(table.interval, values, se, self.z, seen)
        columns = intervals.estimate_columns(values, se, limits, status)
        for keys, row, count in zip(table.keys(groups), columns, seen, strict=True):
            known = count if table.interval == "abundance" else None
            yield DerivedRow(quantity=table.quantity, seen=known, **keys, **row)

    def _total_errors(self, tables: list[Derived], slopes: Array, se: Array, quantities: set[str]) -> Array:
        """Return `se`, but with the counts' sampling variance included for these quantities."""
        slopes_by_quantity = {
            table.quantity: table_slopes.reshape(*table.estimate.shape, table_slopes.shape[1])
            for table, table_slopes in zip(tables, _by_table(tables, slopes), strict=True)
        }
        variances = total_variances(self.likelihood, self.optimum, slopes_by_quantity)
        total_se = {
            quantity: np.sqrt(self.settings.chat * variance.ravel())
            for quantity, variance in variances.items()
            if quantity in quantities
        }
        return np.concatenate(
            [
                total_se.get(table.quantity, table_se)
                for table, table_se in zip(tables, _by_table(tables, se), strict=True)
            ]
        )

    def _mark_hidden_confounding(self, status: Array, least_scale: Array) -> None:
        """Mark the derived values that change along a ridge that the boundary hides."""
        betas, ridges = self.confounding.generic_betas, self.confounding.hidden_ridges

        def derived_at(point: Array) -> Array:
            return all_estimates(self.likelihood.derived(point, as_expected=True))

        if ridges.size:
            slope = np.linalg.norm(central_differences(derived_at, betas, ridges), axis=1)
            status[slope > 1e-6 * np.maximum(np.abs(derived_at(betas)), least_scale)] = "confounded"

    def _mark_boundary(self, values: Array, status: Array) -> None:
        """Mark the derived values that depend on how near the boundary the optimiser happened to stop."""
        likelihood, design = self.likelihood, self.likelihood.design

        def nudged(reals: Array) -> Array:
            """Move each boundary value about twice as far from the boundary."""
            effective = design.to_effective(reals)
            on_boundary = ~design.is_constant[:, None] & (
                distance_to_boundary(effective) <= likelihood.boundary_width
            )
            step = np.maximum(distance_to_boundary(effective), 0.01 * likelihood.boundary_width) * np.sign(
                0.5 - effective
            )
            return np.where(on_boundary, design.from_effective(effective + step), reals)

        betas = self.optimum.betas
        change = all_estimates(likelihood.derived(betas, nudged)) - all_estimates(likelihood.derived(betas))
        is_at_model_limit = likelihood.model.has_constraints and self.optimum.hessian.active_constraints > 0
        status[(status == "fixed") & ((np.abs(change) > 0) | is_at_model_limit)] = "boundary"
        status[change > 0.1 * np.abs(values)] = "boundary"
        status[(-change > 0.1 * np.abs(values)) & (values > 1)] = "unbounded"


def all_estimates(tables: list[Derived]) -> Array:
    return np.concatenate([table.estimate.ravel() for table in tables])


def _by_table(tables: list[Derived], values: Array) -> list[Array]:
    """Split an array with a row for each derived value into one for each table."""
    return np.split(values, np.cumsum([table.estimate.size for table in tables])[:-1])


def _per_value(table: Derived, per_value: Array | float) -> Array:
    return np.broadcast_to(per_value, table.estimate.shape).ravel()
