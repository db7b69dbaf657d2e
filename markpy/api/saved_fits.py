"""`markpy compare`, `average` and `predict`, which work from fits alone."""

from collections.abc import Iterable, Sequence

from markpy.api.arguments import as_tuple, saved
from markpy.api.loading import Saved, load_results, loo_table_of, ranking_of
from markpy.api.public import public
from markpy.bayes.result import LooTable
from markpy.data.files import FilePath
from markpy.data.frames import DataFrame, cell_text
from markpy.errors import MarkpyError
from markpy.estimate.result_files import check_format
from markpy.estimate.settings import check_level
from markpy.selection.averaging import average_fits
from markpy.selection.prediction import predict_from
from markpy.selection.prediction_grid import At, read_at
from markpy.selection.ranking import Ranking
from markpy.selection.ratio_tests import ratio_tests
from markpy.selection.results import Average, ModelTable, Prediction


@public
def compare(
    fits: Saved,
    *,
    chat: float | None = None,
    tests: bool = True,
    out: FilePath | None = None,
    table: str | None = None,
) -> ModelTable | LooTable:
    """Rank fits of the same data, and test each nested pair by its likelihood ratio. Rank posteriors by LOO.

    fits: fits or posteriors, files of them, folders of those, or the table that `select` returned.
    chat: a c-hat to use in place of the fits' own.
    tests: False leaves out the tests, of which a large set has very many.
    out, table: as for `fit`.

    Raises MarkpyError for fits that can't be compared.
    """
    check_format(ModelTable, out, table)
    results = load_results(fits, out)
    if results.posteriors and not results.fits:
        check_format(LooTable, out, table)
        return saved(loo_table_of(results.posteriors, chat), out, table)
    ranking = ranking_of(results, chat)
    found, ordered = ratio_tests(ranking) if tests else [], [member.fit for member in ranking.members]
    return saved(ModelTable(**ranking.fields(), tests=found, fits=ordered), out, table)


@public
def average(
    fits: Saved,
    *,
    chat: float | None = None,
    level: float = 0.95,
    out: FilePath | None = None,
    table: str | None = None,
) -> Average:
    """Average the real and derived values by the fits' weights, and sum the weight of each term.

    The arguments are as for `compare`, and `level` is that of the intervals.
    """
    check_level(level)
    check_format(Average, out, table)
    return saved(average_fits(ranking_of(load_results(fits, out), chat), level), out, table)


@public
def predict(
    fits: Saved,
    at: At | DataFrame = (),
    *,
    parameter: Iterable[str] = (),
    chat: float | None = None,
    level: float = 0.95,
    out: FilePath | None = None,
    table: str | None = None,
) -> Prediction:
    """Give real values over a grid of covariate values, from one fit or averaged over several.

    at: values for covariates and variables, or levels to keep: {"mass": [10, 20]}, or ["mass=10:30:5"].
        Every combination of those is given, but of a DataFrame only its rows.
        By default each covariate runs over its range.
    parameter: which to give; by default those that the covariates affect.

    The other arguments are as for `average`.
    """
    check_level(level)
    check_format(Prediction, out, table)
    ranking, parameters = ranking_of(load_results(fits, out), chat), as_tuple(parameter)
    if isinstance(at, DataFrame):
        return saved(_predict_rows(ranking, at, parameters, level), out, table)
    return saved(predict_from(ranking, read_at(at), parameters, level), out, table)


def _predict_rows(ranking: Ranking, at: DataFrame, parameters: Sequence[str], level: float) -> Prediction:
    if not (len(at.index) and len(at.columns)):
        raise MarkpyError(
            "'at' is an empty DataFrame. Give a column for each covariate, and a row of values."
        )
    points = [
        {str(name): [cell_text(at.iloc[row, column])] for column, name in enumerate(at.columns)}
        for row in range(len(at.index))
    ]
    parts = [predict_from(ranking, point, parameters, level) for point in points]
    return parts[0].model_copy(
        update={
            "real_rows": [row for part in parts for row in part.real_rows],
            "warnings": list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        }
    )
