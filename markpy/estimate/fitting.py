"""One maximum-likelihood fit: screen the data, maximise, find the errors, and assemble the result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from markpy.data.encounters import Encounters
from markpy.design.compile import refuse_random_effects
from markpy.errors import MarkpyError, listing, plural
from markpy.estimate.diagnostics import (
    convergence_warning,
    estimability_warnings,
    starts_warnings,
    tie_warnings,
)
from markpy.estimate.optimise.as_mark import as_mark_finds_it
from markpy.estimate.optimise.maximise import Optimum
from markpy.estimate.optimise.restarts import SAME_OPTIMUM
from markpy.estimate.optimise.solution import solve
from markpy.estimate.population import fitted_population
from markpy.estimate.uncertainty.confounding import find_confounding
from markpy.estimate.uncertainty.delta_method import DeltaMethod
from markpy.estimate.uncertainty.profiled_rows import check_profile_section, with_profile_limits
from markpy.likelihood.impossible import MARK_PENALTY
from markpy.likelihood.likelihood import Likelihood
from markpy.likelihood.screening import LeftOut, refuse_unidentified, screen
from markpy.models.derived.derivation import Derived
from markpy.models.model import Model
from markpy.numerics.arrays import Array
from markpy.progress import Progress
from markpy.results.data_summary import DataSummary
from markpy.results.fit import ConfoundedSet, DerivedRow, Fit, ImpossibleAnimals, Starts, corrected_aic
from markpy.results.fit_settings import Settings
from markpy.spec.schema import Spec
from markpy.version import __version__

# Betas copied from printed output are rounded, which can put an estimate that was on a limit just past it.
_START_VIOLATION = 1e-4


class Fitted(NamedTuple):
    """A fit, with what it was computed from."""

    fit: Fit
    encounters: Encounters
    """The animals that the sample size counts."""
    likelihood: Likelihood
    delta_method: DeltaMethod
    quantities: list[Derived]


def fit_model(
    model: Model,
    encounters: Encounters,
    *,
    start: Sequence[float] | None,
    settings: Settings,
    progress: Progress,
    as_mark: bool = False,
) -> Fitted:
    """With `as_mark`, choose among optima that fit equally well as MARK would."""
    spec = model.spec
    screened = screen(model, encounters, needs_information=settings.max_iter > 0)
    likelihood, design, impossible = screened.likelihood, screened.likelihood.design, None
    encounters, warnings, penalty = likelihood.encounters, list(screened.warnings), 0.0
    if screened.left_out:
        impossible = _impossible_animals(screened.left_out, likelihood)
        warnings.append(impossible.warning)
        if penalty := impossible.penalty:
            # As in MARK, these animals still count in the sample size, the saturated model and the means.
            encounters = screened.recorded
            likelihood = Likelihood(model, design, likelihood.encounters, encounters.covariate_means)
    refuse_random_effects(design, spec)
    check_profile_section(likelihood)
    if settings.max_iter:
        refuse_unidentified(likelihood)
    start_betas, is_only_start = _users_start(likelihood, start, spec, settings)
    local_likelihood, optimum, quantities = solve(likelihood, start_betas, is_only_start, settings, progress)
    if as_mark and settings.max_iter:
        found = as_mark_finds_it(local_likelihood, optimum, start_betas, progress)
        if found is not optimum:
            optimum, quantities = found, likelihood.derived(found.betas)
    betas, hessian = optimum.betas, optimum.hessian

    confounding = find_confounding(likelihood, optimum)
    delta_method = DeltaMethod(local_likelihood, optimum, confounding, settings, progress)
    beta, real = delta_method.beta_rows(), delta_method.real_rows()
    derived = delta_method.derived_rows(quantities)
    neg2lnl, ess = 2 * optimum.value + penalty, model.effective_sample_size(encounters)
    npar = confounding.npar if spec.npar is None else spec.npar
    # As in MARK, there is no saturated model for individual covariates.
    saturated = 0.0 if design.covariates_used else model.saturated_log_likelihood(encounters)
    aicc, starts = (
        corrected_aic(neg2lnl, npar, ess, settings.chat),
        _summary_of_starts(optimum, settings, penalty),
    )
    confounded = [
        ConfoundedSet(parameters=[design.reals[real].label for real in members.reals], rank=members.rank)
        for members in confounding.sets
    ]

    if not hessian.is_converged:
        warnings.append(convergence_warning(optimum.iterations, settings.max_iter))
    elif settings.profile or spec.profile:
        real, derived, profile_warnings = with_profile_limits(
            likelihood, optimum, settings, real, derived, quantities, progress
        )
        warnings += profile_warnings
    if aicc is None:
        warnings.append(f"There is no AICc: {plural(npar, 'parameter')} need a sample size above {npar + 1}.")
    warnings += estimability_warnings(confounded, beta, real, derived)
    if hessian.is_converged:
        warnings += [*tie_warnings(likelihood, betas), *starts_warnings(starts, neg2lnl)]
    cautions = likelihood.warnings(betas)
    fit = Fit(
        markpy_version=__version__,
        name=design.name,
        type=model.type.name,
        title=model.type.title,
        spec=spec.as_dict(),
        data=DataSummary.of(encounters),
        neg2lnl=neg2lnl,
        npar=npar,
        nbeta=len(betas),
        ess=ess,
        aicc=aicc,
        deviance=(neg2lnl + 2 * saturated) / settings.chat,
        chat=settings.chat,
        level=settings.level,
        variance=settings.variance,
        profile=settings.profile,
        converged=hessian.is_converged,
        iterations=optimum.iterations,
        max_iter=settings.max_iter,
        starts=starts,
        warnings=[*encounters.warnings, *warnings, *cautions],
        cautions=cautions,
        notes=[*encounters.notes, *design.notes, *_notes(model, settings, derived)],
        beta=beta,
        vcov=delta_method.covariance(),
        confounded=confounded,
        confounded_directions=hessian.eigenvectors[:, hessian.is_flat].T.tolist(),
        boundary_directions=hessian.boundary_directions.T.tolist(),
        real=real,
        derived=derived,
        quantities={table.quantity: table.title for table in quantities},
        interval_kinds={table.quantity: table.interval for table in quantities},
        population=fitted_population(likelihood, betas),
        impossible=impossible,
        gradients=delta_method.gradients(real, derived, quantities),
    )
    return Fitted(fit, encounters, likelihood, delta_method, quantities)


def _impossible_animals(left_out: LeftOut, likelihood: Likelihood) -> ImpossibleAnimals:
    """Describe the animals whose histories the model rules out, with MARK's penalty if that is chosen."""
    model, animals = likelihood.model, float(left_out.encounters.count.sum())
    penalty, warning = 0.0, left_out.warning
    if model.spec.data.impossible == "penalise":
        penalty = animals * MARK_PENALTY
        warning = (
            f"{left_out.finding} As in MARK, the rest are fitted, and each such animal adds "
            f"{MARK_PENALTY:.2f} to -2lnL. So the deviance, -2lnL and AICc include {penalty:.2f} for "
            f"{left_out.animals}. Correct the data, free the value, or use --set data.impossible=leave-out."
        )
        if likelihood.uncaught or model.has_totals:
            warning += " They are not counted in any abundance, and there MARK's figures may differ."
    return ImpossibleAnimals(
        animals=animals,
        penalty=penalty,
        fingerprint=left_out.encounters.fingerprint(with_covariates=False),
        warning=warning,
    )


def _notes(model: Model, settings: Settings, derived: list[DerivedRow]) -> list[str]:
    notes = (
        [model.type.derived.variance_notes[settings.variance]] if model.type.derived.variance_notes else []
    )
    if model.spec.priors:
        notes.append(
            "This is a maximum-likelihood fit, so the priors are not used. 'markpy sample' uses them."
        )
    if model.spec.profile and (chat := model.spec.profile.chat) not in (None, settings.chat):
        notes.append(f"The profile-likelihood limits use a c-hat of {chat:g}, which nothing else does.")
    if scales := model.spec.standardize:
        described = (f"{name} (mean {scale.mean:.7g}, SD {scale.sd:.7g})" for name, scale in scales.items())
        notes.append(f"The betas are for standardised covariates: {listing(described)}.")
    if profiled := dict.fromkeys(row.quantity for row in derived if row.profiled):
        notes.append(f"Of the derived values, only {listing(profiled)} has profile-likelihood limits.")
    return notes


def _users_start(
    likelihood: Likelihood, start: Sequence[float] | None, spec: Spec, settings: Settings
) -> tuple[Array | None, bool]:
    """Return any betas that the user gave, and whether they replace the usual starts, as `start` does."""
    if start is not None:
        if fault := _start_fault(likelihood, np.array(start, dtype=float)):
            raise MarkpyError(fault[0].upper() + fault[1:])
        return np.array(start, dtype=float), True
    if spec.initial is None:
        return None, False
    betas = np.array(spec.initial)
    fault = _start_fault(likelihood, betas)
    if fault and (len(betas) != len(likelihood.design.betas) or not settings.max_iter):
        raise spec.error(("initial",), fault)
    return None if fault else betas, False


def _start_fault(likelihood: Likelihood, betas: Array) -> str | None:
    """Return what is wrong with these starting betas, if anything."""
    if len(betas) != (needed := len(likelihood.design.betas)):
        return f"the start has {plural(len(betas), 'beta')}, but this model has {needed}."
    if np.any(likelihood.slack(betas) < -_START_VIOLATION):
        return "the starting betas put a probability, or a sum of them, outside 0 to 1."
    if not np.isfinite(likelihood.value(betas)):
        return "the starting betas make some of the histories impossible. Start nearer 0."
    return None


def _summary_of_starts(optimum: Optimum, settings: Settings, penalty: float) -> Starts:
    values = [other.value for other in optimum.others]
    distinct = [optimum.value]
    for value in values:
        if distinct[-1] + SAME_OPTIMUM <= value < math.inf:
            distinct.append(value)
    return Starts(
        requested=settings.starts,
        seed=settings.seed,
        tried=1 + len(values),
        reached=1 + sum(value < optimum.value + SAME_OPTIMUM for value in values),
        worse=[round(2 * value + penalty, 2) for value in distinct[1:]],
    )
