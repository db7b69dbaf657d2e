"""The term of a full likelihood that is for the animals never caught."""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np

from markpy.data.encounters import Encounters
from markpy.design.design import Design
from markpy.design.formula.expressions import names_in
from markpy.design.missing_reals import reals_of_features
from markpy.errors import listing
from markpy.models.conditioning.uncaught import Uncaught, UncaughtTerm
from markpy.models.model import Model
from markpy.models.patterns import HistoryBatch, Patterns
from markpy.numerics.arrays import Array, batched_central_differences


@dataclass(frozen=True)
class NeverCaughtTerm:
    model: Model
    part: UncaughtTerm
    design: Design
    groups: Patterns
    """A pattern for each group, with the covariates that its animals never caught are taken to have."""
    caught: Array
    """(population, group): the number caught."""
    constant: float
    warnings: list[str]

    @classmethod
    def of(
        cls, model: Model, design: Design, encounters: Encounters, histories: HistoryBatch, typical: Patterns
    ) -> "NeverCaughtTerm | None":
        """Return None if the model's likelihood has no such term."""
        if (part := model.type.uncaught) is None:
            return None
        features, warnings = typical.features.copy(), []
        uses_first_record = model.spec.unseen_covariates == "first-record"
        for group in np.unique(encounters.group):
            first, means = _first_and_mean_covariates(encounters, np.flatnonzero(encounters.group == group))
            of_group = design.features(first[None])
            if not uses_first_record and np.isfinite(at_means := design.features(means[None])).all():
                of_group = at_means
            features[:, group] = of_group[:, 0]
        if unknown := _unknown_covariates(part.parameters_needed(model), design, encounters):
            warnings.append(_warn_or_refuse(model, part.alternative, unknown, uses_first_record))
        groups, caught = Patterns(typical.group, features, typical.schedule), part.caught(model, histories).T
        return cls(model, part, design, groups, caught, part.log_constant(model, encounters), warnings)

    def uncaught_at(self, points: Array) -> Uncaught:
        """`points` is (point, beta). The groups are repeated for each."""
        patterns = self.groups.repeated(len(points))
        values = self.design.values(points, self.groups.features)
        return self.part.uncaught(self.model, self.model.cells(self.design, values, patterns), patterns)

    def log_likelihoods(self, points: Array) -> Array:
        """From (point, beta), return (point,)."""
        by_group = anp.sum(
            self.uncaught_at(points).log_likelihoods(np.tile(self.caught, len(points))), axis=0
        )
        return anp.sum(anp.reshape(by_group, (len(points), -1)), axis=1) + self.constant

    def expected_caught(self, betas: Array) -> Array:
        """Return (group, population)."""
        return np.exp(self.uncaught_at(betas[None]).log_expected_caught()).T

    def scores(self, betas: Array, directions: Array) -> Array:
        """Return (population, direction): derivatives of the log of the number expected to be caught.

        Apart from its variance, that expectation is all that the number caught says of the parameters.
        """

        def log_expected(points: Array) -> Array:
            return self.uncaught_at(points).log_expected_caught().T.reshape(len(points), -1)

        with np.errstate(all="ignore"):
            return batched_central_differences(log_expected, betas, directions)


def _first_and_mean_covariates(encounters: Encounters, rows: Array) -> tuple[Array, Array]:
    """Use the values that these rows have. Where they have none, use the mean of all the data."""
    first = encounters.covariates[rows[0]].copy()
    means = np.average(encounters.covariates[rows], axis=0, weights=encounters.count[rows])
    for column in np.flatnonzero(encounters.is_missing[rows].any(axis=0)):
        first[column] = means[column] = encounters.covariate_means[column]
        if len(observed := rows[~encounters.is_missing[rows, column]]):
            values = encounters.covariates[observed, column]
            first[column], means[column] = values[0], np.average(values, weights=encounters.count[observed])
    return first, means


def _unknown_covariates(parameters: list[str], design: Design, encounters: Encounters) -> list[str]:
    """Name the covariates that these parameters depend on, and that vary within a group."""
    linked = design.matrix.layers.shape[1]
    reals = np.concatenate([design.real_of_cell[name] for name in parameters])
    is_feature_used = reals_of_features(design)[np.unique(reals[reals < linked])].any(axis=0)
    used = {
        name for index in np.flatnonzero(is_feature_used) for name in names_in(design.matrix.features[index])
    }
    varies = np.zeros(len(design.covariates), dtype=bool)
    for group in np.unique(encounters.group) if used else ():
        rows = np.flatnonzero(encounters.group == group)
        differs = encounters.covariates[rows] != _first_and_mean_covariates(encounters, rows)[0]
        varies |= np.any(differs & ~encounters.is_missing[rows], axis=0)
    return [
        name for name, does_vary in zip(design.covariates, varies, strict=True) if does_vary and name in used
    ]


def _warn_or_refuse(model: Model, alternative: str, names: list[str], uses_first_record: bool) -> str:
    """MARK guesses such covariates in some types. There, return a warning, and elsewhere raise an error."""
    lack = f"nothing is known of {listing(names)} for the animals never caught"
    if "unseen_covariates" not in model.type.options:
        raise model.spec.error(
            ("parameters" if model.spec.pims is None else "design_matrix",),
            f"{lack}, so {model.type.name} can't use such individual covariates. Type {alternative} can.",
        )
    guess = (
        "those of their group's first record, by MARK's rule, so the order of the records changes the fit"
        if uses_first_record
        else "the means of those caught in their group"
    )
    return (
        f"Since {lack}, they are given {guess}. That biases abundance, and the effect of the covariates. "
        f"Type {alternative} needs no such guess."
    )
