"""`markpy select`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial

from markpy.api.arguments import as_tuple, check_standard_input, open_data, require_a_model, saved
from markpy.api.public import public
from markpy.data.files import FilePath, is_folder
from markpy.data.frames import DataSource
from markpy.data.outputs import Writes, check_outputs
from markpy.data.table_files import (
    TABLE_ENDINGS,
    names_a_table,
    require_ending,
)
from markpy.errors import MarkpyError
from markpy.estimate.settings import Settings, Variance
from markpy.progress import Count, quietly
from markpy.selection.cluster import cluster_runner
from markpy.selection.folder import FitFolder
from markpy.selection.plan import plan_set
from markpy.selection.processes import run_in_processes
from markpy.selection.results import ModelTable
from markpy.selection.set_fitting import fit_set
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups
from markpy.spec.joins import joined_files
from markpy.spec.model_set import load_model_set


@public
def select(
    data: DataSource,
    model: SpecSource | Sequence[SpecSource] | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    starts: int | None = None,
    seed: int = 1,
    max_iter: int = 10_000,
    level: float = 0.95,
    chat: float = 1.0,
    variance: Variance = "mark",
    profile: bool = False,
    count: Count = quietly,
) -> ModelTable:
    """Fit a set of models to the data, and rank them.

    model: a spec with lists of formulas or a list of `models`, or several specs.
    jobs: how many models to fit at once; by default, one for each core.
    scheduler: the address of a dask.distributed scheduler to fit them on instead.
    out: a folder to save each fit in as it ends. Fits that are already there, and still apply, are reused.
        A name that ends in .csv, .tsv or .xlsx is a file for the table of models instead.
    count: called with how many models have ended, and of how many.

    The other arguments are those of `fit`, and apply to every model. A model that fails gets a row with the
    reason. MarkpyError is raised for a bad file or spec, and if every model fails.
    """
    settings = Settings(starts, seed, max_iter, level, chat, variance, profile)
    if jobs is not None and jobs < 1:
        raise MarkpyError(f"The number of jobs must be 1 or more, not {jobs}. By default every core is used.")
    if jobs is not None and scheduler is not None:
        raise MarkpyError(
            "Give --jobs or --scheduler, not both: a cluster runs as many jobs as it has workers."
        )
    sources = [model] if isinstance(model, str | os.PathLike | Mapping) else list(model or ())
    check_standard_input(data, *sources)
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    file, flags = open_data(data, flags, has_model=bool(sources))
    require_a_model(bool(sources) or type is not None or flags.defaults is not None)
    specs = load_model_set(sources or [file if flags.defaults else None], flags)
    inputs = [data, *sources, *{path for spec in specs for path in joined_files(spec)}]
    table_file = out if names_a_table(out) else None
    if out is not None and not is_folder(out):
        require_ending(
            out, TABLE_ENDINGS, "Give a folder for the fits, or a .csv or .xlsx file for the table."
        )
    check_outputs([table_file], inputs)
    plan, writes = plan_set(specs, file), Writes()
    workers = nullcontext(partial(run_in_processes, jobs)) if scheduler is None else cluster_runner(scheduler)
    with workers as runner:
        folder = None if out is None or table_file else FitFolder(out, writes, inputs)
        result = fit_set(plan, settings, runner, folder, count)
    return writes.finish(saved(result, table_file, None))
