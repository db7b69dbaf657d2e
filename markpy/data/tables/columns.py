"""A column's cells as numbers or as the levels of a factor. Nothing missing or stray is ever filled in."""

import math
import re
import unicodedata
from collections import defaultdict

import numpy as np

from markpy.data.column import Column
from markpy.data.declared import GROUP, DataSection
from markpy.data.records import Remarks, find_name, formula_name
from markpy.data.tables.numbers import read_numbers
from markpy.data.tables.table import Table, is_missing
from markpy.errors import listing, quote


def read_columns(table: Table, names: list[str], data: DataSection, remarks: Remarks) -> list[Column]:
    """A heading that several columns share is an error only in a model that uses it."""
    columns = [read_column(table, name, data, remarks) for name in names]
    for written in dict.fromkeys(table.repeated[name] for name in names if name in table.repeated):
        alike = [name for name in names if table.repeated.get(name) == written]
        if len(alike) == 1:
            continue
        fault = (
            f"{table.heading_place}: {len(alike)} columns are named {quote(written)}. Rename them to use one."
        )
        remarks.warnings.append(fault)
        columns = [column for column in columns if column.name not in map(formula_name, alike)]
        columns.append(Column(formula_name(written), np.full(len(table.lines), np.nan), (), fault))
        remarks.roles = {name: role for name, role in remarks.roles.items() if name not in alike} | {
            written: ""
        }
    return columns


def read_column(table: Table, name: str, data: DataSection, remarks: Remarks) -> Column:
    """Missing cells are NaN. The caller decides whether other rows make up for them."""
    cells = table.columns[name]
    is_given = [not is_missing(word) for word in cells.words]
    if not _is_declared_factor(name, data):
        numbers, fault = read_numbers(table, name, data)
        found = np.count_nonzero(~np.isnan(numbers))
        if 2 * found >= np.count_nonzero(cells.rows_of(is_given)) or (fault and fault.is_ambiguous):
            return Column(
                formula_name(name),
                numbers,
                fault=fault and fault.text + fault.other_reading,
                cells=cells.texts() if fault else None,
            )
    levels = _levels(
        [word for word, own in zip(cells.words, is_given, strict=True) if own], table, name, data, remarks
    )
    order = {level: code for code, level in enumerate(sorted(set(levels.values()), key=level_order))}
    codes = np.array([order[levels[word]] if word in levels else math.nan for word in cells.words])
    return Column(formula_name(name), codes[cells.codes], tuple(order))


def _is_declared_factor(name: str, data: DataSection) -> bool:
    groups = data.groups or {}
    declared = [GROUP, *data.factors, *groups, *(groups.get(GROUP) or ())]
    return any(find_name(own, [name]) for own in declared)


def level_order(level: str) -> tuple[float, str, str]:
    """Numbers by size and then words as R sorts them, so that the first level is the one that RMark takes."""
    return (
        float(level) if re.fullmatch(r"-?\d+(\.\d+)?", level) else math.inf,
        level.casefold(),
        level.swapcase(),
    )


def spelling_key(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")


def _levels(words: list[str], table: Table, name: str, data: DataSection, remarks: Remarks) -> dict[str, str]:
    """Return each word's level. 'Male' and 'male' are one, but the genotypes 'AA' and 'Aa' are two."""
    spellings = defaultdict(list)
    for word in words:
        spellings[spelling_key(word)].append(word)
    declared = {level for levels in (data.groups or {}).values() for level in levels or ()}
    cells = table.columns[name]
    uses = dict(zip(cells.words, np.bincount(cells.codes).tolist(), strict=True))
    levels = dict(zip(words, words, strict=True))
    merged, apart = [], []
    for key, alike in spellings.items():
        if len(alike) == 1 or len(declared.intersection(alike)) > 1:
            continue
        if len(key) == 2 or not all(own.islower() or own.isupper() or own[1:].islower() for own in alike):
            apart.append(alike)
        else:
            merged.append(alike)
            levels |= dict.fromkeys(alike, max(sorted(alike), key=lambda own: (uses[own], own == key)))
    for sets, outcome in ((merged, "one level"), (apart, "different levels")):
        if sets:
            words_of = (" and ".join(map(quote, alike)) for alike in sets)
            remarks.warnings.append(
                f"{table.place_of(name, min(sets[0], key=uses.__getitem__))}: in {quote(name)}, "
                f"{listing(words_of, 5, '; ')} were read as {outcome}. "
                "If that is wrong, correct them, or list the levels under 'data: groups'."
            )
    return levels
