"""A column's cells as numbers, with either decimal mark."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import DataSection
from markpy.data.tables.table import Table, decimal_marks_in, is_missing
from markpy.errors import DataError, quote
from markpy.limits import MAX_NUMBER

_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, thousands in (".,", ",.")
}


class NumberFault(NamedTuple):
    text: str
    is_ambiguous: bool
    other_reading: str
    """Advice that holds only where the column need not be numbers."""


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
                " Correct it, or if the column has labels, list it under 'data: factors'." * (not values),
            )
    return numbers[cells.codes], fault


def numbers_or_missing(table: Table, name: str, data: DataSection, advice: str = "") -> Array:
    """NaN where a cell is missing."""
    numbers, fault = read_numbers(table, name, data)
    if fault:
        raise DataError(fault.text + advice)
    return numbers


def complete_numbers(table: Table, name: str, data: DataSection, advice: str = "") -> Array:
    numbers = numbers_or_missing(table, name, data, advice)
    table.require_complete(name)
    return numbers


def _why_not(values: set[float]) -> str:
    if len(values) > 1:
        return (
            f"could be {min(values):g} or {max(values):g}. Give the decimal mark, "
            "with --set data.decimal=comma or --set data.decimal=point."
        )
    if values:
        return f"is too large. The limit is {MAX_NUMBER:g}; give it in larger units."
    return "is not a number."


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
