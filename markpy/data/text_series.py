"""Text that has a column for each occasion, such as the observer: one factor, with the levels of them all."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.data.column import Column
from markpy.data.declared import Declared
from markpy.data.records import Records, find_name
from markpy.data.series import columns_of, series_among
from markpy.data.tables.columns import level_order, spelling_key
from markpy.data.tables.table import is_missing
from markpy.errors import listing, quote


class TextSeries(NamedTuple):
    columns: dict[str, Column]
    warnings: list[str]


def has_sessions(records: Records, declared: Declared) -> bool:
    times = records.times or ()
    return 0 in (declared.data.intervals or ()) or len(set(times)) < len(times)


def text_series(records: Records, declared: Declared) -> dict[str, list[str]]:
    """Return the columns of each stem that is text throughout, or is declared to be a factor."""
    columns = {column.name: column for column in records.columns}
    intervals = declared.data.intervals
    periods = (
        1 + np.count_nonzero(intervals)
        if intervals
        else declared.data.occasions or len(set(records.times or ())) or records.histories.shape[1]
    )
    found = {}
    for stem, names in series_among(columns, has_sessions(records, declared)).items():
        filled = [columns[name] for name in names if not columns[name].is_empty]
        # Two columns in a long study, such as treatment1 and treatment2, are two covariates.
        if filled and all(column.levels for column in filled) and len(names) >= min(3, periods - 1):
            found[stem] = names
    declared_stems = (stem for stem in declared.data.factors if not find_name(stem, columns))
    return found | {stem: list(columns_of(stem, columns)) for stem in declared_stems}


def with_common_levels(stem: str, columns: list[Column], records: Records) -> TextSeries:
    columns = [_as_text(column, records) for column in columns]
    uses: Counter[str] = Counter()
    for column in columns:
        codes = column.values[~np.isnan(column.values)].astype(np.intp)
        counts = np.bincount(codes, minlength=len(column.levels or ()))
        uses.update(dict(zip(column.levels or (), counts.tolist(), strict=True)))
    level_of = _merged_spellings(uses, columns)
    levels = tuple(sorted(set(level_of.values()), key=level_order))
    if len({column.levels for column in columns}) == 1:
        # They may be in an order that the file states.
        levels = columns[0].levels or ()
    recoded = {}
    for column in columns:
        new_codes = np.array([*(levels.index(level_of[word]) for word in column.levels or ()), np.nan])
        values = new_codes[np.nan_to_num(column.values, nan=-1).astype(np.intp)]
        recoded[column.name] = replace(column, values=values, levels=levels)
    merged = [f"{quote(word)} and {quote(level)}" for word, level in level_of.items() if word != level]
    warning = (
        f"{records.where.rpartition(',')[0]}: in the columns of {quote(stem)}, {listing(merged, 5, '; ')} "
        "were read as one level. If that is wrong, give them different names."
    )
    return TextSeries(recoded, [warning] if merged else [])


def _as_text(column: Column, records: Records) -> Column:
    """A word among numbers is a fault in a column of numbers, but only one more level here."""
    if column.cells is None:
        return column.as_factor()
    words, codes = np.unique(column.cells, return_inverse=True)
    levels = [word for word in words.tolist() if not is_missing(word)]
    new_codes = np.array([levels.index(word) if word in levels else np.nan for word in words.tolist()])
    return Column(column.name, new_codes[codes], tuple(levels)).checked(records.where, records.lines)


def _merged_spellings(uses: Counter[str], columns: list[Column]) -> dict[str, str]:
    """'New' in one column is 'new' in another, unless some column keeps such spellings apart."""
    apart: set[str] = set()
    for column in columns:
        apart.update(
            key for key, count in Counter(map(spelling_key, column.levels or ())).items() if count > 1
        )
    commonest: dict[str, str] = {}
    for word in sorted(uses, key=lambda word: (-uses[word], level_order(word))):
        commonest.setdefault(spelling_key(word), word)
    # As within a column, two letters may be a genotype: AA is not Aa.
    apart.update(key for key in commonest if len(key) == 2)
    return {word: word if spelling_key(word) in apart else commonest[spelling_key(word)] for word in uses}
