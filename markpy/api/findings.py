"""Whatever `report` and `plot` are given, as findings."""

from markpy.api.loading import Results, Saved, load_results, loo_table_of, ranking_of
from markpy.data.files import FilePath
from markpy.errors import MarkpyError, plural
from markpy.estimate.settings import check_level
from markpy.reporting import gathering
from markpy.reporting.findings import Findings
from markpy.reporting.gathering import Choices
from markpy.selection.members import different_data


def findings_of(fits: Saved, out: FilePath | None, choices: Choices) -> Findings:
    if choices.level is not None:
        check_level(choices.level)
    results = load_results(fits, out)
    if len(results.tables) > 1:
        first, second, *_ = results.tables
        raise MarkpyError(f"{first} and {second} are both tables of models. Give one at most.")
    if results.posteriors and not (results.fits or results.tables):
        return gathering.of_posteriors(
            loo_table_of(results.posteriors, choices.chat), results.posteriors, choices
        )
    if results.tables and not (results.fits or results.posteriors or any(own is not None for own in choices)):
        return gathering.of_table(*results.tables.values())
    return _of_fits(results, choices)


def _of_fits(results: Results, choices: Choices) -> Findings:
    """A table adds what the fits alone can't say: which models failed, and its own warnings."""
    if not (results.tables and results.fits):
        return gathering.of_fits(ranking_of(results, choices.chat), choices, [])
    [(source, table)], (first, fit) = results.tables.items(), next(iter(results.fits.items()))
    if reason := different_data(table.data, fit.data):
        raise MarkpyError(f"{source} and {first} don't belong together: {reason}.")
    if choices.chat is None and table.chat != fit.chat:
        choices = choices._replace(chat=table.chat)
    failures = [row for row in table.model_rows if row.neg2lnl is None]
    ranking = ranking_of(results._replace(tables={}), choices.chat, failures)
    if (listed := len(table.model_rows)) != len(ranking.rows):
        raise MarkpyError(
            f"{source} lists {plural(listed - len(failures), 'fitted model')}, but the fits given are of "
            f"{len(ranking.members)}. Give the same set, or leave the table out."
        )
    return gathering.of_fits(ranking, choices, table.warnings)
