"""The rows of a result: estimates with delta-method errors, intervals and a status."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from markpy.arrays import Array, central_differences
from markpy.estimate import intervals
from markpy.estimate.curvature import distance_to_edge
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import Optimum
from markpy.estimate.result import BetaRow, DerivedRow, RealRow, finite
from markpy.models.base import Derived
from markpy.progress import Progress

# The share of a value's gradient that may lie in undetermined directions as rounding error.
_LEAK = 1e-4
_NO_SLOPE = 1e-8


@dataclass(frozen=True)
class Tables:
    likelihood: Likelihood
    optimum: Optimum
    z: float
    progress: Progress

    def _errors(self, slopes: Array, size: Array) -> tuple[Array, Array]:
        """From slopes along the curvature's axes, (value, axis), return each value's error and status."""
        curvature = self.optimum.curvature
        length = np.linalg.norm(slopes, axis=1)
        is_constant = length <= _NO_SLOPE * size
        is_confounded = np.linalg.norm(slopes[:, curvature.flat], axis=1) > _LEAK * length
        status = np.select([is_constant, is_confounded], ["fixed", "confounded"], "estimated").astype(object)
        if not curvature.is_maximum:
            return np.full(len(slopes), np.nan), status
        return np.sqrt(slopes**2 @ curvature.variances), status

    def beta(self) -> list[BetaRow]:
        betas, curvature = self.optimum.betas, self.optimum.curvature
        directions, inert = self.likelihood.scaling
        size = np.linalg.norm(directions, axis=1)
        se, status = self._errors(curvature.axes, size)
        status[(status == "fixed") | (np.linalg.norm(curvature.held, axis=1) > 1e-2 * size)] = "boundary"
        status[np.linalg.norm(inert, axis=1) > _LEAK] = "confounded"
        status[~self.likelihood.design.matrix.layers.any(axis=(0, 1))] = "fixed"
        columns = _columns(betas, se, intervals.wald(betas, se, self.z), status)
        return [
            BetaRow(label=beta.label, **row)
            for beta, row in zip(self.likelihood.design.betas, columns, strict=True)
        ]

    def covariance(self) -> list[list[float | None]]:
        curvature = self.optimum.curvature
        matrix = curvature.axes * curvature.variances @ curvature.axes.T
        return [
            [finite(entry) if curvature.is_maximum else None for entry in row]
            for row in (matrix + matrix.T) / 2
        ]

    def real(self) -> list[RealRow]:
        design, betas, curvature = self.likelihood.design, self.optimum.betas, self.optimum.curvature

        def values_at(point: Array) -> Array:
            with np.errstate(all="ignore"):
                return design.values(point, self.likelihood.mean_features)[:, 0]

        values = np.clip(values_at(betas), 0, 1)
        spread = values * (1 - values)
        se, status = self._errors(central_differences(values_at, betas, curvature.axes), spread)
        # With covariates, the value at their means can lie between two that are on opposite boundaries.
        unheld = np.linalg.norm(central_differences(values_at, betas, curvature.held), axis=1) > 1e-2 * spread
        on_edge = distance_to_edge(design.to_effective(values[:, None]))[:, 0] <= self.likelihood.edge
        status[(status == "fixed") | unheld | on_edge] = "boundary"
        status[design.is_constant] = "fixed"
        status[np.isnan(values)] = "undefined"
        columns = _columns(values, se, intervals.logit(values, se, self.z), status)
        return [
            RealRow(
                parameter=real.parameter, label=real.label, subtracted=real.link is None, **real.keys, **row
            )
            for real, row in zip(design.reals, columns, strict=True)
            if not real.trivial
        ]

    def derived(self, tables: list[Derived]) -> list[DerivedRow]:
        likelihood, betas = self.likelihood, self.optimum.betas

        def values_at(point: Array) -> Array:
            self.progress("Computing the derived values")
            return _flat(likelihood.derived(point))

        values = _flat(tables)
        se, status = self._errors(
            central_differences(values_at, betas, self.optimum.curvature.axes), np.abs(values)
        )
        self._mark_boundary(values, status)
        status[np.concatenate([_spread(table, table.vanished) for table in tables])] = "boundary"
        status[np.isnan(values)] = "undefined"

        groups = likelihood.model.study.groups
        rows, start = [], 0
        for table in tables:
            own = slice(start, start := start + table.estimate.size)
            axes: dict[str, tuple[Any, ...]] = {"group": groups if len(groups) > 1 else (None,), **table.axes}
            columns = _columns(values[own], se[own], self._limits(table, se[own]), status[own])
            for labels, row in zip(product(*axes.values()), columns, strict=True):
                rows.append(
                    DerivedRow(quantity=table.quantity, **dict(zip(axes, labels, strict=True)), **row)
                )
        return rows

    def _mark_boundary(self, values: Array, status: Array) -> None:
        """Mark the derived values that are set by how near the boundary the optimiser happened to stop."""
        likelihood, design = self.likelihood, self.likelihood.design

        def nudged(reals: Array) -> Array:
            effective = design.to_effective(reals)
            on_edge = ~design.is_constant[:, None] & (distance_to_edge(effective) <= likelihood.edge)
            step = np.maximum(distance_to_edge(effective), 0.01 * likelihood.edge) * np.sign(0.5 - effective)
            return np.where(on_edge, design.from_effective(effective + step), reals)

        change = _flat(likelihood.derived(self.optimum.betas, nudged)) - values
        status[(status == "fixed") & (np.abs(change) > 0)] = "boundary"
        status[change > 0.1 * np.abs(values)] = "boundary"
        status[(-change > 0.1 * np.abs(values)) & (values > 1)] = "unbounded"

    def _limits(self, table: Derived, se: Array) -> tuple[Array, Array]:
        estimate = table.estimate.ravel()
        if table.interval == "abundance":
            return intervals.abundance(estimate, se, self.z, _spread(table, table.seen))
        return (intervals.logit if table.interval == "logit" else intervals.wald)(estimate, se, self.z)


def _flat(tables: list[Derived]) -> Array:
    return np.concatenate([table.estimate.ravel() for table in tables])


def _spread(table: Derived, per_value: Array | float) -> Array:
    return np.broadcast_to(per_value, table.estimate.shape).ravel()


def _columns(
    estimates: Array, errors: Array, limits: tuple[Array, Array], statuses: Array
) -> list[dict[str, Any]]:
    """Keep only the numbers that each status allows."""
    rows = []
    for estimate, se, lcl, ucl, status in zip(estimates, errors, *limits, statuses, strict=True):
        if status == "fixed":
            se, lcl, ucl = 0.0, estimate, estimate
        elif status != "estimated":
            se = lcl = ucl = np.nan
        numbers = {
            "estimate": np.nan if status == "unbounded" else estimate,
            "se": se,
            "lcl": lcl,
            "ucl": ucl,
        }
        rows.append({name: finite(number) for name, number in numbers.items()} | {"status": status})
    return rows
