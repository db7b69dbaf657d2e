"""`markpy.fit`: one model by maximum likelihood."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from markpy.api.arguments import as_tuple, public
from markpy.api.inputs import load_model_and_data
from markpy.api.saving import save_result
from markpy.data.io.dataframes import DataFrame, DataSource
from markpy.data.io.files import FilePath, source_name
from markpy.data.io.outputs import check_outputs
from markpy.data.io.table_files import TABLE_ENDINGS, ending_of
from markpy.errors import MarkpyError
from markpy.estimate.fitting import Fitted, fit_model
from markpy.progress import Progress, quietly
from markpy.results.fit import Fit, fit_from_json
from markpy.results.fit_settings import Settings, Variance
from markpy.results.loading import read_json
from markpy.results.table_export import check_format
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

    Parameters
    ----------
    data : path or pandas.DataFrame
        An .inp file, a table, a MARK batch file or a DataFrame. "-" reads standard input.
    model : path or dict, optional
        The spec, as a YAML file or a dictionary. It can be left out if `type` is given, or if `data` is a
        batch file, which holds its own model.
    type : str, optional
        The model type, such as "cjs". It overrides the spec's. `types` lists them all.
    set : str or list of str, optional
        Overrides of the spec, each as KEY=VALUE: "S=~time", "p.link=sin" or "data.sheet=2024".
    groups : int, list of str or dict, optional
        For an .inp file, the frequency columns: their number, their labels, or the levels of each factor, as
        in ``{"sex": ["f", "m"]}``. For a table, the columns that define the groups.
    covariates : list of str or int, optional
        The names of the individual covariates, or their number.
    occasions : int, optional
        The number of occasions, if the file leaves it in doubt.
    where : str, optional
        A condition that the rows must meet to be used, such as "sex == 'F' and year >= 2015".
    start : list of float, Fit or path, optional
        Starting values for the betas: a list, an earlier fit, or a JSON file of either.
    starts : int, optional
        The number of starting points. By default more are tried when they reach different optima, and a
        given `start` is the only one.
    seed : int, default 1
        The seed of the random starting points.
    max_iter : int, default 10000
        The most iterations from each starting point. With 0, the model is only evaluated at the start.
    level : float, default 0.95
        The level of the confidence intervals.
    chat : float, default 1
        The overdispersion factor c-hat. It multiplies every variance, and turns AICc into QAICc.
    variance : {"mark", "total"}, default "mark"
        With "total", the variances of the super-population N* and of the abundances include the sampling
        variance of the counts. With "mark" they are as in MARK.
    profile : bool, default False
        Whether to give profile-likelihood intervals for the real parameters and N*.
    out : path, optional
        A file to save the result in: as tables if its name ends in .csv, .tsv or .xlsx, and otherwise as
        JSON.
    table : str, optional
        The table to save if `out` is a CSV or TSV file: "real" (the default), "beta" or "derived", or the
        covariance matrix of one, as "real_vcov", "beta_vcov" or "derived_vcov".
    progress : callable, optional
        A function that is called often, with a line of text that says what is being done.

    Returns
    -------
    Fit
        The estimates. A fit that did not converge is returned too, so check `converged` and `warnings`.

    Raises
    ------
    MarkpyError
        If an argument, the data or the spec is not valid.
    SaveError
        If `out` can't be written once the work is done. The error's `result` is the fit.

    See Also
    --------
    select : Fit and rank a set of models.
    sample : Fit the same model by MCMC.
    format_fit : Lay out a fit as text.

    Examples
    --------
    The data are among the files that `examples` copies into the working folder.

    >>> fit = markpy.fit("inp_files/stopover.inp", type="multistate", set=["S=~1", "p=~stratum"])
    >>> fit.converged, fit.npar
    (True, 5)
    >>> fit.real[["label", "estimate", "se"]].head(3).round(2)
      label  estimate    se
    0     S      0.75  0.01
    1   p A      0.64  0.02
    2   p B      0.39  0.02
    """
    settings = Settings(starts, seed, max_iter, level, chat, variance, profile)
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    check_format(Fit, out, table)
    return save_result(read_and_fit(data, model, flags, start, settings, out, progress).fit, out, table)


def read_and_fit(
    data: DataSource,
    model: SpecSource | None,
    flags: Flags,
    start: FilePath | Fit | Sequence[float] | None,
    settings: Settings,
    out: FilePath | None,
    progress: Progress,
    as_mark: bool = False,
) -> Fitted:
    progress("Reading the data")
    built_model, reading = load_model_and_data(data, model, flags, out, start)
    return fit_model(
        built_model,
        reading.encounters,
        start=None if start is None else _starting_betas(start, out),
        settings=settings,
        progress=progress,
        as_mark=as_mark,
    )


def _starting_betas(start: FilePath | Fit | Sequence[float], out: FilePath | None) -> list[float]:
    source, content = "start", start
    if isinstance(start, str | os.PathLike):
        source, content = source_name(start), read_json(start)
    if isinstance(content, dict):
        content = fit_from_json(content, source)
    # A saved fit may be overwritten by the fit that continues from it, since nothing is lost.
    if not isinstance(content, Fit) or ending_of(out) in TABLE_ENDINGS:
        check_outputs([out], [start])
    values = [row.estimate for row in content.beta_rows] if isinstance(content, Fit) else content
    if isinstance(values, Iterable) and not isinstance(values, DataFrame):
        betas: list[Any] = list(values)
        if all(map(_is_finite_number, betas)):
            return [float(beta) for beta in betas]
    raise MarkpyError(f"{source}: expected a saved fit, or a list of betas such as [0.5, -1].")


def _is_finite_number(value: Any) -> bool:
    return np.isscalar(value) and np.asarray(value).dtype.kind in "iuf" and bool(np.isfinite(value))
