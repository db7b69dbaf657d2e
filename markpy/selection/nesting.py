"""Decide whether one model is nested in another, from the values that each can produce.

Comparing formulas would miss PIMs, fixed values, links and recoded variables. So the smaller model is given
arbitrary values, and it is nested if the larger one can match them in every cell, for every animal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markpy.design.inverse import beta_directions, least_squares_betas
from markpy.estimate.uncertainty.hessian import distance_to_boundary
from markpy.numerics.arrays import Array
from markpy.selection.members import Member, have_same_parameters, reals_by_cell

NEG2LNL_TOLERANCE = 1e-4
"""A difference in -2lnL this small may be only the optimiser's error."""

_TEST_ANIMALS = 64
_VALUE_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The real values that a model can produce, for imaginary animals that all models of the set share."""

    member: Member
    covariates: Array
    """(animal, covariate)"""

    @cached_property
    def features(self) -> Array:
        return self.member.design.features(self.covariates)

    @cached_property
    def directions(self) -> Array:
        """(beta, direction): a basis for the changes in the betas that change some real."""
        return beta_directions(self.member.design, self.features)[0]

    @property
    def dimension(self) -> int:
        return self.directions.shape[1]

    @cached_property
    def real_of_cell(self) -> Array:
        """This covers every parameter, with the states sorted, so that the cells of two models line up."""
        design, states = self.member.design, sorted(self.member.fit.data.states)
        parameters = self.member.model.parameters
        return np.concatenate([reals_by_cell(parameter, design, states) for parameter in parameters])

    @cached_property
    def first_cell_of_real(self) -> Array:
        return np.unique(self.real_of_cell, return_index=True)[1]

    @cached_property
    def arbitrary_values(self) -> Array:
        """(real, animal): the values at a random point of the space."""
        design = self.member.design
        starts = design.starts
        # Shrinking the starting values keeps the sum of every mlogit set within 1.
        shrinkage = np.random.default_rng(0).uniform(0.4, 1, (len(starts), len(self.covariates)))
        wanted = design.strictly_ordered(design.from_effective(starts * shrinkage))
        return design.values(self._betas_for(wanted), self.features)

    def contains(self, smaller: "ParameterSpace") -> bool:
        if smaller.dimension > self.dimension or len(smaller.real_of_cell) != len(self.real_of_cell):
            return False
        values = smaller.arbitrary_values
        wanted = values[smaller.real_of_cell[self.first_cell_of_real]]
        # Most pairs fail here, cheaply: cells that share a real in this model must be equal in the smaller.
        if np.abs(values[smaller.real_of_cell, 0] - wanted[self.real_of_cell, 0]).max() > _VALUE_TOLERANCE:
            return False
        if not all(smaller.keeps_in_order(*pair) for pair in self._neighbours_in(smaller).T):
            return False
        matched = self.member.design.values(self._betas_for(wanted), self.features)
        reals, smaller_reals = np.unique([self.real_of_cell, smaller.real_of_cell], axis=1)
        errors = np.abs(matched[reals] - values[smaller_reals]) / np.maximum(values[smaller_reals], 1)
        return bool(errors.max() < _VALUE_TOLERANCE)

    def keeps_in_order(self, lower: int, higher: int) -> bool:
        """Return whether one real can never exceed another. A random point could be in order by chance."""
        design = self.member.design
        first, second = design.reals[lower], design.reals[higher]
        if first.clogit and second.clogit and first.clogit[0] == second.clogit[0]:
            return first.clogit <= second.clogit
        low, high = self.arbitrary_values[[lower, higher]]
        if design.is_constant[[lower, higher]].all():
            return bool(np.all(low <= high))
        return first.fixed == 0 or second.fixed == 1 or bool(np.abs(high - low).max() < _VALUE_TOLERANCE)

    def _neighbours_in(self, smaller: "ParameterSpace") -> Array:
        """Return (2, pair): the smaller model's reals in the place of this one's clogit neighbours."""
        return smaller.real_of_cell[self.first_cell_of_real[self.member.design.neighbours]]

    def frees_a_boundary_value(self, smaller: "ParameterSpace") -> bool:
        """Return whether the smaller model fixes at 0 or 1, or at a clogit's tie, what this one estimates."""
        design = smaller.member.design
        low, high = smaller.arbitrary_values[self._neighbours_in(smaller)]
        if np.any(np.abs(high - low).max(axis=1) < _VALUE_TOLERANCE):
            return True
        is_on_boundary = distance_to_boundary(design.to_unit_scale(smaller.arbitrary_values)[:, 0]) == 0
        is_fixed_there = (design.is_constant & is_on_boundary)[smaller.real_of_cell]
        return bool(np.any(is_fixed_there & ~self.member.design.is_constant[self.real_of_cell]))

    def betas_matching(self, smaller: "ParameterSpace") -> Array:
        """Return the betas of this model that reproduce the smaller model's estimates."""
        values = smaller.member.design.values(smaller.member.fit.betas, smaller.features)
        return self._betas_for(values[smaller.real_of_cell[self.first_cell_of_real]])

    def _betas_for(self, values: Array) -> Array:
        """Return the betas nearest to these values, (real, animal), by least squares on the link scale."""
        design = self.member.design
        linear = design.linear_predictors(values)
        # A value of 0 or 1, or a tie, has no finite linear predictor, so it gets almost no weight.
        distances = np.minimum(
            distance_to_boundary(design.to_unit_scale(values)), design.distance_to_tie(values)
        )
        is_interior = distances[: len(linear)].min(axis=1) > 1e-9
        return least_squares_betas(
            design, self.features, self.directions, linear, np.where(is_interior, 1, 1e-6)
        )


class Nesting:
    """The nesting relations within a set of models. Each model is identified by its position in the set."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.spaces = list(map(ParameterSpace, members, _imaginary_animals(members)))
        self._dimensions = np.array([space.dimension for space in self.spaces])
        self._neg2lnl = np.array([member.fit.neg2lnl for member in members])
        self._cache: dict[tuple[int, int], bool] = {}

    def is_nested(self, smaller: int, larger: int) -> bool:
        if (smaller, larger) not in self._cache:
            inner, outer = self.spaces[smaller], self.spaces[larger]
            are_comparable = have_same_parameters([inner.member, outer.member]) and (
                sorted(inner.member.fit.data.states) == sorted(outer.member.fit.data.states)
                and inner.member.fit.penalised == outer.member.fit.penalised
            )
            with np.errstate(all="ignore"):
                self._cache[smaller, larger] = are_comparable and outer.contains(inner)
        return self._cache[smaller, larger]

    def replace(self, position: int, member: Member) -> None:
        """Replace a fit by a better one of the same model."""
        self.spaces[position] = ParameterSpace(member, self.spaces[position].covariates)
        self._neg2lnl[position] = member.fit.neg2lnl

    def better_nested(self, larger: int) -> int | None:
        """Return the best nested model that fits better than this one, and so shows a local optimum."""
        is_better = self._neg2lnl < self._neg2lnl[larger] - NEG2LNL_TOLERANCE
        candidates = np.flatnonzero(is_better & (self._dimensions <= self._dimensions[larger])).tolist()
        candidates.sort(key=lambda other: self._neg2lnl[other])
        return next((other for other in candidates if self.is_nested(other, larger)), None)

    def equivalent(self, position: int) -> int | None:
        """Return an earlier model that is a reparameterisation of this one, if there is any."""
        is_tied = np.abs(self._neg2lnl[:position] - self._neg2lnl[position]) <= NEG2LNL_TOLERANCE
        for other in np.flatnonzero(is_tied).tolist():
            if self.is_nested(other, position) and self.is_nested(position, other):
                return other
        return None


def _imaginary_animals(members: Sequence[Member]) -> list[Array]:
    """Return the same animals for each fit, as (animal, covariate).

    Each covariate takes values that occur in the data, in arbitrary combinations with the others.
    """
    # Two fits of one file may name its columns differently, so there the covariates are matched by position.
    is_one_file = len({member.fit.data.fingerprint for member in members}) == 1
    keys_by_member = [
        {
            name: str(position) if is_one_file else name
            for position, name in enumerate(member.fit.data.covariates_in_common_order)
        }
        for member in members
    ]
    samples: dict[str, list[float]] = {}
    for member, keys in zip(members, keys_by_member, strict=True):
        for name in member.design.covariates_used:
            observed = [value for group in member.fit.population for value in group.covariates[name]]
            samples.setdefault(keys[name], [*observed, *member.fit.data.covariate_ranges[name]])
    rng, values = np.random.default_rng(0), {}
    for key, sample in sorted(samples.items()):
        distinct = np.unique(sample)
        ranks = np.linspace(0, len(distinct) - 1, _TEST_ANIMALS).round().astype(int)
        values[key] = rng.permutation(distinct[ranks])
    tables = []
    for member, keys in zip(members, keys_by_member, strict=True):
        means = member.fit.data.covariate_means
        tables.append(table := np.empty((_TEST_ANIMALS if samples else 1, len(means))))
        for column, (name, mean) in enumerate(means.items()):
            table[:, column] = values.get(keys[name], mean)
    # A feature such as log(a - b) may be undefined at a combination that no real animal has.
    spaces = map(ParameterSpace, members, tables)
    is_defined = np.all([np.isfinite(space.features).all(axis=0) for space in spaces], axis=0)
    return [table[is_defined] if is_defined.any() else table[:1] for table in tables]
