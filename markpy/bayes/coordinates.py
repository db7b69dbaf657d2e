"""The combinations of the betas that have independent priors, and the default of each.

The betas fall into blocks that share no real value. Where a block has a beta for each of its values, the
priors are on the values, so they don't depend on how the formula codes them. Elsewhere they are on the betas.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from markpy.arrays import Array
from markpy.bayes.densities import is_on_link_scale
from markpy.bayes.dirichlet import concentrations, given_for_set
from markpy.bayes.prior_keys import Claims, Given
from markpy.design.design import Design
from markpy.design.links import MLOGIT
from markpy.design.parameters import COUNTS
from markpy.errors import listing, quote
from markpy.estimate.likelihood import Likelihood
from markpy.spec.priors import Density

_CONTRAST_SD = 2.5
_LOG_SD = 2.0
_FLAT = Density("uniform", (0, 1))


@dataclass(frozen=True)
class Coordinate:
    label: str
    parameter: str
    betas: Array
    weights: Array
    """Of those betas, in the linear predictor that this stands for."""
    density: Density
    link: str | None = None
    """That of the value which has the density. None where the linear predictor itself has it."""
    is_default: bool = True
    is_level: bool = True
    """Whether it says how large a parameter is, and not how it varies."""
    mlogit_set: int = -1
    """For a Dirichlet. Its arguments are then this value's concentration and the subtracted one's."""
    real: int = -1


def coordinates_of(likelihood: Likelihood, claims: Claims) -> list[Coordinate]:
    found: list[Coordinate] = []
    for reals, betas in _blocks(likelihood.design):
        block = _Block(likelihood, claims, reals, betas)
        is_by_value = block.is_saturated and not claims.betas.keys() & set(betas.tolist())
        found += block.by_value() if is_by_value else block.by_beta()
    return found


def _blocks(design: Design) -> Iterator[tuple[Array, Array]]:
    """Yield the reals and the betas of each. Random effects are left out."""
    acts = design.acts & np.array([not beta.effect for beta in design.betas], dtype=bool)
    reals, betas = acts.shape
    real, beta = np.nonzero(acts)
    members = design.mlogit.members
    starts = np.concatenate([real, members])
    ends = np.concatenate([reals + beta, reals + betas + design.mlogit.set_of])
    size = reals + betas + len(design.mlogit.counts)
    _, block = connected_components(coo_array((np.ones(len(starts)), (starts, ends)), (size, size)))
    for own in dict.fromkeys(block[reals + np.unique(beta)].tolist()):
        yield np.flatnonzero(block[:reals] == own), np.flatnonzero(block[reals : reals + betas] == own)


@dataclass(frozen=True)
class _Block:
    likelihood: Likelihood
    claims: Claims
    reals: Array
    betas: Array

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @cached_property
    def layers(self) -> Array:
        return self.design.matrix.layers[:, self.reals][:, :, self.betas]

    @property
    def is_saturated(self) -> bool:
        acting = np.count_nonzero(self.design.matrix.layers[:, self.reals].any(axis=(0, 1)))
        return bool(
            len(self.reals) == len(self.betas) == acting
            and not self.layers[1:].any()
            and np.linalg.matrix_rank(self.layers[0]) == len(self.reals)
        )

    def by_value(self) -> Iterator[Coordinate]:
        for real, weights in zip(self.reals.tolist(), self.layers[0], strict=True):
            own, given = self.design.reals[real], self.claims.reals.get(real)
            plain = Coordinate(own.label, own.parameter, self.betas, weights, _FLAT, own.link, real=real)
            if own.link == MLOGIT:
                yield self._in_set(plain)
            else:
                yield self._with(plain, given) if given else replace(plain, density=self._default(real))

    def by_beta(self) -> Iterator[Coordinate]:
        for real in (own for own in self.reals.tolist() if own in self.claims.reals):
            labels = listing(self.design.betas[beta].label for beta in self.betas)
            cause = "has priors on its betas too" if self.is_saturated else "is tied to other values"
            raise self.claims.reals[real].error(
                f"{quote(self.design.reals[real].label)} {cause}, so it can't have a prior of its own. "
                f"Put a normal or a student_t on the betas: {labels}."
            )
        values = np.einsum("frb,fp->brp", self.layers, self.likelihood.probes)
        is_indicator: Array = np.isin(values, (0, 1)).min(axis=(1, 2))
        weights, sizes = self._standardised(is_indicator)
        covered = np.zeros(values.shape[1:], dtype=bool)
        for at, beta in enumerate(self.betas.tolist()):
            acted_on = self.reals[self.layers[:, :, at].any(axis=0)].tolist()
            real, links = self.design.reals[acted_on[0]], {self.design.reals[own].link for own in acted_on}
            has_one_link = len(links) == 1 and real.link != MLOGIT
            is_level = bool(has_one_link and is_indicator[at] and not values[at][covered].any())
            covered |= is_level & (values[at] > 0)
            unit = self.design.link_units[acted_on[0], 0] / sizes[at]
            contrast = Density("normal", (0, _CONTRAST_SD * unit))
            density, link = (self._default(acted_on[0]), real.link) if is_level else (contrast, None)
            own = Coordinate(
                self.design.betas[beta].label,
                real.parameter,
                self.betas,
                weights[at],
                density,
                link,
                is_level=is_level,
                real=acted_on[0],
            )
            if given := self.claims.betas.get(beta):
                own = self._with(replace(own, weights=1.0 * (self.betas == beta)), given)
            yield own

    def _standardised(self, is_indicator: Array) -> tuple[Array, Array]:
        """Take from each numeric column what the indicators and the earlier numbers explain.

        Return, for each beta, the weights of its counterpart among the new columns, and its column's sd.
        """
        likelihood, order = self.likelihood, np.argsort(~is_indicator, kind="stable")
        rows = likelihood.link_effects.reshape(-1, *self.design.matrix.layers.shape[1:])[:, self.reals]
        columns = np.concatenate(rows[:, :, self.betas] * self.design.link_units[self.reals])
        weights, sizes, done = np.eye(len(order)), np.ones(len(order)), order[: is_indicator.sum()].tolist()
        for at in order[len(done) :].tolist():
            whole = np.linalg.norm(columns[:, at])
            explained = np.linalg.lstsq(columns[:, done], columns[:, at])[0]
            rest = columns[:, at] - columns[:, done] @ explained
            used = np.count_nonzero(self.layers[:, :, at].any(axis=0))
            if np.linalg.norm(rest) > 1e-10 * whole:
                columns[:, at], weights[done, at] = rest, explained
                done.append(at)
            sizes[at] = np.linalg.norm(columns[:, at]) / math.sqrt(used) or 1
        return weights, sizes

    def _default(self, real: int) -> Density:
        own = self.design.reals[real]
        if not self.design.is_unbounded[real]:
            return _FLAT
        if own.kind in COUNTS:
            return Density("reciprocal", (self._caught(real),))
        if own.kind == "location":
            return Density("normal", (own.centre, _CONTRAST_SD * own.scale))
        parameter = self.likelihood.model.parameter(own.parameter)
        return parameter.prior or Density("lognormal", (math.log(own.scale), _LOG_SD))

    def _caught(self, real: int) -> float:
        """Of the populations that this is the rest of."""
        assert self.likelihood.unseen
        cells = self.design.real_of_cell[self.design.reals[real].parameter]
        return float(self.likelihood.unseen.caught.T.ravel()[cells == real].mean())

    def _with(self, plain: Coordinate, given: Given) -> Coordinate:
        density, real, own = given.density, self.design.reals[plain.real], replace(plain, is_default=False)
        if is_on_link_scale(density):
            return replace(own, density=density, link=None)
        if not plain.is_level:
            raise given.error(f"{quote(plain.label)} is a difference or a slope. Use normal or student_t.")
        if real.kind in COUNTS and density.family in ("flat", "reciprocal"):
            return replace(own, density=density if density.family == "flat" else self._default(plain.real))
        if real.kind == "population":
            raise given.error("the prior of a population is 'flat' or '1/N'.")
        is_unbounded = self.design.is_unbounded[plain.real]
        if density.family == "flat" and not is_unbounded:
            return replace(own, density=_FLAT)
        if density.family == "dirichlet":
            raise given.error(f"dirichlet is for values with the mlogit link, and this one's is {real.link}.")
        given.require_range(
            real.parameter, self.design.lowest[plain.real, 0], math.inf if is_unbounded else 1
        )
        return replace(own, density=density)

    def _in_set(self, plain: Coordinate) -> Coordinate:
        sets = self.design.mlogit
        number = int(sets.set_of[sets.members == plain.real][0])
        members = sets.members[sets.set_of == number].tolist()
        given = given_for_set(members, self.claims)
        pair = concentrations(self.likelihood, plain.real, members, given) if given else (1, 1)
        return replace(
            plain, density=Density("dirichlet", pair), link=None, is_default=not given, mlogit_set=number
        )
