"""`markpy sample`."""

import os
from collections.abc import Iterable
from dataclasses import replace

from markpy.api.arguments import as_tuple, check_out, model_to_run, saved
from markpy.bayes.draws_file import save_tree
from markpy.bayes.draws_tree import with_log_likelihoods
from markpy.bayes.paths import TooManyPaths, paths_table
from markpy.bayes.result import Posterior
from markpy.bayes.sampling import Run, run_sampler
from markpy.bayes.settings import SamplerSettings
from markpy.bayes.summarising import summarise
from markpy.data.files import FilePath, write_file
from markpy.errors import MarkpyError
from markpy.progress import Steps, unreported
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups
from markpy.spec.joins import joined_files


def sample(
    data: FilePath,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 300,
    seed: int = 1,
    level: float = 0.95,
    target_accept: float = 0.85,
    stages: int = 1,
    first_stage: FilePath | None = None,
    replicates: int = 100,
    out: FilePath | None = None,
    save_draws: FilePath | None = None,
    paths: FilePath | None = None,
    path_draws: int = 100,
    steps: Steps = unreported,
) -> Posterior:
    """Draw from the posterior of a model, by NUTS. It needs the `bayes` extra.

    The arguments up to `occasions` are as for `fit`.

    chains, draws, warmup: how many chains, and how many draws each keeps and first discards.
    seed: the same seed gives the same draws.
    level: of the equal-tailed intervals.
    target_accept: nearer 1 takes smaller steps, which are slower and diverge less.
    stages: 2 samples an augmented closed or scr model without the number seen, and then adds that.
    first_stage: a file for the first of two stages, which is read if it exists and otherwise written.
    replicates: how many studies to simulate for the predictive checks.
    out: a file to save the result in, as JSON.
    save_draws: a netCDF file to save the draws in, for ArviZ.
    paths, path_draws: a CSV file for every animal's hidden path, and for how many of the draws.
    steps: called with the title of each step, and returns a function to call with (done, total).

    Raises MarkpyError for a bad file or spec. A posterior that did not converge is returned, and says so.
    """
    settings = SamplerSettings(
        chains, draws, warmup, seed, level, target_accept, stages, replicates, path_draws
    )
    if first_stage is not None and stages != 2:
        raise MarkpyError("--first-stage is for the first of two stages, so it needs --stages 2.")
    steps("Reading the data")
    laid_out, reading = model_to_run(
        data, model, Flags(type, as_tuple(set), groups, covariates, occasions), out
    )
    outputs = [own for own in (out, save_draws, paths, first_stage) if own is not None]
    for at, own in enumerate(outputs):
        check_out(own, data, model, *joined_files(laid_out.spec))
        if os.path.realpath(own) in map(os.path.realpath, outputs[:at]):
            raise MarkpyError(f"{os.fspath(own)}: this is the name of two outputs. Give each its own.")
    run = run_sampler(
        laid_out,
        reading.encounters,
        settings,
        first_stage=first_stage,
        wants_paths=paths is not None,
        steps=steps,
    )
    if paths is not None:
        run = _with_paths_saved(run, settings, paths, steps)
    posterior = saved(summarise(run, settings, steps), out)
    if save_draws is not None:
        save_tree(with_log_likelihoods(posterior.draws, run.likelihood, run.chains.betas), save_draws)
    return posterior


def _with_paths_saved(run: Run, settings: SamplerSettings, paths: FilePath, steps: Steps) -> Run:
    """Only the draws can show that there are too many animals, and by then they are worth keeping."""
    rng, count = settings.stream("paths"), steps("Drawing paths")
    try:
        write_file(paths, paths_table(run.populations, run.chains.betas, settings.path_draws, rng, count))
    except TooManyPaths as fault:
        return replace(run, warnings=[*run.warnings, f"{os.fspath(paths)} was not written. {fault}"])
    return run
