"""Tables of estimates that have a number for every error, as MARK's have and RMark needs.

markpy gives no error for a value that is confounded or on the boundary. RMark computes its own errors from
the betas' covariance matrix, so the doubt must be in that. Each direction in which the data don't bound the
betas is therefore given a huge variance. Estimable values don't change along those, and keep their errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from markpy.estimate.fitting import Fitted
from markpy.estimate.uncertainty import intervals
from markpy.estimate.uncertainty.delta_method import all_estimates
from markpy.estimate.uncertainty.hessian import arcsine_jacobian
from markpy.numerics.arrays import Array, split_svd
from markpy.results.base import Estimate
from markpy.results.fit import DerivedRow

# The standard deviation, on the link scale, along a direction that the data don't bound. It takes a
# probability's limits to 0 and 1. A much larger one would magnify rounding into the estimable values' errors.
_UNBOUNDED_SD = 100.0
# Along a ridge it is this many times more, since some of the confounded values may move far less than others.
_RIDGE_FACTOR = 10.0
# The error of a confounded value is at least this many times the value, or this many times 1 if that is more.
_LEAST_RELATIVE_ERROR = 10.0
# A slope below this is the rounding error of the differences.
_NO_SLOPE = 1e-6
# Leaving the derived values alone restricts the directions. That is accepted only if every confounded real
# keeps at least this share of its slope, and so still gets a huge error.
_LEAST_SLOPE_SHARE = 0.005
_NOT_ESTIMABLE = ("confounded", "unbounded")


@dataclass(frozen=True)
class EstimateTable:
    title: str
    rows: Sequence[Any]
    """The fit's own rows, for their labels and statuses."""
    estimate: Array
    lcl: Array
    ucl: Array
    covariance: Array

    @property
    def se(self) -> Array:
        return np.sqrt(np.diagonal(self.covariance))

    def take(self, rows: Sequence[int], title: str) -> "EstimateTable":
        kept, covariance = [self.rows[row] for row in rows], self.covariance[np.ix_(rows, rows)]
        return EstimateTable(title, kept, self.estimate[rows], self.lcl[rows], self.ucl[rows], covariance)


class MarkEstimates:
    """Builds the tables of one fit."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.fit, self.delta_method = fitted, fitted.fit, fitted.delta_method
        self.likelihood, self.hessian = fitted.likelihood, fitted.delta_method.optimum.hessian
        self.unbounded_directions = self._unbounded_directions()
        """(beta, direction): those that the data don't bound. Times `_UNBOUNDED_SD`, each is one SD long."""

    def betas(self) -> EstimateTable:
        fit, added_factor = self.fit, _UNBOUNDED_SD * self.unbounded_directions
        is_estimated = np.array([row.status == "estimated" for row in fit.beta_rows], dtype=bool)
        covariance = (
            np.array(fit.vcov, dtype=float).reshape(fit.nbeta, fit.nbeta) + added_factor @ added_factor.T
        )
        limits = intervals.wald(fit.betas, np.sqrt(np.diagonal(covariance)), self.delta_method.z)
        # RMark doesn't count a beta that is exactly 0, as one that was estimated can be by chance.
        betas = np.where(is_estimated & (fit.betas == 0), 1e-20, fit.betas)
        return EstimateTable("", fit.beta_rows, betas, *limits, covariance)

    def reals(self) -> EstimateTable:
        """Return the reals that have a design row. MARK leaves out those found by subtraction."""
        design, delta_method = self.likelihood.design, self.delta_method
        linked = slice(design.matrix.layers.shape[1])
        return self._table(
            self.fit.real_rows[linked],
            (delta_method.real_values + design.offsets)[linked],
            self.fit.real_vcov[linked, linked],
            delta_method.real_slopes[linked],
            delta_method.real_slopes_along(self.unbounded_directions)[linked],
            intervals.kinds_of_interval(design)[linked],
            design.offsets[linked],
        )

    def derived(self) -> list[EstimateTable]:
        """Return a table for each of MARK's blocks. A sum over the states is a block of its own."""
        fit, delta_method, wanted = self.fit, self.delta_method, self.likelihood.model.type.in_mark.derived
        rows: list[DerivedRow] = fit.derived_rows
        if not rows:
            return []
        # Each direction costs two passes over the data, and only a row without an error needs them.
        has_errors = all(row.status in ("estimated", "fixed", "undefined") for row in rows)
        directions = self.unbounded_directions[:, :0] if has_errors else self.unbounded_directions
        whole = self._table(
            rows,
            all_estimates(self.fitted.quantities),
            fit.derived_vcov,
            delta_method.derived_slopes,
            delta_method.derived_slopes_along(directions),
            np.array([fit.interval_kinds[row.quantity] for row in rows]),
            np.array([row.seen or 0 for row in rows]),
        )
        tables = []
        for quantity in fit.quantities if wanted is None else wanted:
            title = fit.quantities[quantity]
            members = [index for index, row in enumerate(rows) if row.quantity == quantity]
            by_state = [index for index in members if rows[index].stratum is not None]
            totals = [index for index in members if rows[index].stratum is None]
            tables += [whole.take(by_state, title)] if by_state else []
            tables += [whole.take(totals, f"{title}, all states" if by_state else title)] if totals else []
        return tables

    def _table(
        self,
        rows: Sequence[Estimate],
        estimate: Array,
        known: Array,
        slopes: Array,
        unbounded_slopes: Array,
        kinds: Array,
        seen: Array,
    ) -> EstimateTable:
        """Fill in the covariances and limits that the fit lacks.

        `known` is the fit's covariance matrix, `slopes` are along the Hessian's eigenvectors, and
        `unbounded_slopes` along `unbounded_directions`. `kinds` and `seen` are as in `intervals.limits`.
        """
        status, z = np.array([row.status for row in rows]), self.delta_method.z
        has_error, is_not_estimable = np.isin(status, ("estimated", "fixed")), np.isin(status, _NOT_ESTIMABLE)
        variances = self.hessian.variances if self.hessian.is_positive_definite else np.nan
        factor = np.hstack(
            [
                slopes * np.sqrt(self.fit.chat * variances),
                _UNBOUNDED_SD * unbounded_slopes * ~has_error[:, None],
            ]
        )
        factor[status == "fixed"] = 0
        covariance = np.where(has_error & has_error[:, None], known, factor @ factor.T)
        # On the boundary a link is flat, so no variance of the betas gives a confounded value there an error.
        least_se = _LEAST_RELATIVE_ERROR * np.maximum(np.abs(estimate), 1) * is_not_estimable
        np.fill_diagonal(covariance, np.maximum(np.diagonal(covariance), least_se**2))

        se = np.sqrt(np.diagonal(covariance))
        lowest, highest = np.where(kinds == "wald", -np.inf, seen), np.where(kinds == "logit", 1, np.inf)
        wald = np.clip(intervals.wald(estimate, se, z), np.minimum(lowest, estimate), highest)
        usual = np.array(intervals.limits(kinds, estimate, se, z, seen))
        limits = np.where(is_not_estimable | np.isnan(usual), wald, usual)
        limits[:, (status == "boundary") & (kinds == "logit")] = [[0], [1]]
        for index, row in enumerate(rows):
            if row.status == "fixed" or getattr(row, "profiled", False):
                upper = np.inf if row.status == "unbounded" else row.ucl
                limits[:, index] = np.array([row.lcl, upper], dtype=float)
        return EstimateTable("", rows, estimate, limits[0], limits[1], covariance)

    def _unbounded_directions(self) -> Array:
        hessian, effects = self.hessian, self.likelihood.link_effects
        ridges = hessian.eigenvectors[:, hessian.is_flat]
        if self.delta_method.confounding.hidden_ridges.size:
            ridges = np.hstack([ridges, self._hidden_ridge_directions()])
        ridges, boundary = (
            directions / np.abs(effects @ directions).max(axis=0, initial=0)
            for directions in (ridges, hessian.boundary_directions)
        )
        # The design matrix's null space moves no linear predictor, so the sizes of its columns scale that.
        norms = np.where(effects.any(axis=0), np.linalg.norm(effects, axis=0), 1.0)
        redundant = self.likelihood.beta_directions[1] / norms[:, None]
        return np.hstack([_RIDGE_FACTOR * ridges, boundary, redundant])

    def _hidden_ridge_directions(self) -> Array:
        """Return directions that move every confounded real, and no estimable one.

        Where a ridge ends on the boundary, the Hessian is not flat along it, and these take its place. If
        they can, they leave the estimable derived values alone too. Otherwise RMark overstates their errors.
        """
        likelihood, directions = self.likelihood, self.likelihood.beta_directions[0]
        # The last entry serves the reals that have no row, and so the index -1.
        status = np.array([row.status for row in self.fit.real_rows] + [""])[likelihood.design.row_of_real]
        slopes = arcsine_jacobian(likelihood, self.fit.betas, directions)
        keeping_reals = split_svd(slopes[status == "estimated"].reshape(-1, directions.shape[1]), _NO_SLOPE)[
            2
        ]
        errors = np.array([row.se or np.inf for row in self.fit.derived_rows])
        if not errors.size:
            return directions @ keeping_reals
        derived_slopes = self.delta_method.derived_slopes_along(directions @ keeping_reals) / errors[:, None]
        keeping_both = keeping_reals @ split_svd(np.nan_to_num(derived_slopes), _NO_SLOPE)[2]
        slope_keeping_both, slope_keeping_reals = (
            np.linalg.norm(slopes[status == "confounded"] @ basis, axis=(1, 2))
            for basis in (keeping_both, keeping_reals)
        )
        can_keep_both = np.all(slope_keeping_both >= _LEAST_SLOPE_SHARE * slope_keeping_reals)
        return directions @ (keeping_both if can_keep_both else keeping_reals)
