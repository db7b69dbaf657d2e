"""Split the fixed effects into coordinates: linear combinations of the betas that have independent priors.

The betas fall into blocks that share no real. A saturated block, which has as many betas as reals, has its
priors on the reals, so that they don't depend on how the formula codes them. Any other block has its priors
on the betas. A coordinate that the spec gives no prior gets its default here.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from markpy.bayes.priors.densities import is_on_link_scale
from markpy.bayes.priors.prior_keys import POPULATION_FAMILIES, UserPrior, UserPriors
from markpy.design.design import Design
from markpy.design.links import CLOGIT, MLOGIT
from markpy.design.parameters import COUNTS
from markpy.errors import listing, plural, quote
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.spec.priors import Density

# The sds of the default priors: normal for a contrast, and log-normal for a positive value.
_CONTRAST_SD = 2.5
_LOGNORMAL_SD = 2.0
_UNIFORM = Density("uniform", (0, 1))
# Each of these means Dirichlet(1) when it is given to an mlogit set.
_FLAT_ON_A_SIMPLEX = (_UNIFORM, Density("flat"), Density("dirichlet", (1,)))


@dataclass(frozen=True)
class Coordinate:
    """A linear combination of the betas, with its prior."""

    label: str
    parameter: str
    betas: Array
    weights: Array
    """The coefficient of each of `betas` in the combination."""
    density: Density
    link: str | None = None
    """If this is set, the density is of the combination's inverse link, and not of the combination itself."""
    is_default: bool = True
    is_contrast: bool = False
    """True for a difference or a slope, and false for an intercept or a real with a beta to itself."""
    mlogit_set: int = -1
    """The set of a Dirichlet, whose arguments here are this real's concentration and the subtracted one's."""
    real: int = -1
    """The first real that it acts on."""


def coordinates_of(likelihood: Likelihood, user_priors: UserPriors) -> list[Coordinate]:
    coordinates: list[Coordinate] = []
    for reals, betas in _blocks(likelihood.design):
        block = _Block(likelihood, user_priors, reals, betas)
        has_beta_priors = bool(user_priors.betas.keys() & set(betas.tolist()))
        coordinates += block.on_reals() if block.is_saturated and not has_beta_priors else block.on_betas()
    return coordinates


def _blocks(design: Design) -> Iterator[tuple[Array, Array]]:
    """Yield the reals and the betas of each block, leaving out random effects.

    The blocks are the connected components of a graph that joins each real to its betas and its mlogit set.
    """
    acts = design.depends_on_beta & np.array([not beta.effect for beta in design.betas], dtype=bool)
    reals, betas = acts.shape
    real, beta = np.nonzero(acts)
    starts = np.concatenate([real, design.mlogit.members])
    ends = np.concatenate([reals + beta, reals + betas + design.mlogit.set_of])
    nodes = reals + betas + len(design.mlogit.counts)
    _, block_of = connected_components(coo_array((np.ones(len(starts)), (starts, ends)), (nodes, nodes)))
    block_of_real, block_of_beta = block_of[:reals], block_of[reals : reals + betas]
    for block in dict.fromkeys(block_of_beta[np.unique(beta)].tolist()):
        yield np.flatnonzero(block_of_real == block), np.flatnonzero(block_of_beta == block)


@dataclass(frozen=True)
class _Block:
    likelihood: Likelihood
    user_priors: UserPriors
    reals: Array
    betas: Array

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @cached_property
    def layers(self) -> Array:
        """(feature, real, beta): this block's part of the design matrix."""
        return self.design.matrix.layers[:, self.reals][:, :, self.betas]

    @property
    def is_saturated(self) -> bool:
        """Whether the betas map one to one onto the reals, with no covariates or random effects."""
        acting_betas = np.count_nonzero(self.design.matrix.layers[:, self.reals].any(axis=(0, 1)))
        return bool(
            len(self.reals) == len(self.betas) == acting_betas
            and not self.layers[1:].any()
            and np.linalg.matrix_rank(self.layers[0]) == len(self.reals)
        )

    def on_reals(self) -> Iterator[Coordinate]:
        """Yield a coordinate for each real: its linear predictor."""
        for index, weights in zip(self.reals.tolist(), self.layers[0], strict=True):
            real = self.design.reals[index]
            coordinate = Coordinate(
                real.label, real.parameter, self.betas, weights, _UNIFORM, real.link, real=index
            )
            if real.link in (MLOGIT, CLOGIT):
                yield self._with_dirichlet(coordinate)
            elif user_prior := self.user_priors.reals.get(index):
                yield self._with_user_prior(coordinate, user_prior)
            else:
                yield replace(coordinate, density=self._default_density(index))

    def on_betas(self) -> Iterator[Coordinate]:
        """Yield a coordinate for each beta: as reported if the spec gives its prior, or else standardised."""
        self._refuse_priors_on_reals()
        columns = np.einsum("frb,fp->brp", self.layers, self.likelihood.representative_features)
        is_indicator: Array = np.isin(columns, (0, 1)).min(axis=(1, 2))
        weights, column_sds = self._orthogonalise(is_indicator)
        has_intercept = np.zeros(columns.shape[1:], dtype=bool)
        for position, beta in enumerate(self.betas.tolist()):
            column, acted_on = columns[position], self.reals[self.layers[:, :, position].any(axis=0)].tolist()
            first, links = acted_on[0], {self.design.reals[index].link for index in acted_on}
            real = self.design.reals[first]
            has_one_link = len(links) == 1 and real.link not in (MLOGIT, CLOGIT)
            # An indicator is an intercept if none of its reals has one already.
            is_intercept = bool(has_one_link and is_indicator[position] and not column[has_intercept].any())
            has_intercept |= is_intercept & (column > 0)
            unit = self.design.link_units[first, 0] / column_sds[position]
            coordinate = Coordinate(
                self.design.betas[beta].label,
                real.parameter,
                self.betas,
                weights[position],
                self._default_density(first) if is_intercept else Density("normal", (0, _CONTRAST_SD * unit)),
                real.link if is_intercept else None,
                is_contrast=not is_intercept,
                real=first,
            )
            if user_prior := self.user_priors.betas.get(beta):
                as_reported = replace(coordinate, weights=(self.betas == beta).astype(float))
                coordinate = self._with_user_prior(as_reported, user_prior)
            yield coordinate

    def _refuse_priors_on_reals(self) -> None:
        for real in self.reals.tolist():
            if user_prior := self.user_priors.reals.get(real):
                labels = listing(self.design.betas[beta].label for beta in self.betas)
                cause = "has priors on its betas too" if self.is_saturated else "is tied to other values"
                raise user_prior.error(
                    f"{quote(self.design.reals[real].label)} {cause}, so it can't have a prior of its own. "
                    f"Put a normal or a student_t on the betas: {labels}."
                )

    def _orthogonalise(self, is_indicator: Array) -> tuple[Array, Array]:
        """Replace each numeric column by its residual on the indicators and the earlier numeric columns.

        Return the matrix that takes the betas to the coefficients of the new columns, and each new column's
        sd. That is 1 for an indicator.
        """
        likelihood, order = self.likelihood, np.argsort(~is_indicator, kind="stable")
        rows = likelihood.link_effects.reshape(-1, *self.design.matrix.layers.shape[1:])[:, self.reals]
        columns = np.concatenate(rows[:, :, self.betas] * self.design.link_units[self.reals])
        weights, sds, basis = np.eye(len(order)), np.ones(len(order)), order[: is_indicator.sum()].tolist()
        for numeric in order[len(basis) :].tolist():
            length = np.linalg.norm(columns[:, numeric])
            coefficients = np.linalg.lstsq(columns[:, basis], columns[:, numeric])[0]
            residual = columns[:, numeric] - columns[:, basis] @ coefficients
            reals_acted_on = np.count_nonzero(self.layers[:, :, numeric].any(axis=0))
            if np.linalg.norm(residual) > 1e-10 * length:
                columns[:, numeric], weights[basis, numeric] = residual, coefficients
                basis.append(numeric)
            sds[numeric] = np.linalg.norm(columns[:, numeric]) / math.sqrt(reals_acted_on) or 1
        return weights, sds

    def _default_density(self, index: int) -> Density:
        real = self.design.reals[index]
        if not self.design.is_unbounded[index]:
            return _UNIFORM
        if real.kind in COUNTS:
            return Density("reciprocal", (self._number_caught(index),))
        if real.kind == "location":
            return Density("normal", (real.centre, _CONTRAST_SD * real.scale))
        parameter = self.likelihood.model.parameter(real.parameter)
        return parameter.prior or Density("lognormal", (math.log(real.scale), _LOGNORMAL_SD))

    def _number_caught(self, real: int) -> float:
        """Return the mean number caught in the populations whose number never caught is this real."""
        assert self.likelihood.uncaught
        real_of_cell = self.design.real_of_cell[self.design.reals[real].parameter]
        return float(self.likelihood.uncaught.caught.T.ravel()[real_of_cell == real].mean())

    def _with_user_prior(self, coordinate: Coordinate, prior: UserPrior) -> Coordinate:
        density, index = prior.density, coordinate.real
        real, coordinate = self.design.reals[index], replace(coordinate, is_default=False)
        if is_on_link_scale(density):
            return replace(coordinate, density=density, link=None)
        if coordinate.is_contrast:
            raise prior.error(
                f"{quote(coordinate.label)} is a difference or a slope. Use normal or student_t."
            )
        if real.kind in COUNTS and density.family in POPULATION_FAMILIES:
            # The default is 1/N, with the number caught filled in.
            density = density if density.family == "flat" else self._default_density(index)
            return replace(coordinate, density=density)
        if real.kind == "population":
            raise prior.error("the prior of a population is 'flat' or '1/N'.")
        is_unbounded = self.design.is_unbounded[index]
        if density.family == "flat" and not is_unbounded:
            return replace(coordinate, density=_UNIFORM)
        if density.family == "dirichlet":
            raise prior.error(f"dirichlet is for values with the mlogit link, and this one's is {real.link}.")
        prior.require_range(real.parameter, self.design.lowest[index, 0], math.inf if is_unbounded else 1)
        return replace(coordinate, density=density)

    def _with_dirichlet(self, coordinate: Coordinate) -> Coordinate:
        sets = self.design.mlogit
        mlogit_set = int(sets.set_of[sets.members == coordinate.real][0])
        members = sets.members[sets.set_of == mlogit_set].tolist()
        if self.design.reals[coordinate.real].clogit:
            _require_flat(members, self.user_priors)
        prior = _prior_of_set(members, self.user_priors)
        arguments = _concentrations(self.likelihood, coordinate.real, members, prior) if prior else (1, 1)
        density = Density("dirichlet", arguments)
        return replace(coordinate, density=density, link=None, is_default=not prior, mlogit_set=mlogit_set)


def _require_flat(members: list[int], user_priors: UserPriors) -> None:
    """A clogit set's rises are Dirichlet(1), which is the same as uniform values that are kept in order."""
    for prior in (user_priors.reals[real] for real in members if real in user_priors.reals):
        if prior.density not in _FLAT_ON_A_SIMPLEX or prior.concentrations:
            raise prior.error(
                "the values of a clogit set are uniform within their order, and take no other prior. "
                "Put a normal or a student_t on their betas."
            )


def _prior_of_set(members: list[int], user_priors: UserPriors) -> UserPrior | None:
    """Return the spec's prior for an mlogit set, which is the most specific one on any of its members."""
    priors = [user_priors.reals[real] for real in members if real in user_priors.reals]
    if not priors:
        return None
    chosen = max(priors, key=lambda prior: prior.specificity)
    for other in priors:
        if other.specificity == chosen.specificity and other.density != chosen.density:
            raise other.error(
                f"{quote(chosen.key)} is in the same set, which has one prior. Keep one of them."
            )
    if is_on_link_scale(chosen.density):
        raise chosen.error("on the mlogit scale, put this prior on a beta, or on the whole parameter.")
    return chosen


def _concentrations(
    likelihood: Likelihood, real: int, members: list[int], prior: UserPrior
) -> tuple[float, ...]:
    """Return the Dirichlet concentrations of one member of a set and of the value found by subtraction."""
    if prior.density in _FLAT_ON_A_SIMPLEX and not prior.concentrations:
        return 1, 1
    design, (family, numbers) = likelihood.design, prior.density
    name = design.reals[real].parameter
    parameter, real_of_cell = likelihood.model.parameter(name), design.real_of_cell[name]
    cells = next(
        (cells for cells in parameter.sets if real in real_of_cell[cells]), np.empty(0, dtype=np.intp)
    )
    reals, is_subtracted = real_of_cell[cells], parameter.subtracted[cells]
    if sorted(reals[~is_subtracted & ~design.is_constant[reals]]) != members:
        raise prior.error(f"this needs a value of {name} for each cell of a set, and some are tied together.")
    if family == "beta" and len(members) == 1:
        return numbers
    if family != "dirichlet":
        raise prior.error(f"{plural(len(members) + 1, 'value')} of {name} sum to 1, so use dirichlet.")
    if not prior.concentrations and len(numbers) not in (1, len(cells)):
        raise prior.error(f"give one number, or one for each of the {len(cells)} cells of a set.")
    by_cell = prior.concentrations[name][cells] if prior.concentrations else np.resize(numbers, len(cells))
    return float(by_cell[reals == real][0]), float(by_cell[is_subtracted][0])
