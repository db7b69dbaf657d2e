"""`markpy compare`, `average` and `predict`, which work from fits alone."""

from collections.abc import Iterable

from markpy.api.arguments import as_tuple, saved
from markpy.api.loading import Saved, load_results, loo_table_of, ranking_of
from markpy.bayes.result import LooTable
from markpy.data.files import FilePath
from markpy.estimate.settings import check_level
from markpy.selection.averaging import average_fits
from markpy.selection.prediction import predict_from
from markpy.selection.prediction_grid import At, read_at
from markpy.selection.ratio_tests import ratio_tests
from markpy.selection.results import Average, ModelTable, Prediction


def compare(
    fits: Saved,
    *,
    chat: float | None = None,
    tests: bool = True,
    out: FilePath | None = None,
) -> ModelTable | LooTable:
    """Rank fits of the same data, and test each nested pair by its likelihood ratio. Rank posteriors by LOO.

    fits: fits or posteriors, files of them, folders of those, or the table that `select` returned.
    chat: a c-hat to use in place of the fits' own.
    tests: False leaves out the tests, of which a large set has very many.
    out: a file to save the result in, as JSON.

    Raises MarkpyError for fits that can't be compared.
    """
    results = load_results(fits, out)
    if results.posteriors and not results.fits:
        return saved(loo_table_of(results.posteriors, chat), out)
    ranking = ranking_of(results, chat)
    found, ordered = ratio_tests(ranking) if tests else [], [member.fit for member in ranking.members]
    return saved(ModelTable(**ranking.fields(), tests=found, fits=ordered), out)


def average(
    fits: Saved, *, chat: float | None = None, level: float = 0.95, out: FilePath | None = None
) -> Average:
    """Average the real and derived values by the fits' weights, and sum the weight of each term.

    The arguments are as for `compare`, and `level` is that of the intervals.
    """
    check_level(level)
    return saved(average_fits(ranking_of(load_results(fits, out), chat), level), out)


def predict(
    fits: Saved,
    at: At = (),
    *,
    parameter: Iterable[str] = (),
    chat: float | None = None,
    level: float = 0.95,
    out: FilePath | None = None,
) -> Prediction:
    """Give real values over a grid of covariate values, from one fit or averaged over several.

    at: values for covariates and variables, or levels to keep: {"mass": [10, 20]}, or ["mass=10:30:5"].
        By default each covariate runs over its range.
    parameter: which to give; by default those that the covariates affect.

    The other arguments are as for `average`.
    """
    check_level(level)
    return saved(
        predict_from(ranking_of(load_results(fits, out), chat), read_at(at), as_tuple(parameter), level), out
    )
