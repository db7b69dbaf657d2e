"""The reals of a saved fit at any values of the covariates, with delta-method standard errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from markpy.design.compile import compile_design
from markpy.design.design import Design
from markpy.design.formula.expressions import names_in
from markpy.design.missing_reals import reals_of_features
from markpy.design.parameters import as_number
from markpy.errors import MarkpyError, SpecError, listing
from markpy.estimate.uncertainty.hessian import ESTIMABILITY_TOLERANCE, distance_to_boundary
from markpy.likelihood.likelihood import boundary_width
from markpy.models.model import Model
from markpy.models.registry import model_for
from markpy.numerics.arrays import Array, central_differences
from markpy.selection.members import Member
from markpy.selection.weighted_estimates import CommonReal, Estimates, average_reals
from markpy.spec.schema import Spec
from markpy.spec.variables import Lookup, variables_of

_POINTS_AT_ONCE = 200


def numeric_variables(spec: Spec) -> dict[str, tuple[float, float]]:
    """Return the range of each of the spec's variables that is a number."""
    ranges = {}
    for name, variable in variables_of(spec).items():
        words = variable.words if isinstance(variable, Lookup) else []
        if numbers := [number for word in words if (number := as_number(word)) is not None]:
            ranges[name] = min(numbers), max(numbers)
    return ranges


def with_variables_as_covariates(
    model: Model,
    design: Design,
    variables: Sequence[str],
    ranges: dict[str, tuple[float, float]],
    source: str,
) -> tuple[Model, Design]:
    """Recompile the design with these of the spec's variables as individual covariates.

    A variable, such as each occasion's rainfall, can then be given any value. The betas must stay the same.
    """
    if not variables:
        return model, design
    study = replace(model.study, covariates=(*model.study.covariates, *variables))
    kept = {name: variable for name, variable in model.spec.variables.items() if name not in variables}
    spec = model.spec.model_copy(update={"variables": kept})
    model = model_for(study, spec)
    low, high = np.array([ranges[name] for name in study.covariates]).T
    animals = np.random.default_rng(0).uniform(low, high, (200, len(low)))
    try:
        freed = compile_design(spec, study, model.parameters, animals)
    except SpecError:
        freed = None
    if freed is None or freed.betas != design.betas:
        raise MarkpyError(
            f"{source}: {listing(variables)} can't be varied alone in this model, because other "
            "terms, variables or fixed values are tied to it."
        )
    return model, freed.for_animals(design.animals)


def parameters_depending_on(design: Design, covariates: Iterable[str]) -> set[str]:
    """Return the parameters that depend on any of these covariates."""
    uses_them = [bool({*names_in(feature)} & {*covariates}) for feature in design.matrix.features]
    moved = np.flatnonzero(reals_of_features(design)[:, uses_them].any(axis=1))
    return {name for name, reals in design.real_of_cell.items() if np.isin(reals, moved).any()}


@dataclass(frozen=True)
class Predictor:
    """A fit, with a design in which the variables to be varied are individual covariates."""

    member: Member
    model: Model
    design: Design

    @classmethod
    def of(
        cls, member: Member, variables: Sequence[str], ranges: dict[str, tuple[float, float]]
    ) -> "Predictor":
        return cls(
            member,
            *with_variables_as_covariates(member.model, member.design, variables, ranges, member.source),
        )

    def uses(self, covariate: str) -> bool:
        return covariate in self.design.covariates_used

    def estimates(self, covariates: Array, chat: float) -> Estimates:
        """Return estimates of shape (real, point), with errors for this c-hat, at (point, covariate)."""
        chunks = np.split(covariates, range(_POINTS_AT_ONCE, len(covariates), _POINTS_AT_ONCE))
        with np.errstate(all="ignore"):
            value, se, status = map(np.hstack, zip(*map(self._estimates, chunks), strict=True))
        return Estimates(value, se * np.sqrt(chat / self.member.fit.chat), status)

    def _estimates(self, covariates: Array) -> tuple[Array, Array, Array]:
        design, fit = self.design, self.member.fit
        features, betas = design.features(covariates), fit.betas
        values = design.values(betas, features)

        def slope(directions: Array) -> Array:
            """Return the norm of each value's derivatives along the columns of `directions`."""
            slopes = central_differences(
                lambda moved: design.values(moved, features).ravel(), betas, directions
            )
            return np.linalg.norm(slopes, axis=1).reshape(values.shape)

        def columns(directions: list[list[float]]) -> Array:
            return np.reshape(directions, (len(directions), len(betas))).T

        clipped = design.within_range(values)
        is_defined = design.is_within_range(values) & np.isfinite(features).all(axis=0)
        spread, effective = design.spread(clipped), design.to_effective(clipped)
        on_boundary = distance_to_boundary(effective) <= boundary_width(fit.data.animals)
        se = slope(_covariance_root(np.array(fit.vcov, dtype=float).reshape(len(betas), len(betas))))
        status = np.full(values.shape, "estimated", dtype=object)
        status[slope(columns(fit.confounded_directions)) > ESTIMABILITY_TOLERANCE * np.sqrt(spread)] = (
            "confounded"
        )
        status[on_boundary | (slope(columns(fit.boundary_directions)) > 1e-2 * spread)] = "boundary"
        status[(status == "estimated") & (se <= 1e-8 * spread)] = "boundary"
        status[on_boundary & design.is_unbounded[:, None] & (effective > 0.5)] = "unbounded"
        # An estimate on the boundary can hide confounding from the Hessian, so copy the fit's statuses too.
        fitted_design = self.member.design
        was_confounded = np.zeros(len(fitted_design.reals), dtype=bool)
        was_confounded[fitted_design.row_of_real >= 0] = [row.status == "confounded" for row in fit.real_rows]
        for name, reals in design.real_of_cell.items():
            status[reals[was_confounded[fitted_design.real_of_cell[name]]]] = "confounded"
        status[design.is_constant] = "fixed"
        status[~is_defined] = "undefined"
        return np.where(is_defined, clipped, np.nan), np.where(status == "estimated", se, np.nan), status


def averaged_predictions(
    predictors: Sequence[Predictor],
    weights: Array,
    common: Sequence[CommonReal],
    covariates: Array,
    chat: float,
    level: float,
) -> list[dict[str, Any]]:
    """Return the model-averaged fields of a row for each common real, at each point in turn."""
    by_model = [
        predictor.estimates(covariates, chat)[[real.reals[position] for real in common]]
        for position, predictor in enumerate(predictors)
    ]
    return average_reals(by_model, weights, common, predictors[0].design, level)


def _covariance_root(covariance: Array) -> Array:
    """Return L such that L L' is the covariance. Using correlations makes it accurate in any units."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / scale[:, None] / scale)
    return scale[:, None] * eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
