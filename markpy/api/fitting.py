"""`markpy fit`."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from markpy.api.arguments import as_tuple, model_to_run, saved
from markpy.api.public import public
from markpy.data.files import FilePath, source_name
from markpy.data.frames import DataFrame, DataSource
from markpy.data.outputs import check_outputs
from markpy.data.table_files import TABLE_ENDINGS, ending_of
from markpy.errors import MarkpyError
from markpy.estimate.fitting import fit_model
from markpy.estimate.result import Fit, fit_from_json
from markpy.estimate.result_files import check_format
from markpy.estimate.settings import Settings, Variance
from markpy.estimate.stored import read_json
from markpy.progress import Progress, quietly
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups


@public
def fit(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    start: FilePath | Fit | Sequence[float] | None = None,
    starts: int | None = None,
    seed: int = 1,
    max_iter: int = 10_000,
    level: float = 0.95,
    chat: float = 1.0,
    variance: Variance = "mark",
    profile: bool = False,
    out: FilePath | None = None,
    table: str | None = None,
    progress: Progress = quietly,
) -> Fit:
    """Fit a model to encounter histories by maximum likelihood.

    data: an .inp file, a table or a MARK batch file, "-" for standard input, or a pandas DataFrame.
    model: a YAML spec file, or the same as a dictionary. A batch file needs none.
    type, set: the model type, and overrides such as "S=~time", with or without a spec.
    groups: the frequency columns, as a number, labels or {"sex": ["f", "m"]}; or a table's grouping columns.
    covariates: the names of the individual covariates, or their number.
    occasions: how many there are, where the file leaves doubt.
    where: keeps only the rows that match, as in "sex == 'F' and year >= 2015".
    start: betas to start from, a fit, or a JSON file of either.
    starts: how many starts. By default there are more where they disagree, and a given `start` is alone.
    seed: for the random starts.
    max_iter: for each start; 0 evaluates the model at the start.
    level: of the confidence intervals.
    chat: the overdispersion, which multiplies every variance and turns AICc into QAICc.
    variance: "total" adds the counts' sampling variance to that of N* and the abundances.
    profile: gives profile-likelihood intervals for the real parameters and N*.
    out: a file to save the fit in: as tables if it ends in .csv, .tsv or .xlsx, and otherwise as JSON.
    table: the one that a CSV or TSV holds, by default the main one.
    progress: called often, with a line on what is being done.

    Raises MarkpyError for a bad file or spec. A fit that did not converge is returned, and says so.
    If `out` fails only after the work, the SaveError has the fit as its `result`.
    """
    settings = Settings(starts, seed, max_iter, level, chat, variance, profile)
    check_format(Fit, out, table)
    progress("Reading the data")
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    laid_out, reading = model_to_run(data, model, flags, out, start)
    result = fit_model(
        laid_out,
        reading.encounters,
        start=None if start is None else _starting_betas(start, out),
        settings=settings,
        progress=progress,
    )
    return saved(result, out, table)


def _is_finite_number(value: Any) -> bool:
    return np.isscalar(value) and np.asarray(value).dtype.kind in "iuf" and bool(np.isfinite(value))


def _starting_betas(start: FilePath | Fit | Sequence[float], out: FilePath | None) -> list[float]:
    source, given = "start", start
    if isinstance(start, str | os.PathLike):
        source, given = source_name(start), read_json(start)
    if isinstance(given, dict):
        given = fit_from_json(given, source)
    # A saved fit may be replaced by the one that goes on from it, which loses nothing.
    if not isinstance(given, Fit) or ending_of(out) in TABLE_ENDINGS:
        check_outputs([out], [start])
    betas = [row.estimate for row in given.beta_rows] if isinstance(given, Fit) else given
    numbers: list[Any] = (
        list(betas) if isinstance(betas, Iterable) and not isinstance(betas, DataFrame) else [None]
    )
    if not all(_is_finite_number(beta) for beta in numbers):
        raise MarkpyError(f"{source}: expected a saved fit, or a list of betas such as [0.5, -1].")
    return [float(beta) for beta in numbers]
