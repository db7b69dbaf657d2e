"""From a model, a spec and the data to a Posterior."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.bayes import two_stage, verdict
from markpy.bayes.census import Populations
from markpy.bayes.columns import columns_of
from markpy.bayes.derived_draws import derived_draws, has_whole_animals
from markpy.bayes.layout import tree_of
from markpy.bayes.libraries import library
from markpy.bayes.loo import leave_one_out, loo_warnings
from markpy.bayes.marginals import least_efficiency, marginal
from markpy.bayes.nuts import Chains
from markpy.bayes.paths import paths_table, require_paths
from markpy.bayes.predictive import check_warnings, predictive_checks
from markpy.bayes.prior import Prior
from markpy.bayes.prior_keys import claims_of
from markpy.bayes.prior_rows import informed_parameters, prior_notes, prior_rows
from markpy.bayes.quickest import chains_of
from markpy.bayes.relabelling import in_order
from markpy.bayes.result import CheckRow, DerivedRow, LabelledRow, Posterior, RealRow, Sampler
from markpy.bayes.settings import Settings
from markpy.bayes.target import has_flat_population, with_flat_population
from markpy.data.encounters import Encounters
from markpy.data.files import FilePath
from markpy.errors import MarkpyError
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.screening import refuse_unidentified, screened_likelihood
from markpy.limits import MAX_DRAWN_NUMBERS
from markpy.models.base import Model
from markpy.progress import Steps
from markpy.simulation.replicates import NoReplicates
from markpy.version import __version__


class Sampled(NamedTuple):
    posterior: Posterior
    populations: Populations
    chains: Chains

    def paths(self, settings: Settings, steps: Steps) -> str:
        rng = np.random.default_rng([settings.seed, 1])
        return paths_table(
            self.populations, self.chains.betas, settings.path_draws, rng, steps("Drawing paths")
        )


class _Run(NamedTuple):
    chains: Chains
    notes: list[str]
    acceptance: float | None = None
    most_ess: float = math.inf


def sample_model(
    model: Model,
    encounters: Encounters,
    settings: Settings,
    *,
    first_stage: FilePath | None,
    wants_paths: bool,
    steps: Steps,
) -> Sampled:
    likelihood, warnings = screened_likelihood(model, encounters)
    design, encounters, claims = likelihood.design, likelihood.encounters, claims_of(model, likelihood.design)
    prior, populations = (
        Prior.of(likelihood, claims),
        Populations(likelihood, has_flat_population(likelihood, claims)),
    )
    refuse_unidentified(likelihood, informed_parameters(prior))
    _require_feasible(likelihood, prior, settings)
    if wants_paths:
        require_paths(likelihood, settings.path_draws)
    library("nutpie")
    # Each part has its own stream, so that leaving one out changes no other.
    of_chains, of_animals, of_checks = np.random.default_rng(settings.seed).spawn(3)
    if settings.stages == 2:
        run = _in_two_stages(likelihood, prior, settings, first_stage, of_chains, steps)
    else:
        adjust = with_flat_population if populations.is_flat else lambda own: own
        run = _Run(chains_of(likelihood, adjust, prior, settings, of_chains, steps), [])
    chains, of_classes = in_order(likelihood, prior, run.chains)
    betas = np.concatenate(chains.betas)

    derived = derived_draws(populations, betas, of_animals, steps("Deriving values"))
    steps("Summarising")
    columns = columns_of(likelihood, prior, chains, derived)
    rows = [(own, marginal(own, settings.level, run.most_ess)) for own in columns]
    sampler = Sampler(
        chains=len(chains.betas),
        draws=settings.draws,
        warmup=settings.warmup,
        seed=settings.seed,
        target_accept=settings.target_accept,
        stages=settings.stages,
        transitions=chains.statistics["diverging"].size,
        divergences=chains.statistics["diverging"].sum(),
        acceptance=run.acceptance,
        worst_rhat=verdict.worst_rhat(rows),
        least_ess=verdict.least_ess(rows),
    )
    failures = verdict.failures(rows, sampler, likelihood.is_constrained)
    checks, of_replicates = _checks(likelihood, betas, settings, of_checks, steps)
    loo = leave_one_out(likelihood, betas, steps("Cross-validating"))
    with np.errstate(all="ignore"):
        cautions = model.cautions(likelihood.cells(np.median(betas, axis=0), likelihood.typical), encounters)
    cautions += likelihood.unseen.cautions if likelihood.unseen else []
    cautions += [
        *verdict.cautions(likelihood, rows, sampler),
        *of_classes,
        *of_replicates,
        *loo_warnings(loo),
    ]

    def table(name: str, row_type: Any) -> list[Any]:
        return [row_type(**column.keys, **dict(own)) for column, own in rows if column.table == name]

    posterior = Posterior(
        markpy_version=__version__,
        name=design.name,
        type=model.name,
        title=model.title,
        spec=model.spec.as_dict(),
        data=DataSummary.of(encounters),
        level=settings.level,
        sampler=sampler,
        converged=not failures,
        warnings=[*encounters.warnings, *warnings, *failures, *dict.fromkeys(cautions)],
        notes=[*encounters.notes, *design.notes, *prior_notes(prior), *run.notes, *_notes(likelihood)],
        priors=prior_rows(likelihood, prior, claims),
        beta=table("beta", LabelledRow),
        sd=table("sd", LabelledRow),
        real=table("real", RealRow),
        derived=table("derived", DerivedRow),
        quantities={own.quantity: own.title for own in derived},
        checks=checks,
        loo=loo,
        draws=tree_of(columns, chains.statistics if settings.stages == 1 else {}),
    )
    return Sampled(posterior, populations, chains)


def _require_feasible(likelihood: Likelihood, prior: Prior, settings: Settings) -> None:
    design = likelihood.design
    if not prior.size:
        raise likelihood.model.spec.error((), "every parameter is fixed, so there is nothing to sample.")
    if settings.chains * settings.draws * (len(design.betas) + len(design.reals)) > MAX_DRAWN_NUMBERS:
        raise MarkpyError(
            f"That many draws of this model's values is over the limit of {MAX_DRAWN_NUMBERS:,} numbers. "
            "Lower --draws."
        )


def _in_two_stages(
    likelihood: Likelihood,
    prior: Prior,
    settings: Settings,
    saved: FilePath | None,
    rng: np.random.Generator,
    steps: Steps,
) -> _Run:
    two_stage.membership_betas(likelihood)
    (of_first, of_second), notes = rng.spawn(2), []
    if saved is not None and Path(saved).exists():
        first = two_stage.load_first_stage(likelihood, prior, saved)
        notes.append(f"The first stage was read from {saved}.")
    else:
        longer = replace(settings, draws=two_stage.POOL_FACTOR * settings.draws)
        first = chains_of(likelihood, two_stage.without_count, prior, longer, of_first, steps)
        if saved is not None:
            two_stage.save_first_stage(first, likelihood, prior, saved)
    steps("Second stage")
    chains, acceptance, distinct = two_stage.second_stage(likelihood, first, settings.draws, of_second)
    return _Run(chains, notes, acceptance, distinct * least_efficiency(first.betas))


def _checks(
    likelihood: Likelihood, betas: Array, settings: Settings, rng: np.random.Generator, steps: Steps
) -> tuple[list[CheckRow], list[str]]:
    if not (replicates := settings.replicates):
        return [], []
    try:
        rows = predictive_checks(
            likelihood, betas, replicates, settings.level, rng, steps("Checking the fit")
        )
    except NoReplicates as reason:
        return [], [f"There are no predictive checks, since {reason}."]
    return rows, check_warnings(rows, replicates)


def _notes(likelihood: Likelihood) -> list[str]:
    model = likelihood.model
    notes = [model.posterior_note] * bool(model.posterior_note)
    if model.counts_states and not has_whole_animals(likelihood):
        notes.append("No paths were drawn, since some frequencies are not whole numbers.")
    return notes
