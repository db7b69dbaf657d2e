"""`markpy sample`."""

import os
from collections.abc import Iterable
from dataclasses import replace

from markpy.api.arguments import as_tuple, model_to_run
from markpy.api.public import public
from markpy.bayes.draws_file import require_netcdf, save_tree
from markpy.bayes.draws_tree import with_log_likelihoods
from markpy.bayes.paths import TooManyPaths, paths_table
from markpy.bayes.result import Posterior
from markpy.bayes.sampling import Run, run_sampler
from markpy.bayes.settings import SamplerSettings
from markpy.bayes.summarising import summarise
from markpy.data.files import FilePath, is_file, write_file
from markpy.data.frames import DataSource
from markpy.data.outputs import Writes, check_outputs
from markpy.data.table_files import TABLE_ENDINGS, require_ending, tables_content
from markpy.errors import MarkpyError
from markpy.estimate.result_files import check_format, file_content
from markpy.progress import Steps, unreported
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups
from markpy.spec.joins import joined_files


@public
def sample(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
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
    table: str | None = None,
    save_draws: FilePath | None = None,
    paths: FilePath | None = None,
    path_draws: int = 100,
    steps: Steps = unreported,
) -> Posterior:
    """Draw from the posterior of a model, by NUTS. It needs the `bayes` extra.

    The arguments up to `where`, and `out` and `table`, are as for `fit`.

    chains, draws, warmup: how many chains, and how many draws each keeps and first discards.
    seed: the same seed gives the same draws.
    level: of the equal-tailed intervals.
    target_accept: nearer 1 takes smaller steps, which are slower and diverge less.
    stages: 2 samples an augmented closed or scr model without the number seen, and then adds that.
    first_stage: a file for the first of two stages, which is read if it exists and otherwise written.
    replicates: how many studies to simulate for the predictive checks.
    save_draws: a netCDF file to save the draws in, for ArviZ.
    paths, path_draws: a CSV, TSV or xlsx file for every animal's hidden path, and for how many of the draws.
    steps: called with the title of each step, and returns a function to call with (done, total).

    Raises MarkpyError for a bad file or spec. A posterior that did not converge is returned, and says so.
    If a file fails only after the work, the others are saved, and the SaveError has the `result`.
    """
    settings = SamplerSettings(
        chains, draws, warmup, seed, level, target_accept, stages, replicates, path_draws
    )
    if first_stage is not None and stages != 2:
        raise MarkpyError("--first-stage is for the first of two stages, so it needs --stages 2.")
    check_format(Posterior, out, table)
    require_ending(paths, TABLE_ENDINGS, "Give a name that ends in .csv, .tsv or .xlsx.")
    # A first stage that exists is only read.
    old_stage, new_stage = (
        (first_stage, None) if first_stage and is_file(first_stage) else (None, first_stage)
    )
    for path in (save_draws, new_stage):
        if path is not None:
            require_netcdf(path)
    steps("Reading the data")
    laid_out, reading = model_to_run(
        data, model, Flags(type, as_tuple(set), groups, covariates, occasions, where), out
    )
    check_outputs([out, save_draws, paths, new_stage], [data, model, old_stage, *joined_files(laid_out.spec)])
    writes = Writes()
    run = run_sampler(
        laid_out,
        reading.encounters,
        settings,
        first_stage=first_stage,
        writes=writes,
        wants_paths=paths is not None,
        steps=steps,
    )
    if paths is not None:
        with writes.attempt(paths):
            run = _with_paths_saved(run, settings, paths, steps)
    posterior = summarise(run, settings, steps)
    if out is not None:
        with writes.attempt(out):
            write_file(out, file_content(posterior, out, table))
    if save_draws is not None:
        with writes.attempt(save_draws):
            save_tree(with_log_likelihoods(posterior.draws, run.likelihood, run.chains.betas), save_draws)
    return writes.finish(posterior)


def _with_paths_saved(run: Run, settings: SamplerSettings, paths: FilePath, steps: Steps) -> Run:
    """Only the draws can show that there are too many animals, and by then they are worth keeping."""
    rng, count = settings.stream("paths"), steps("Drawing paths")
    try:
        drawn = paths_table(run.populations, run.chains.betas, settings.path_draws, rng, count)
    except TooManyPaths as fault:
        return replace(run, warnings=[*run.warnings, f"{os.fspath(paths)} was not written. {fault}"])
    write_file(paths, tables_content(paths, {"paths": drawn}))
    return run
