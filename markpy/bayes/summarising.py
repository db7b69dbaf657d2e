"""From chains of draws to a Posterior."""

from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.bayes import verdict
from markpy.bayes.columns import columns_of
from markpy.bayes.derived_draws import derived_draws
from markpy.bayes.draws_tree import tree_of
from markpy.bayes.loo import leave_one_out, loo_warnings
from markpy.bayes.marginals import marginal
from markpy.bayes.predictive import check_warnings, predictive_checks
from markpy.bayes.prior_rows import prior_notes, prior_rows
from markpy.bayes.result import CheckRow, DerivedMarginal, LabelledMarginal, Posterior, RealMarginal, Sampler
from markpy.bayes.sampling import Run
from markpy.bayes.settings import SamplerSettings
from markpy.bayes.trace import thinned_trace
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.likelihood import Likelihood
from markpy.progress import Steps
from markpy.simulation.replicates import NoReplicates
from markpy.version import __version__


def summarise(run: Run, settings: SamplerSettings, steps: Steps) -> Posterior:
    likelihood, betas = run.likelihood, np.concatenate(run.chains.betas)
    model, design, encounters = likelihood.model, likelihood.design, likelihood.encounters
    derived = derived_draws(run.populations, betas, settings.stream("animals"), steps("Deriving values"))
    steps("Summarising")
    columns = columns_of(likelihood, run.prior, run.chains, derived)
    rows = [(own, marginal(own, settings.level, run.most_ess)) for own in columns]
    sampler = _sampler(run, settings, rows)
    checks, of_checks = _checks(likelihood, betas, settings, steps)
    loo = leave_one_out(likelihood, betas, steps("Cross-validating"))

    failures = verdict.failures(rows, sampler, likelihood.is_constrained)
    cautions = likelihood.cautions(np.median(betas, axis=0))
    cautions += verdict.cautions(likelihood, rows, sampler) + of_checks + loo_warnings(loo)

    def table(name: str, row_type: Any) -> list[Any]:
        return [row_type(**column.keys, **dict(own)) for column, own in rows if column.table == name]

    return Posterior(
        markpy_version=__version__,
        name=design.name,
        type=model.name,
        title=model.title,
        spec=model.spec.as_dict(),
        data=DataSummary.of(encounters),
        level=settings.level,
        sampler=sampler,
        converged=not failures,
        warnings=[*encounters.warnings, *run.warnings, *failures, *dict.fromkeys(cautions)],
        notes=[*encounters.notes, *design.notes, *prior_notes(run.prior), *run.notes, *_notes(likelihood)],
        priors=prior_rows(likelihood, run.prior, run.claims),
        beta=table("beta", LabelledMarginal),
        sd=table("sd", LabelledMarginal),
        real=table("real", RealMarginal),
        derived=table("derived", DerivedMarginal),
        quantities={own.quantity: own.title for own in derived},
        checks=checks,
        loo=loo,
        trace=thinned_trace(rows),
        draws=tree_of(columns, run.chains.statistics if settings.stages == 1 else {}),
    )


def _sampler(run: Run, settings: SamplerSettings, rows: verdict.Judged) -> Sampler:
    diverging = run.chains.statistics["diverging"]
    return Sampler(
        chains=len(diverging),
        draws=settings.draws,
        warmup=settings.warmup,
        seed=settings.seed,
        target_accept=settings.target_accept,
        stages=settings.stages,
        transitions=diverging.size,
        divergences=diverging.sum(),
        acceptance=run.acceptance,
        worst_rhat=verdict.worst_rhat(rows),
        least_ess=verdict.least_ess(rows),
    )


def _checks(
    likelihood: Likelihood, betas: Array, settings: SamplerSettings, steps: Steps
) -> tuple[list[CheckRow], list[str]]:
    if not (replicates := settings.replicates):
        return [], []
    rng, count = settings.stream("checks"), steps("Checking the fit")
    try:
        rows = predictive_checks(likelihood, betas, replicates, settings.level, rng, count)
    except NoReplicates as reason:
        return [], [f"There are no predictive checks, since {reason}."]
    return rows, check_warnings(rows, replicates)


def _notes(likelihood: Likelihood) -> list[str]:
    model = likelihood.model
    notes = [model.posterior_note] * bool(model.posterior_note)
    if model.counts_states and not likelihood.encounters.has_whole_animals:
        notes.append("No paths were drawn, since some frequencies are not whole numbers.")
    return notes
