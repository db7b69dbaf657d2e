"""The rows of a result: estimates with delta-method errors, intervals and a status."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array, central_differences, differences_at_once
from markpy.estimate import intervals
from markpy.estimate.confounding import Confounding
from markpy.estimate.curvature import LEAK, distance_to_edge
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import Optimum
from markpy.estimate.records import finite
from markpy.estimate.result import BetaRow, DerivedRow, RealRow
from markpy.estimate.settings import Settings
from markpy.estimate.total_variance import total_variances
from markpy.models.derived import Derived
from markpy.progress import Progress

_NO_SLOPE = 1e-8


@dataclass(frozen=True)
class Tables:
    likelihood: Likelihood
    optimum: Optimum
    confounding: Confounding
    settings: Settings
    progress: Progress

    @property
    def z(self) -> float:
        return intervals.critical_value(self.settings.level)

    def _errors(self, slopes: Array, size: Array) -> tuple[Array, Array]:
        """From slopes along the curvature's axes, (value, axis), return each value's error and status."""
        curvature = self.optimum.curvature
        length = np.linalg.norm(slopes, axis=1)
        is_constant = length <= _NO_SLOPE * size
        is_confounded = np.linalg.norm(slopes[:, curvature.flat], axis=1) > LEAK * length
        status = np.select([is_constant, is_confounded], ["fixed", "confounded"], "estimated").astype(object)
        if not curvature.is_maximum:
            return np.full(len(slopes), np.nan), status
        return np.sqrt(self.settings.chat * slopes**2 @ curvature.variances), status

    def beta(self) -> list[BetaRow]:
        betas, curvature = self.optimum.betas, self.optimum.curvature
        directions, inert = self.likelihood.scaling
        size = np.linalg.norm(directions, axis=1)
        se, status = self._errors(curvature.axes, size)
        status[(status == "fixed") | (np.linalg.norm(curvature.held, axis=1) > 1e-2 * size)] = "boundary"
        status[np.linalg.norm(inert, axis=1) > LEAK] = "confounded"
        status[np.linalg.norm(self.confounding.hidden_ridges, axis=1) > LEAK * size] = "confounded"
        status[~self.likelihood.design.matrix.layers.any(axis=(0, 1))] = "fixed"
        columns = intervals.estimate_columns(betas, se, intervals.wald(betas, se, self.z), status)
        return [
            BetaRow(label=beta.label, **row)
            for beta, row in zip(self.likelihood.design.betas, columns, strict=True)
        ]

    def covariance(self) -> list[list[float | None]]:
        curvature = self.optimum.curvature
        matrix = self.settings.chat * curvature.axes * curvature.variances @ curvature.axes.T
        symmetric = (matrix + matrix.T) / 2 if curvature.is_maximum else np.full(matrix.shape, np.nan)
        return [list(map(finite, row)) for row in symmetric.tolist()]

    def real(self) -> list[RealRow]:
        design, betas, curvature = self.likelihood.design, self.optimum.betas, self.optimum.curvature

        def values_at(points: Array) -> Array:
            with np.errstate(all="ignore"):
                return design.values(points, self.likelihood.mean_features).T

        values = design.within_range(values_at(betas).T)[:, 0]
        spread = design.spread(values[:, None])[:, 0]
        se, status = self._errors(differences_at_once(values_at, betas, curvature.axes), spread)
        # With covariates, the value at their means can lie between two that are on opposite boundaries.
        unheld = np.linalg.norm(differences_at_once(values_at, betas, curvature.held), axis=1) > 1e-2 * spread
        effective = design.to_effective(values[:, None])[:, 0]
        on_edge = distance_to_edge(effective) <= self.likelihood.edge
        status[(status == "fixed") | unheld | on_edge] = "boundary"
        status[on_edge & design.is_unbounded & (effective > 0.5)] = "unbounded"
        status[self.confounding.hidden_reals] = "confounded"
        status[design.is_constant] = "fixed"
        status[np.isnan(values)] = "undefined"
        shown = values + design.offsets
        limits = intervals.limits(intervals.kinds_of_interval(design), shown, se, self.z, design.offsets)
        columns = intervals.estimate_columns(shown, se, limits, status)
        return [
            RealRow(
                parameter=real.parameter, label=real.label, subtracted=real.link is None, **real.keys, **row
            )
            for real, row in zip(design.reals, columns, strict=True)
            if not real.trivial
        ]

    def derived(self, tables: list[Derived]) -> list[DerivedRow]:
        if not tables:
            return []
        values = _flat(tables)
        slopes = central_differences(self._derived_at, self.optimum.betas, self.optimum.curvature.axes)
        # A difference can be 0 but for rounding, and so says nothing of how large a slope should be.
        least = np.concatenate([_per_value(table, 1.0 * (table.interval == "wald")) for table in tables])
        # Along a limit, directions are themselves found by differences, which leaves more rounding error.
        leeway = 100 if self.optimum.curvature.blocked else 1
        se, status = self._errors(slopes, leeway * np.maximum(np.abs(values), least))
        self._mark_boundary(values, status)
        self._mark_hidden_confounding(status, least)
        own_variance = np.concatenate([_per_value(table, table.own_variance) for table in tables])
        se = np.hypot(se, np.sqrt(self.settings.chat * own_variance))
        in_total = {
            own.quantity for own in tables if own.has_total_variance or self.settings.variance == "total"
        }
        if in_total and self.optimum.curvature.is_maximum:
            se = self._total_errors(tables, slopes, se, in_total)
            status[(status == "fixed") & (se > _NO_SLOPE * values) & (values > 0)] = "estimated"
        status[np.concatenate([_per_value(table, table.vanished) for table in tables])] = "boundary"
        status[~np.isfinite(values)] = "undefined"
        parts = zip(tables, _by_table(tables, se), _by_table(tables, status), strict=True)
        return [row for part in parts for row in self._derived_rows(*part)]

    def _derived_at(self, point: Array) -> Array:
        self.progress("Computing the derived values")
        return _flat(self.likelihood.derived(point))

    def _derived_rows(self, table: Derived, se: Array, status: Array) -> Iterator[DerivedRow]:
        values, seen, groups = (
            table.estimate.ravel(),
            _per_value(table, table.seen),
            self.likelihood.model.study.groups,
        )
        limits = intervals.limits(table.interval, values, se, self.z, seen)
        columns = intervals.estimate_columns(values, se, limits, status)
        for keys, row, count in zip(table.keys(groups), columns, seen, strict=True):
            known = count if table.interval == "abundance" else None
            yield DerivedRow(quantity=table.quantity, seen=known, **keys, **row)

    def _total_errors(self, tables: list[Derived], slopes: Array, se: Array, wanted: set[str]) -> Array:
        by_quantity = {
            table.quantity: own.reshape(*table.estimate.shape, own.shape[1])
            for table, own in zip(tables, _by_table(tables, slopes), strict=True)
        }
        totals = total_variances(self.likelihood, self.optimum, by_quantity)
        errors = {
            quantity: np.sqrt(self.settings.chat * own.ravel())
            for quantity, own in totals.items()
            if quantity in wanted
        }
        return np.concatenate(
            [
                errors.get(table.quantity, own)
                for table, own in zip(tables, _by_table(tables, se), strict=True)
            ]
        )

    def _mark_hidden_confounding(self, status: Array, least: Array) -> None:
        inside, ridges = self.confounding.inside, self.confounding.hidden_ridges

        def derived_at(point: Array) -> Array:
            return _flat(self.likelihood.derived(point, as_expected=True))

        if ridges.size:
            drift = np.linalg.norm(central_differences(derived_at, inside, ridges), axis=1)
            status[drift > 1e-6 * np.maximum(np.abs(derived_at(inside)), least)] = "confounded"

    def _mark_boundary(self, values: Array, status: Array) -> None:
        """Mark the derived values that are set by how near the boundary the optimiser happened to stop."""
        likelihood, design = self.likelihood, self.likelihood.design

        def nudged(reals: Array) -> Array:
            effective = design.to_effective(reals)
            on_edge = ~design.is_constant[:, None] & (distance_to_edge(effective) <= likelihood.edge)
            step = np.maximum(distance_to_edge(effective), 0.01 * likelihood.edge) * np.sign(0.5 - effective)
            return np.where(on_edge, design.from_effective(effective + step), reals)

        betas = self.optimum.betas
        change = _flat(likelihood.derived(betas, nudged)) - _flat(likelihood.derived(betas))
        is_blocked = likelihood.model.has_limits and self.optimum.curvature.blocked > 0
        status[(status == "fixed") & ((np.abs(change) > 0) | is_blocked)] = "boundary"
        status[change > 0.1 * np.abs(values)] = "boundary"
        status[(-change > 0.1 * np.abs(values)) & (values > 1)] = "unbounded"


def _flat(tables: list[Derived]) -> Array:
    return np.concatenate([table.estimate.ravel() for table in tables])


def _by_table(tables: list[Derived], flat: Array) -> list[Array]:
    return np.split(flat, np.cumsum([table.estimate.size for table in tables])[:-1])


def _per_value(table: Derived, per_value: Array | float) -> Array:
    return np.broadcast_to(per_value, table.estimate.shape).ravel()
