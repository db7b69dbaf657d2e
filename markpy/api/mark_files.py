"""`markpy.mark_files`: a fit as the three files that MARK writes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from markpy.api.arguments import as_tuple, public
from markpy.api.fit import read_and_fit
from markpy.api.inputs import check_standard_input
from markpy.api.saving import save_content
from markpy.as_mark.results import MarkResults
from markpy.data.inp.batch_file import is_batch, split_batch
from markpy.data.io.dataframes import DataSource, data_file
from markpy.data.io.files import File, FilePath
from markpy.data.io.outputs import check_outputs
from markpy.output.mark_files import covariance_file, listing, residuals_file
from markpy.progress import Progress, quietly
from markpy.results.fit import Fit
from markpy.results.fit_settings import Settings, Variance
from markpy.results.table_export import check_format, file_content
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups


@dataclass(frozen=True, repr=False)
class MarkFiles:
    """The content of MARK's output files for one fit, as `mark_files` returns it.

    Attributes
    ----------
    listing : str
        The .out file.
    covariances : bytes
        The binary .vcv file, with the beta, real and derived values and their covariances.
    residuals : str
        The .res file, with the observed and expected frequencies of the histories.
    fit : Fit
        The fit that they describe.
    converged, warnings
        As in `Fit`. The listing has the warnings too.

    Examples
    --------
    >>> files = markpy.mark_files("examples/two_stage.inp", type="cjs")
    >>> files.fit.npar, files.covariances[4:10]
    (2, b'BINARY')
    """

    listing: str
    covariances: bytes
    residuals: str
    fit: Fit

    @property
    def converged(self) -> bool:
        """Whether the fit converged."""
        return self.fit.converged

    @property
    def warnings(self) -> list[str]:
        """The warnings of the fit."""
        return self.fit.warnings

    def __repr__(self) -> str:
        return f"<MarkFiles of {self.fit!r}>"


@public
def mark_files(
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
) -> MarkFiles:
    """Fit a model, and lay out the results as MARK's listing, covariance file and residuals.

    These follow MARK where `fit` does not: in the deviance, in the numbering of a mixture's classes, and in
    having a number for every standard error.

    Parameters
    ----------
    data, model, type, set, groups, covariates, occasions, where
        The data and the model, as in `fit`.
    start, starts, seed, max_iter, level, chat, variance, profile
        The options of the fit, as in `fit`.
    out, table
        Where to save the fit itself, as in `fit`.
    progress : callable, optional
        A function that is called often, with a line of text that says what is being done.

    Returns
    -------
    MarkFiles
        The content of the three files, and the fit.

    Raises
    ------
    MarkpyError
        If an argument, the data or the spec is not valid.
    SaveError
        If `out` can't be written once the work is done. The error's `result` is the files.

    See Also
    --------
    rmark : Let RMark run markpy in place of MARK.

    Examples
    --------
    >>> print(markpy.mark_files("inp_files/unobservable.inp", type="cjs").listing)
    <BLANKLINE>
     markpy ... wrote this listing, in Program MARK's layout. MARK itself was not run.
    ...
     Number of Estimated Parameters { Phi(~1) p(~1) } = 2
    ...
    """
    settings = Settings(starts, seed, max_iter, level, chat, variance, profile)
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    check_format(Fit, out, table)
    # The listing repeats a batch file's commands, and standard input can be read only once.
    check_standard_input(data, model, start)
    check_outputs([out], [data])
    file = data_file(data)
    fitted = read_and_fit(file, model, flags, start, settings, out, progress, as_mark=True)
    results = MarkResults(fitted)
    commands = _commands(file) if model is None and flags == Flags() else []
    files = MarkFiles(
        listing(results, commands),
        covariance_file(results),
        residuals_file(results.frequencies()),
        fitted.fit,
    )
    return save_content(files, out, lambda path: file_content(fitted.fit, path, table))


def _commands(file: File) -> list[str]:
    """Return a batch file's statements up to its `proc stop`, without the records."""
    if not is_batch(file):
        return []
    batch = split_batch(file.decoded().text, file.source)
    statements = [statement.text for statement in (*batch.settings, *batch.commands)]
    return list(takewhile(lambda text: not text.lower().startswith("proc stop"), statements))
