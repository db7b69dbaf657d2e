"""A column's cells as numbers or as the levels of a factor. Nothing missing or stray is ever filled in."""

import math
import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import GROUP, DataSection
from markpy.data.records import TEXT, Column, Remarks, find_name, formula_name
from markpy.data.tables.table import Table, decimal_marks_in
from markpy.errors import listing, quote
from markpy.limits import MAX_NUMBER

_MISSING = re.compile(r"|[.?]|-+|n/?a|nan|null|<na>|#[a-z/0]+[!?]?", re.IGNORECASE)
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, thousands in (".,", ",.")
}


def is_missing(word: str) -> bool:
    return bool(_MISSING.fullmatch(word))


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
                fault=fault and fault.text,
                cells=_texts(table, name) if fault else None,
            )
    levels = _levels(
        [word for word, own in zip(cells.words, is_given, strict=True) if own], table, name, data, remarks
    )
    order = {level: code for code, level in enumerate(sorted(set(levels.values()), key=level_order))}
    codes = np.array([order[levels[word]] if word in levels else math.nan for word in cells.words])
    return Column(formula_name(name), codes[cells.codes], tuple(order))


def _texts(table: Table, name: str) -> Array:
    return np.array(table.columns[name].words, dtype=TEXT)[table.columns[name].codes]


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


class NumberFault(NamedTuple):
    text: str
    is_ambiguous: bool


def read_numbers(table: Table, name: str, data: DataSection) -> tuple[Array, NumberFault | None]:
    """Return NaN for each cell that is missing or not a number, and what is wrong with the first such."""
    cells = table.columns[name]
    marks = [{"point": ".", "comma": ","}[data.decimal]] if data.decimal else list(_NOTATIONS)
    readings = [_readings(word, marks) for word in cells.words]
    mark = _decimal_mark(table, name) if any(len(set(own.values())) > 1 for own in readings) else None
    numbers, fault = np.full(len(readings), math.nan), None
    for code, (word, own) in enumerate(zip(cells.words, readings, strict=True)):
        values = set(own.values())
        if len(values) > 1:
            chosen = mark or ("." if "." in word and not table.decimal_marks else None)
            values = {own[chosen]} if chosen else values
        if len(values) == 1 and abs(number := min(values)) <= MAX_NUMBER:
            numbers[code] = number
        elif not (fault or is_missing(word)):
            fault = NumberFault(
                f"{table.place_of(name, word)}: in {quote(name)}, {quote(word)} {_why_not(values)}",
                len(values) > 1,
            )
    return numbers[cells.codes], fault


def _why_not(values: set[float]) -> str:
    if len(values) > 1:
        return (
            f"could be {min(values):g} or {max(values):g}. Give the decimal mark, "
            "with --set data.decimal=comma or --set data.decimal=point."
        )
    if values:
        return f"is too large. The limit is {MAX_NUMBER:g}; give it in larger units."
    return "is not a number. Correct it, or if the column has labels, list it under 'data: factors'."


def _readings(word: str, marks: list[str]) -> dict[str, float]:
    """Return the word's value under each decimal mark that makes it a number."""
    word = unicodedata.normalize("NFKC", word).replace("\u2013", "-")
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", word).replace(",", "."))
        for mark in marks
        if _NOTATIONS[mark].fullmatch(word)
    }


def _decimal_mark(table: Table, name: str) -> str | None:
    for marks in (decimal_marks_in(table.columns[name].words), table.decimal_marks):
        if marks:
            return min(marks) if len(marks) == 1 else None
    # Semicolons are what spreadsheets use where the comma is the decimal mark.
    return (
        "," if table.has_semicolons and not any("." in word for word in table.columns[name].words) else None
    )
