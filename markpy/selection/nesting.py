"""Whether one model is a special case of another, judged by the values that each can produce.

Comparing formulas would miss PIMs, fixed values, links and recoded variables. So the smaller model is given
arbitrary values, and is nested if the larger one can match them in every cell, for every animal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.design.inverse import beta_directions, nearest_betas
from markpy.estimate.curvature import distance_to_edge
from markpy.selection.members import Member, have_same_parameters, reals_by_cell

SAME_FIT = 1e-4
"""A difference in -2lnL that is no more than the optimiser leaves."""

_PROBES = 64
_MATCH = 1e-7


@dataclass(frozen=True, eq=False)
class Reach:
    """The values that a model can produce, for a common set of imaginary animals."""

    member: Member
    covariates: Array
    """(animal, covariate)"""

    @cached_property
    def features(self) -> Array:
        return self.member.design.features(self.covariates)

    @cached_property
    def directions(self) -> Array:
        return beta_directions(self.member.design, self.features)[0]

    @cached_property
    def cells(self) -> Array:
        member, states = self.member, sorted(self.member.fit.data.states)
        return np.concatenate([reals_by_cell(own, member.design, states) for own in member.model.parameters])

    @cached_property
    def first_cells(self) -> Array:
        """A cell of each real."""
        return np.unique(self.cells, return_index=True)[1]

    @cached_property
    def arbitrary_values(self) -> Array:
        """(real, animal)"""
        design = self.member.design
        starts = design.starts
        # Shrinking keeps every set's sum within 1.
        shrinkage = np.random.default_rng(0).uniform(0.4, 1, (len(starts), len(self.covariates)))
        return design.values(self._betas_for(design.from_effective(starts * shrinkage)), self.features)

    def contains(self, smaller: "Reach") -> bool:
        if smaller.directions.shape[1] > self.directions.shape[1] or len(smaller.cells) != len(self.cells):
            return False
        values, theirs = smaller.arbitrary_values, smaller.cells[self.first_cells]
        # Most pairs fail here, cheaply: cells that share a real in this model must be equal in the other.
        if np.abs(values[smaller.cells, 0] - values[theirs[self.cells], 0]).max() > _MATCH:
            return False
        matched = self.member.design.values(self._betas_for(values[theirs]), self.features)
        own, other = np.unique([self.cells, smaller.cells], axis=1)
        return bool(np.max(np.abs(matched[own] - values[other]) / np.maximum(values[other], 1)) < _MATCH)

    def frees_a_boundary_value(self, smaller: "Reach") -> bool:
        """Whether the smaller model fixes at 0 or 1 a value that this one estimates."""
        at_edge = smaller.member.design.is_constant & (
            distance_to_edge(smaller.member.design.squashed(smaller.arbitrary_values)[:, 0]) == 0
        )
        return bool(np.any(at_edge[smaller.cells] & ~self.member.design.is_constant[self.cells]))

    def betas_matching(self, smaller: "Reach") -> Array:
        """Return this model's betas for the smaller model's estimates."""
        values = smaller.member.design.values(smaller.member.fit.betas, smaller.features)
        return self._betas_for(values[smaller.cells[self.first_cells]])

    def _betas_for(self, values: Array) -> Array:
        design = self.member.design
        linear = design.linear_predictors(values)
        # A value at 0 or 1 has no exact place on the link scale, so it must not pull the others off theirs.
        weights = np.where(
            distance_to_edge(design.squashed(values)[: len(linear)]).min(axis=1) > 1e-9, 1, 1e-6
        )
        return nearest_betas(design, self.features, self.directions, linear, weights)


def probe_covariates(members: Sequence[Member]) -> list[Array]:
    """(animal, covariate) for each fit: values that the covariates really take, in arbitrary combinations."""
    # One file can be read under other names. In files that differ, only the names can say which is which.
    is_one_file = len({member.fit.data.fingerprint for member in members}) == 1
    columns = [
        {
            name: str(at) if is_one_file else name
            for at, name in enumerate(member.fit.data.covariates_in_common_order)
        }
        for member in members
    ]
    samples: dict[str, list[float]] = {}
    for member, column in zip(members, columns, strict=True):
        for name in member.design.covariates_used:
            own = [value for group in member.fit.population for value in group.covariates[name]]
            samples.setdefault(column[name], [*own, *member.fit.data.covariate_ranges[name]])
    rng, values = np.random.default_rng(0), {}
    for key, sample in sorted(samples.items()):
        distinct = np.unique(sample)
        values[key] = rng.permutation(
            distinct[np.linspace(0, len(distinct) - 1, _PROBES).round().astype(int)]
        )
    probes = []
    for member, column in zip(members, columns, strict=True):
        means = member.fit.data.covariate_means
        probes.append(np.empty((_PROBES if samples else 1, len(means))))
        for at, (name, mean) in enumerate(means.items()):
            probes[-1][:, at] = values.get(column[name], mean)
    defined = np.all([np.isfinite(own.features).all(axis=0) for own in map(Reach, members, probes)], axis=0)
    return [own[defined] if defined.any() else own[:1] for own in probes]


class Nesting:
    """Which of a set's models are nested in which. The models are known by their positions."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.reaches = list(map(Reach, members, probe_covariates(members)))
        self._sizes = np.array([reach.directions.shape[1] for reach in self.reaches])
        self._values = np.array([member.fit.neg2lnl for member in members])
        self._known: dict[tuple[int, int], bool] = {}

    def is_nested(self, smaller: int, larger: int) -> bool:
        if (smaller, larger) not in self._known:
            inner, outer = self.reaches[smaller], self.reaches[larger]
            are_alike = have_same_parameters([inner.member, outer.member]) and (
                sorted(inner.member.fit.data.states) == sorted(outer.member.fit.data.states)
                and inner.member.fit.penalised == outer.member.fit.penalised
            )
            with np.errstate(all="ignore"):
                self._known[smaller, larger] = are_alike and outer.contains(inner)
        return self._known[smaller, larger]

    def replace(self, position: int, member: Member) -> None:
        """Put in a better fit of the same model."""
        self.reaches[position] = Reach(member, self.reaches[position].covariates)
        self._values[position] = member.fit.neg2lnl

    def better_nested(self, larger: int) -> int | None:
        """Return the best of the nested models that fit better than this one, which none should."""
        is_candidate = (self._sizes <= self._sizes[larger]) & (self._values < self._values[larger] - SAME_FIT)
        candidates = sorted(np.flatnonzero(is_candidate).tolist(), key=lambda own: self._values[own])
        return next((other for other in candidates if self.is_nested(other, larger)), None)

    def twin(self, position: int) -> int | None:
        """Return an earlier model that is this one, written another way."""
        alike = np.flatnonzero(np.abs(self._values[:position] - self._values[position]) <= SAME_FIT).tolist()
        return next(
            (own for own in alike if self.is_nested(own, position) and self.is_nested(position, own)), None
        )
