"""The rows of a result, with profile-likelihood limits in place of those from the standard errors."""

import numpy as np

from markpy.errors import listing
from markpy.estimate.optimise.maximise import Optimum
from markpy.estimate.optimise.restarts import SAME_OPTIMUM
from markpy.estimate.uncertainty.intervals import profile_rise
from markpy.estimate.uncertainty.profile import Profiler
from markpy.likelihood.likelihood import Likelihood
from markpy.models.derived.derivation import Derived
from markpy.numerics.arrays import Array, sum_by
from markpy.progress import Progress
from markpy.results.base import finite
from markpy.results.fit import DerivedRow, RealRow
from markpy.results.fit_settings import Settings

_STATUSES_TO_PROFILE = ("estimated", "boundary", "unbounded")


def check_profile_section(likelihood: Likelihood) -> None:
    spec, reals = likelihood.model.spec, likelihood.design.row_of_real.max() + 1
    if spec.profile and max(spec.profile.reals) > reals:
        fault = f"there is no real parameter {max(spec.profile.reals)}: the model has {reals}."
        raise spec.error(("profile", "reals"), fault)


def with_profile_limits(
    likelihood: Likelihood,
    optimum: Optimum,
    settings: Settings,
    real: list[RealRow],
    derived: list[DerivedRow],
    quantities: list[Derived],
    progress: Progress,
) -> tuple[list[RealRow], list[DerivedRow], list[str]]:
    """Return the real and derived rows with their new limits, and any warnings.

    Without `settings.profile`, only the reals in the spec's `profile` get them.
    """
    if not likelihood.beta_directions[0].size:
        return real, derived, []
    section = likelihood.model.spec.profile
    rise = ((section and section.chat) or settings.chat) * profile_rise(settings.level)
    profiler, real, derived = Profiler(likelihood, optimum, rise, progress), list(real), list(derived)
    failed = []

    real_of_row = np.flatnonzero([not parameter.trivial for parameter in likelihood.design.reals])
    numbers = section.reals if section and not settings.profile else range(1, len(real) + 1)
    indices = sorted({number - 1 for number in numbers if real[number - 1].status in _STATUSES_TO_PROFILE})
    for index, limits in zip(indices, profiler.real_limits(real_of_row[indices]), strict=True):
        real[index] = real[index].model_copy(update=_limit_columns(limits))
        if np.isnan(limits).any():
            failed.append(real[index].label)

    for table in (table for table in quantities if table.is_population and settings.profile):
        population = table.quantity
        index_of_group = np.flatnonzero([row.quantity == population for row in derived])
        groups = np.flatnonzero([derived[index].status in _STATUSES_TO_PROFILE for index in index_of_group])
        is_total = settings.variance == "total" or table.has_total_variance
        variances = _count_variances(likelihood, optimum, population) if is_total else None
        for group, inclusion_limits in zip(groups, profiler.inclusion_limits(groups), strict=True):
            row = derived[index_of_group[group]]
            with np.errstate(divide="ignore"):
                limits = (row.seen or 0) / inclusion_limits[::-1]
            if variances is not None and row.estimate is not None:
                limits = _widened(row, limits, 2 * rise * variances[group])
            derived[index_of_group[group]] = row.model_copy(update=_limit_columns(limits))
            if np.isnan(inclusion_limits).any():
                failed.append(population)

    warnings = [f"No profile limit was found on one side or both of {listing(failed)}."] if failed else []
    if profiler.lowest_seen < optimum.value - SAME_OPTIMUM:
        warnings.append(
            f"Profiling came upon a better -2lnL, {2 * profiler.lowest_seen:.2f}, so this fit is not the "
            "best one: don't use these numbers. Try more --starts."
        )
    return real, derived, warnings


def _limit_columns(limits: Array) -> dict[str, object]:
    return {"lcl": finite(limits[0]), "ucl": finite(limits[1]), "profiled": True}


def _count_variances(likelihood: Likelihood, optimum: Optimum, quantity: str) -> Array:
    """Return the variance that the number of animals detected adds to a population, (group,)."""
    variances = np.zeros(len(likelihood.model.study.groups))
    for batch in likelihood.batches:
        with np.errstate(all="ignore"):
            errors = likelihood.model.type.derived.count_errors(
                likelihood.model, likelihood.cells(optimum.betas, batch), batch
            )
        variances += sum_by(batch.group, errors[quantity].independent, len(variances))
    return np.maximum(variances, 0)


def _widened(row: DerivedRow, limits: Array, squared_margin: float) -> Array:
    """Add the count's margin of error, which the profile leaves out. It is independent, so squares add."""
    estimate = row.estimate or 0
    margins = np.sqrt((limits - estimate) ** 2 + squared_margin)
    return np.maximum(estimate + margins * [-1, 1], row.seen or 0)
