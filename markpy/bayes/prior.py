"""The joint prior, as a density of the sampler's points, and the map from those to the betas.

A point has a number z for each coordinate, then one for each random effect's spread, then their levels.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.bayes.coordinates import Coordinate, coordinates_of
from markpy.bayes.densities import FAMILIES, is_on_link_scale, support_of, value_and_slope, z_of
from markpy.bayes.prior_keys import Claims
from markpy.bayes.spreads import Spread, spreads_of
from markpy.design.design import Design
from markpy.design.links import LINKS, safe_exp
from markpy.estimate.likelihood import Likelihood
from markpy.spec.priors import Density

_IS_ITS_OWN_Z = {"logit": (0, 1), "log": (0, np.inf)}
"""The supports for which z is the linear predictor."""


class Unpacked(NamedTuple):
    betas: Array
    """(point, beta)"""
    sds: Array
    """(point, effect)"""
    log_density: Array
    gradient: Callable[[Array], Array]
    """From a log-likelihood's gradient in the betas, to that of the log posterior in the point."""


@dataclass(frozen=True)
class Prior:
    design: Design
    coordinates: list[Coordinate]
    spreads: list[Spread]
    information: Array | float = 0.0
    pull: Array | float = 0.0
    """For each level, a guess at the log-likelihood: pull beta - information beta^2 / 2.

    A level's number is its beta, standardised by the posterior that this implies given the sd. That is
    non-centred where the sd is small and centred where it is large, so neither end makes a funnel.
    """

    @classmethod
    def of(cls, likelihood: Likelihood, claims: Claims) -> "Prior":
        return cls(
            likelihood.design, coordinates_of(likelihood, claims), list(spreads_of(likelihood, claims))
        )

    @cached_property
    def levels(self) -> Array:
        """The betas of the random effects."""
        return np.concatenate([np.empty(0, dtype=np.intp), *self.design.random_effects.values()])

    @cached_property
    def effect_of_level(self) -> Array:
        return np.repeat(np.arange(len(self.spreads)), list(map(len, self.design.random_effects.values())))

    @cached_property
    def of_spreads(self) -> slice:
        return slice(len(self.coordinates), len(self.coordinates) + len(self.spreads))

    @cached_property
    def of_levels(self) -> slice:
        return slice(self.of_spreads.stop, self.of_spreads.stop + len(self.levels))

    @property
    def size(self) -> int:
        return self.of_levels.stop

    @cached_property
    def _weights(self) -> Array:
        """(coordinate, beta)"""
        weights = np.zeros((len(self.coordinates), len(self.design.betas)))
        for row, own in zip(weights, self.coordinates, strict=True):
            row[own.betas] = own.weights
        return weights

    @cached_property
    def to_betas(self) -> Array:
        """(beta, coordinate). A beta that acts on nothing stays at 0."""
        used, inverse = self._weights.any(axis=0), np.zeros(self._weights.T.shape)
        inverse[used] = np.linalg.inv(self._weights[:, used])
        return inverse

    @cached_property
    def _scalars(self) -> list[tuple[Density, str | None]]:
        spreads = [(own.density, "log") for own in self.spreads]
        return [*((own.density, own.link) for own in self.coordinates), *spreads]

    @cached_property
    def _by_family(self) -> list[tuple[str, Array, Array]]:
        """Each with its positions and (argument, position)."""
        positions = defaultdict(list)
        for at, (density, _) in enumerate(self._scalars):
            positions[density.family].append(at)
        return [
            (family, np.array(own), np.array([self._scalars[at][0].arguments for at in own], dtype=float).T)
            for family, own in positions.items()
        ]

    @cached_property
    def _through_links(self) -> dict[tuple[Density, str], list[int]]:
        """The positions whose z must become a value before it can become a linear predictor."""
        positions = defaultdict(list)
        for at, (density, link) in enumerate(self._scalars):
            if link and not is_on_link_scale(density) and _IS_ITS_OWN_Z.get(link) != support_of(density):
                positions[density, link].append(at)
        return positions

    @cached_property
    def _set_counts(self) -> Array:
        """(set, member), for the members that have a Dirichlet."""
        sets, members = self.design.mlogit, [own for own in self.coordinates if own.mlogit_set >= 0]
        columns = np.searchsorted(sets.members, [own.real for own in members])
        return sets.counts[np.unique([own.mlogit_set for own in members])][:, columns]

    @cached_property
    def _to_log_sd(self) -> Array:
        return np.array([0.5 if own.is_of_variance else 1.0 for own in self.spreads])

    def unpack(self, points: Array) -> Unpacked:
        fixed, spreads, levels = slice(len(self.coordinates)), self.of_spreads, self.of_levels
        total, own_gradient = np.zeros(len(points)), np.zeros(points.shape)
        for family, at, arguments in self._by_family:
            log_density = self._dirichlet if family == "dirichlet" else FAMILIES[family].log_density
            logs, own_gradient[:, at] = log_density(points[:, at], *arguments)
            total += logs.sum(axis=1)
        linear, slopes = self._linear(points)
        betas, log_sds = linear[:, fixed] @ self.to_betas.T, linear[:, spreads] * self._to_log_sd
        log_sd = log_sds[:, self.effect_of_level]
        precision = safe_exp(-2 * log_sd)
        variance = 1 / (self.information + precision)
        mean, offset = variance * self.pull, np.sqrt(variance) * points[:, levels]
        betas[:, self.levels] = level = mean + offset
        total += np.sum((np.log(variance) - precision * level**2) / 2 - log_sd, axis=1)

        def gradient(by_beta: Array) -> Array:
            by_level = by_beta[:, self.levels] - precision * level
            by_log_sd = precision * (variance * (by_level * (2 * mean + offset) + 1) + level**2) - 1
            in_effect = self.effect_of_level[:, None] == np.arange(len(self.spreads))
            parts = [
                by_beta @ self.to_betas,
                by_log_sd @ in_effect * self._to_log_sd,
                by_level * np.sqrt(variance),
            ]
            return own_gradient + slopes * np.hstack(parts)

        return Unpacked(betas, safe_exp(log_sds), total, gradient)

    def _linear(self, points: Array) -> tuple[Array, Array]:
        linear, slopes = points.copy(), np.ones(points.shape)
        for (density, name), at in self._through_links.items():
            link, (value, slope) = LINKS[name], value_and_slope(density, points[:, at])
            linear[:, at] = link.to_linear(value)
            slopes[:, at] = slope / link.slope(linear[:, at], value)
        return linear, slopes

    def _dirichlet(self, z: Array, own: Array, subtracted: Array) -> tuple[Array, Array]:
        counts, odds = self._set_counts, safe_exp(z)
        is_member, sums = counts > 0, 1 + odds @ counts.T
        totals = is_member @ own + subtracted[is_member.argmax(axis=1)]
        logs = np.hstack([own * z, -totals * np.log(sums)])
        return logs, own - odds * (totals / sums @ counts)

    def level_variances(self, sds: Array) -> Array:
        return 1 / (self.information + sds[self.effect_of_level] ** -2.0)

    def point_of(self, betas: Array, sds: Array) -> Array:
        """The nearest that the priors allow."""
        variance = self.level_variances(sds)
        levels = (betas[self.levels] - variance * self.pull) / np.sqrt(variance)
        point = np.concatenate([self._weights @ betas, np.log(sds) / self._to_log_sd, levels])
        for (density, name), at in self._through_links.items():
            point[at] = z_of(density, LINKS[name].to_real(point[at]))
        return point

    def beta_slopes(self, point: Array) -> Array:
        """(beta, position), with the spreads held still."""
        slopes = np.zeros((len(self.design.betas), self.size))
        slopes[:, : len(self.coordinates)] = self.to_betas
        variance = self.level_variances(self.unpack(point[None]).sds[0])
        slopes[self.levels, np.arange(self.size)[self.of_levels]] = np.sqrt(variance)
        return slopes * self._linear(point[None])[1]
