"""Saved fits and posteriors, loaded and ranked for the commands that work from them alone."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from markpy.api.arguments import check_standard_input
from markpy.bayes.ranking import rank_posteriors
from markpy.bayes.result import LooTable, Posterior, posterior_from_json
from markpy.data.files import STANDARD_INPUT, FilePath, is_folder, source_name
from markpy.data.outputs import check_outputs
from markpy.errors import MarkpyError, quote
from markpy.estimate.result import Fit, fit_from_json
from markpy.estimate.settings import check_chat
from markpy.estimate.stored import is_stored, read_json, validated
from markpy.models.registry import model_type
from markpy.selection.members import Member, different_data, require_comparable
from markpy.selection.ranking import Ranking, rank
from markpy.selection.results import ModelRow, ModelTable
from markpy.spec.load import load_spec

_Loaded = Fit | Posterior | ModelTable
Saved = _Loaded | FilePath | Iterable[_Loaded | FilePath]
"""Results, files of them, or folders of those."""


class Results(NamedTuple):
    """Each by where it came from."""

    fits: dict[str, Fit]
    posteriors: dict[str, Posterior]
    tables: dict[str, ModelTable]


def load_results(saved: Saved, out: FilePath | None) -> Results:
    given = [saved] if isinstance(saved, _Loaded | str | os.PathLike) else list(saved)
    sources = [part for own in given for part in _parts_of(own)]
    if not sources:
        raise MarkpyError("No fit is given. 'markpy fit --out' and 'markpy select --out' save them.")
    check_standard_input(*sources)
    check_outputs([out], sources)
    # The same file twice, as from overlapping patterns, would double its weight.
    distinct = {id(own) if isinstance(own, _Loaded) else os.path.realpath(own): own for own in sources}
    loaded = dict(
        (f"fit {number}", own) if isinstance(own, _Loaded) else (source_name(own), _load(own))
        for number, own in enumerate(distinct.values(), 1)
    )
    return Results(
        {source: own for source, own in loaded.items() if isinstance(own, Fit)},
        {source: own for source, own in loaded.items() if isinstance(own, Posterior)},
        {source: own for source, own in loaded.items() if isinstance(own, ModelTable)},
    )


def _parts_of(source: _Loaded | FilePath) -> Sequence[_Loaded | FilePath]:
    if isinstance(source, ModelTable):
        return [*source.fits, source]
    if isinstance(source, _Loaded) or source_name(source) == STANDARD_INPUT or not is_folder(source):
        return [source]
    if not (files := sorted(Path(source).glob("*.json"))):
        raise MarkpyError(f"{os.fspath(source)}: this folder has no saved fits, which are .json files.")
    return files


def _load(path: FilePath) -> _Loaded:
    stored, source = read_json(path), source_name(path)
    if is_stored(ModelTable, stored):
        return validated(ModelTable, stored, source, "table", "compare")
    return (posterior_from_json if is_stored(Posterior, stored) else fit_from_json)(stored, source)


def ranking_of(results: Results, chat: float | None, failures: Sequence[ModelRow] = ()) -> Ranking:
    if chat is not None:
        check_chat(chat)
    for source in results.posteriors:
        raise MarkpyError(
            f"{source}: this is a posterior. 'markpy compare' and 'report' rank those among themselves, by "
            "LOO; AICc, averages and predictions need the results of 'markpy fit'."
        )
    for source in (source for source, own in results.tables.items() if not own.fits):
        raise MarkpyError(
            f"{source}: this is not a saved fit, but a table of them. 'markpy select "
            "--out FOLDER' saves the fits."
        )
    members = [Member(own, source) for source, own in results.fits.items()]
    return rank(members, require_comparable(members, chat), failures)


def loo_table_of(posteriors: dict[str, Posterior], chat: float | None) -> LooTable:
    if chat is not None:
        raise MarkpyError("c-hat is for AICc, and posteriors are ranked by LOO. Leave out --chat.")
    (first, one), *others = posteriors.items()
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
