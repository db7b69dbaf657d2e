"""From a model, a spec and the data to chains of draws."""

import math
from dataclasses import dataclass, replace

import numpy as np

from markpy.bayes import two_stage
from markpy.bayes.census import Populations
from markpy.bayes.first_stage_file import load_first_stage, save_first_stage
from markpy.bayes.flat_population import has_flat_population, require_a_mode, with_flat_population
from markpy.bayes.libraries import library
from markpy.bayes.marginals import least_efficiency
from markpy.bayes.nuts import Chains
from markpy.bayes.paths import require_paths
from markpy.bayes.prior import Prior
from markpy.bayes.prior_keys import Claims, claims_of
from markpy.bayes.prior_rows import informed_parameters
from markpy.bayes.quickest import chains_of
from markpy.bayes.relabelling import in_order
from markpy.bayes.settings import SamplerSettings
from markpy.data.encounters import Encounters
from markpy.data.files import FilePath, is_file
from markpy.data.outputs import Writes
from markpy.errors import MarkpyError
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.screening import refuse_unidentified, screened_likelihood
from markpy.limits import MAX_DRAWN_NUMBERS
from markpy.models.base import Model
from markpy.progress import Steps


@dataclass(frozen=True)
class Run:
    likelihood: Likelihood
    prior: Prior
    claims: Claims
    populations: Populations
    chains: Chains
    warnings: list[str]
    notes: list[str]
    acceptance: float | None
    most_ess: float
    """That of the first stage's draws, as the second uses them."""


def run_sampler(
    model: Model,
    encounters: Encounters,
    settings: SamplerSettings,
    *,
    first_stage: FilePath | None,
    writes: Writes,
    wants_paths: bool,
    steps: Steps,
) -> Run:
    likelihood, warnings = screened_likelihood(model, encounters)
    claims = claims_of(model, likelihood.design)
    prior, is_flat = Prior.of(likelihood, claims), has_flat_population(likelihood, claims)
    refuse_unidentified(likelihood, informed_parameters(prior))
    _require_feasible(likelihood, prior, settings)
    if settings.stages == 2:
        two_stage.membership_betas(likelihood)
    if wants_paths:
        require_paths(likelihood, settings.path_draws)
    require_a_mode(likelihood, prior, claims)
    library("nutpie")
    rng, notes, acceptance, most_ess = settings.stream("chains"), list[str](), None, math.inf
    if settings.stages == 1:
        adjust = with_flat_population if is_flat else lambda own: own
        chains = chains_of(likelihood, adjust, prior, settings, rng, steps)
    else:
        of_first, of_second = rng.spawn(2)
        first, notes = _first_stage(likelihood, prior, settings, first_stage, writes, of_first, steps)
        steps("Second stage")
        chains, acceptance, distinct = two_stage.second_stage(likelihood, first, settings.draws, of_second)
        most_ess = distinct * least_efficiency(first.betas)
    chains, of_classes = in_order(likelihood, prior, chains)
    populations, warnings = Populations(likelihood, is_flat), warnings + of_classes
    return Run(likelihood, prior, claims, populations, chains, warnings, notes, acceptance, most_ess)


def _require_feasible(likelihood: Likelihood, prior: Prior, settings: SamplerSettings) -> None:
    design = likelihood.design
    if not prior.size:
        raise likelihood.model.spec.error((), "every parameter is fixed, so there is nothing to sample.")
    if settings.chains * settings.draws * (len(design.betas) + len(design.reals)) > MAX_DRAWN_NUMBERS:
        raise MarkpyError(
            f"That many draws of this model's values is over the limit of {MAX_DRAWN_NUMBERS:,} numbers. "
            "Lower --draws."
        )


def _first_stage(
    likelihood: Likelihood,
    prior: Prior,
    settings: SamplerSettings,
    saved: FilePath | None,
    writes: Writes,
    rng: np.random.Generator,
    steps: Steps,
) -> tuple[Chains, list[str]]:
    if saved is not None and is_file(saved):
        first = load_first_stage(likelihood, prior, saved)
        return first, [f"The first stage was read from {saved}, and keeps the chains that it was saved with."]
    longer = replace(settings, draws=two_stage.POOL_FACTOR * settings.draws)
    first = chains_of(likelihood, two_stage.without_count, prior, longer, rng, steps)
    if saved is not None:
        with writes.attempt(saved):
            save_first_stage(first, likelihood, prior, saved)
    return first, []
