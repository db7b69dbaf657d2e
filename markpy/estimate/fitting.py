"""From a model, a spec and the data to a Fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.encounters import Encounters
from markpy.design.compile import compile_design
from markpy.errors import MarkpyError, plural
from markpy.estimate.diagnostics import estimability_warnings
from markpy.estimate.intervals import critical_value
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.optimise import maximise
from markpy.estimate.population import fitted_population
from markpy.estimate.result import DataSummary, Fit
from markpy.estimate.screening import recorded_only, refuse_impossible
from markpy.estimate.settings import Settings
from markpy.estimate.tables import Tables
from markpy.models.base import Model
from markpy.progress import Progress
from markpy.spec.schema import Spec
from markpy.version import __version__


def fit_model(
    model: Model,
    spec: Spec,
    encounters: Encounters,
    *,
    start: Sequence[float] | None,
    settings: Settings,
    progress: Progress,
) -> Fit:
    encounters, warnings = recorded_only(model, encounters)
    rough = model.rough_values(encounters)
    parameters = [replace(parameter, start=rough[parameter.name]) for parameter in model.parameters]
    design = compile_design(spec, model.study, parameters, encounters.covariates)
    likelihood = Likelihood(model, design, encounters)
    refuse_impossible(likelihood)
    first = None if start is None else _checked_start(likelihood, start)
    optimum = maximise(likelihood, first, settings, progress)
    betas, curvature = optimum.betas, optimum.curvature

    tables = Tables(likelihood, optimum, critical_value(settings.level), progress)
    quantities = likelihood.derived(betas)
    beta, real, derived = tables.beta(), tables.real(), tables.derived(quantities)
    neg2lnl, ess = 2 * optimum.value, model.effective_sample_size(encounters)
    npar = curvature.rank if spec.npar is None else spec.npar
    # As in MARK, there is no saturated model for individual covariates.
    saturated = 0.0 if design.covariates_used else model.saturated_log_likelihood(encounters)
    aicc = neg2lnl + 2 * npar * ess / (ess - npar - 1) if ess > npar + 1 else None

    if not curvature.is_converged:
        warnings.append(_not_converged(optimum.iterations, settings.max_iter))
    if aicc is None:
        warnings.append(f"There is no AICc: {plural(npar, 'parameter')} need a sample size above {npar + 1}.")
    warnings += estimability_warnings(beta, real, derived)
    warnings += model.cautions(_cells_by_group(likelihood, betas), encounters)
    return Fit(
        markpy_version=__version__,
        name=design.name,
        type=model.name,
        title=model.title,
        spec=spec.as_dict(),
        data=_summarise(encounters),
        neg2lnl=neg2lnl,
        npar=npar,
        nbeta=len(betas),
        ess=ess,
        aicc=aicc,
        deviance=neg2lnl + 2 * saturated,
        level=settings.level,
        converged=curvature.is_converged,
        iterations=optimum.iterations,
        warnings=[*encounters.warnings, *warnings],
        notes=[*design.notes, *model.notes],
        beta=beta,
        vcov=tables.covariance(),
        confounded_directions=curvature.axes[:, curvature.flat].T.tolist(),
        real=real,
        derived=derived,
        quantities={table.quantity: table.title for table in quantities},
        population=fitted_population(likelihood, betas),
    )


def _checked_start(likelihood: Likelihood, start: Sequence[float]) -> Array:
    betas, needed = np.array(start, dtype=float), len(likelihood.design.betas)
    if len(betas) != needed:
        raise MarkpyError(f"The start has {plural(len(betas), 'beta')}, but this model has {needed}.")
    if np.any(likelihood.slack(betas) < -1e-6):
        raise MarkpyError("The starting betas put a probability, or a sum of them, outside 0 to 1.")
    if not np.isfinite(likelihood.value(betas)):
        raise MarkpyError("The starting betas make some of the histories impossible. Start nearer 0.")
    return betas


def _not_converged(iterations: int, max_iterations: int) -> str:
    if max_iterations == 0:
        return "The model was evaluated at the starting values, which are not a maximum."
    cure = (
        "Raise --max-iter." if iterations >= max_iterations else "Simplify the model, or try another --start."
    )
    return f"The fit did not converge in {plural(iterations, 'iteration')}: don't use these numbers. {cure}"


def _cells_by_group(likelihood: Likelihood, betas: Array) -> dict[str, Array]:
    groups = np.arange(len(likelihood.model.study.groups))
    typical = (
        likelihood.mean_features if np.isfinite(likelihood.mean_features).all() else likelihood.probes[:, :1]
    )
    return likelihood.design.cells(likelihood.design.values(betas, np.tile(typical, len(groups))), groups)


def _summarise(encounters: Encounters) -> DataSummary:
    study = encounters.study
    return DataSummary(
        source=encounters.source,
        animals=encounters.count.sum(),
        losses=encounters.count[encounters.lost].sum(),
        histories=len(distinct_rows(*encounters.symbols.T)[0]),
        occasions=study.occasions,
        states=list(study.states),
        groups=list(study.groups),
        factors={name: list(levels) for name, levels in study.factors.items()},
        covariates=list(study.covariates),
        covariate_means=dict(zip(study.covariates, encounters.covariate_means.tolist(), strict=True)),
        intervals=list(study.intervals),
        times=list(study.times),
        fingerprint=encounters.fingerprint(),
    )
