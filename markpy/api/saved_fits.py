"""`markpy compare`, `average` and `predict`, which work from fits alone."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from markpy.api.arguments import as_tuple, check_out, check_standard_input
from markpy.data.files import FilePath, source_name
from markpy.errors import MarkpyError
from markpy.estimate.records import Result
from markpy.estimate.result import Fit, load_fit
from markpy.estimate.settings import check_chat, check_level
from markpy.selection.averaging import average_fits
from markpy.selection.grid import At, read_at
from markpy.selection.members import Member, require_comparable
from markpy.selection.prediction import predict_from
from markpy.selection.ranking import Ranking, rank
from markpy.selection.ratio_tests import ratio_tests
from markpy.selection.results import Average, ModelTable, Prediction

Fits = Fit | FilePath | ModelTable | Iterable[Fit | FilePath]
_Saved = TypeVar("_Saved", bound=Result)


def compare(
    fits: Fits, *, chat: float | None = None, tests: bool = True, out: FilePath | None = None
) -> ModelTable:
    """Rank fits of the same data, and test each nested pair by its likelihood ratio.

    fits: fits, files of them, folders of those, or the table that `select` returned.
    chat: a c-hat to use in place of the fits' own.
    tests: False leaves out the tests, of which a large set has very many.
    out: a file to save the result in, as JSON.

    Raises MarkpyError for fits that can't be compared.
    """
    ranking = _ranking(fits, chat, out)
    found, ordered = ratio_tests(ranking) if tests else [], [member.fit for member in ranking.members]
    return _saved(ModelTable(**ranking.fields(), tests=found, fits=ordered), out)


def average(
    fits: Fits, *, chat: float | None = None, level: float = 0.95, out: FilePath | None = None
) -> Average:
    """Average the real and derived values by the fits' weights, and sum the weight of each term.

    The arguments are as for `compare`, and `level` is that of the intervals.
    """
    check_level(level)
    return _saved(average_fits(_ranking(fits, chat, out), level), out)


def predict(
    fits: Fits,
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
    return _saved(predict_from(_ranking(fits, chat, out), read_at(at), as_tuple(parameter), level), out)


def _ranking(fits: Fits, chat: float | None, out: FilePath | None) -> Ranking:
    if chat is not None:
        check_chat(chat)
    if isinstance(fits, ModelTable):
        fits = fits.fits
    given = [fits] if isinstance(fits, Fit | str | os.PathLike) else list(fits)
    sources: list[Fit | FilePath] = [file for own in given for file in _files_in(own)]
    if not sources:
        raise MarkpyError("No fit is given. 'markpy fit --out' and 'markpy select --out' save them.")
    check_standard_input(*sources)
    check_out(out, *sources)
    # The same file twice, as from overlapping patterns, would double its weight.
    distinct = {id(own) if isinstance(own, Fit) else os.path.realpath(own): own for own in sources}
    members = [
        Member(own, f"fit {number}") if isinstance(own, Fit) else Member(load_fit(own), source_name(own))
        for number, own in enumerate(distinct.values(), 1)
    ]
    return rank(members, require_comparable(members, chat))


def _files_in(source: Fit | FilePath) -> list[Fit | FilePath]:
    if isinstance(source, Fit) or not Path(source).is_dir():
        return [source]
    if not (files := sorted(Path(source).glob("*.json"))):
        raise MarkpyError(f"{os.fspath(source)}: this folder has no saved fits.")
    return [*files]


def _saved(result: _Saved, out: FilePath | None) -> _Saved:
    if out is not None:
        result.save(out)
    return result
