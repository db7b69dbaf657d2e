"""`markpy compare`, `average` and `predict`, which work from fits alone."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from markpy.api.arguments import as_tuple, check_out, check_standard_input
from markpy.bayes.loo import rank_posteriors
from markpy.bayes.result import LooTable, Posterior, posterior_from_json
from markpy.data.files import FilePath, source_name
from markpy.errors import MarkpyError, quote
from markpy.estimate.records import Result
from markpy.estimate.result import Fit, fit_from_json
from markpy.estimate.settings import check_chat, check_level
from markpy.estimate.stored import is_stored, read_json
from markpy.models.registry import model_type
from markpy.selection.averaging import average_fits
from markpy.selection.grid import At, read_at
from markpy.selection.members import Member, different_data, require_comparable
from markpy.selection.prediction import predict_from
from markpy.selection.ranking import Ranking, rank
from markpy.selection.ratio_tests import ratio_tests
from markpy.selection.results import Average, ModelTable, Prediction
from markpy.spec.load import load_spec

Fits = Fit | FilePath | ModelTable | Iterable[Fit | FilePath]
_Fitted = Fit | Posterior
_Saved = TypeVar("_Saved", bound=Result)


def compare(
    fits: Fits | Iterable[Posterior],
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
    results = _loaded(fits, out)
    posteriors = [(source, own) for source, own in results if isinstance(own, Posterior)]
    if len(posteriors) == len(results):
        return _saved(_by_loo(posteriors, chat), out)
    ranking = _ranking(results, chat)
    found, ordered = ratio_tests(ranking) if tests else [], [member.fit for member in ranking.members]
    return _saved(ModelTable(**ranking.fields(), tests=found, fits=ordered), out)


def average(
    fits: Fits, *, chat: float | None = None, level: float = 0.95, out: FilePath | None = None
) -> Average:
    """Average the real and derived values by the fits' weights, and sum the weight of each term.

    The arguments are as for `compare`, and `level` is that of the intervals.
    """
    check_level(level)
    return _saved(average_fits(_ranking(_loaded(fits, out), chat), level), out)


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
    return _saved(
        predict_from(_ranking(_loaded(fits, out), chat), read_at(at), as_tuple(parameter), level), out
    )


def _ranking(results: list[tuple[str, _Fitted]], chat: float | None) -> Ranking:
    if chat is not None:
        check_chat(chat)
    for source in (source for source, own in results if isinstance(own, Posterior)):
        raise MarkpyError(
            f"{source}: this is a posterior. 'markpy compare' ranks those among themselves, by LOO; AICc, "
            "averages and predictions need the results of 'markpy fit'."
        )
    members = [Member(own, source) for source, own in results if isinstance(own, Fit)]
    return rank(members, require_comparable(members, chat))


def _by_loo(posteriors: list[tuple[str, Posterior]], chat: float | None) -> LooTable:
    if chat is not None:
        raise MarkpyError("c-hat is for AICc, and posteriors are ranked by LOO. Leave out --chat.")
    (first, one), *others = posteriors
    for source, other in others:
        reason = different_data(one.data, other.data)
        if not reason and one.data.fingerprint != other.data.fingerprint:
            reason = "they read different columns of the data. Give both specs the same 'data' section"
        kinds = model_type(load_spec(one.spec, name=first)), model_type(load_spec(other.spec, name=source))
        if not reason and not kinds[0].is_comparable_with(kinds[1]):
            reason = (
                f"the likelihoods of {quote(one.title)} and {quote(other.title)} describe different things"
            )
        if reason:
            raise MarkpyError(f"{first} and {source} can't be compared: {reason}.")
    return rank_posteriors(posteriors)


def _loaded(fits: Fits | Iterable[Posterior], out: FilePath | None) -> list[tuple[str, _Fitted]]:
    """Each with where it came from."""
    if isinstance(fits, ModelTable):
        fits = fits.fits
    given = [fits] if isinstance(fits, _Fitted | str | os.PathLike) else list(fits)
    sources = [file for own in given for file in _files_in(own)]
    if not sources:
        raise MarkpyError("No fit is given. 'markpy fit --out' and 'markpy select --out' save them.")
    check_standard_input(*sources)
    check_out(out, *sources)
    # The same file twice, as from overlapping patterns, would double its weight.
    distinct = {id(own) if isinstance(own, _Fitted) else os.path.realpath(own): own for own in sources}
    return [
        (f"fit {number}", own) if isinstance(own, _Fitted) else (source_name(own), _load(own))
        for number, own in enumerate(distinct.values(), 1)
    ]


def _load(path: FilePath) -> _Fitted:
    stored = read_json(path)
    return (posterior_from_json if is_stored(Posterior, stored) else fit_from_json)(stored, source_name(path))


def _files_in(source: _Fitted | FilePath) -> list[_Fitted | FilePath]:
    if isinstance(source, _Fitted) or not Path(source).is_dir():
        return [source]
    if not (files := sorted(Path(source).glob("*.json"))):
        raise MarkpyError(f"{os.fspath(source)}: this folder has no saved fits.")
    return [*files]


def _saved(result: _Saved, out: FilePath | None) -> _Saved:
    if out is not None:
        result.save(out)
    return result
