"""The part of a full likelihood that is for the animals never caught."""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, differences_at_once
from markpy.data.encounters import Encounters
from markpy.design.design import Design
from markpy.design.expressions import names_in
from markpy.errors import listing
from markpy.models.batch import Batch, Units
from markpy.models.unseen import Unseen, WithUnseen


@dataclass(frozen=True)
class UnseenTerm:
    model: WithUnseen
    design: Design
    groups: Units
    """With the covariates that those never caught are taken to have."""
    caught: Array
    """(population, group)"""
    constant: float
    cautions: list[str]

    @classmethod
    def of(
        cls, model: WithUnseen, design: Design, encounters: Encounters, histories: Batch, typical: Units
    ) -> "UnseenTerm":
        features, cautions = typical.features.copy(), []
        is_first = model.spec.unseen_covariates == "first-record"
        for group in np.unique(encounters.group):
            rows = np.flatnonzero(encounters.group == group)
            first, means = _first_and_mean_covariates(encounters, rows)
            own = design.features(first[None])
            if not is_first and np.isfinite(at_means := design.features(means[None])).all():
                own = at_means
            features[:, group] = own[:, 0]
        if unknown := _unknown_covariates(model, design, encounters):
            cautions.append(_about_unknown(model, unknown, is_first))
        groups = Units(typical.group, features, typical.schedule)
        caught = model.caught(histories).T
        return cls(model, design, groups, caught, model.log_constant(encounters), cautions)

    def unseen_at(self, points: Array) -> Unseen:
        units = self.groups.repeated(len(points))
        values = self.design.values(points, self.groups.features)
        return self.model.unseen(self.model.cells(self.design, values, units), units)

    def log_likelihoods(self, points: Array) -> Array:
        """From (point, beta) to (point,)."""
        each = anp.sum(self.unseen_at(points).log_likelihoods(np.tile(self.caught, len(points))), axis=0)
        return anp.sum(anp.reshape(each, (len(points), -1)), axis=1) + self.constant

    def expected_caught(self, betas: Array) -> Array:
        """(group, population)"""
        return np.exp(self.unseen_at(betas[None]).log_expected()).T

    def scores(self, betas: Array, directions: Array) -> Array:
        """(population, direction): the slopes of the log of the number expected to be caught."""

        def expected(points: Array) -> Array:
            return self.unseen_at(points).log_expected().T.reshape(len(points), -1)

        with np.errstate(all="ignore"):
            return differences_at_once(expected, betas, directions)


def _first_and_mean_covariates(encounters: Encounters, rows: Array) -> tuple[Array, Array]:
    """Of the values that exist in these rows. Where there are none, the mean of all the data."""
    first = encounters.covariates[rows[0]].copy()
    means = np.average(encounters.covariates[rows], axis=0, weights=encounters.count[rows])
    for column in np.flatnonzero(encounters.is_missing[rows].any(axis=0)):
        first[column] = means[column] = encounters.covariate_means[column]
        if len(given := rows[~encounters.is_missing[rows, column]]):
            values = encounters.covariates[given, column]
            first[column], means[column] = values[0], np.average(values, weights=encounters.count[given])
    return first, means


def _unknown_covariates(model: WithUnseen, design: Design, encounters: Encounters) -> list[str]:
    """Those that the unseen animals' values depend on, and that differ within a group."""
    linked = design.matrix.layers.shape[1]
    reals = np.concatenate(
        [design.real_of_cell.get(name, np.empty(0, int)) for name in model.unseen_rests_on]
    )
    layers = design.matrix.layers[:, np.unique(reals[reals < linked])].any(axis=(1, 2))
    used = {name for own in np.flatnonzero(layers) for name in names_in(design.matrix.features[own])}
    varies = np.zeros(len(design.covariates), dtype=bool)
    for group in np.unique(encounters.group) if used else ():
        rows = np.flatnonzero(encounters.group == group)
        differs = encounters.covariates[rows] != _first_and_mean_covariates(encounters, rows)[0]
        varies |= np.any(differs & ~encounters.is_missing[rows], axis=0)
    return [name for name, own in zip(design.covariates, varies, strict=True) if own and name in used]


def _about_unknown(model: WithUnseen, names: list[str], is_first: bool) -> str:
    lack, cure = f"nothing is known of {listing(names)} for the animals never caught", model.without_unseen
    if "unseen_covariates" not in model.options:
        raise model.spec.error(
            ("parameters" if model.spec.pims is None else "design_matrix",),
            f"{lack}, so {model.name} can't use such individual covariates. Type {cure} can.",
        )
    given = (
        "those of their group's first record, by MARK's rule, so the order of the records changes the fit"
        if is_first
        else "the means of those caught in their group"
    )
    return (
        f"Since {lack}, they are given {given}. That biases abundance, and the effect of the covariates. "
        f"Type {cure} needs no such guess."
    )
