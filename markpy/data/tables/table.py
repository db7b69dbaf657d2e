"""Rows of cells as a table: its heading found, and titles, totals and empty rows set aside."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from markpy.arrays import Array, distinct_rows, distinct_rows_as_met
from markpy.data.records import TEXT
from markpy.errors import DataError, quote

_MISSING = re.compile(r"|[.?]|-+|n/?a|nan|null|<na>|#[a-z/0]+[!?]?", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and the cells."""


def is_missing(word: str) -> bool:
    return bool(_MISSING.fullmatch(word))


@dataclass(frozen=True)
class Cells:
    """A column as its distinct texts, so that each is interpreted once."""

    words: list[str]
    codes: Array

    def texts(self) -> Array:
        return np.array(self.words, dtype=TEXT)[self.codes]

    def first_row(self, word: str) -> int:
        return int(np.argmax(self.codes == self.words.index(word)))

    def rows_of(self, marks: Iterable[bool]) -> Array:
        """Mark the rows, given a mark for each word."""
        return np.fromiter(marks, dtype=bool)[self.codes]

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the rows whose word passes the test."""
        return float(self.rows_of(bool(test(word)) for word in self.words).mean())

    def take(self, rows: Array) -> "Cells":
        """The words stay in order of first occurrence."""
        codes = self.codes[rows]
        first, renumbered = distinct_rows_as_met(codes)
        return Cells([self.words[code] for code in codes[first]], renumbered)

    @cached_property
    def given(self) -> list[str]:
        """The words that are not missing values."""
        return [word for word in self.words if not is_missing(word)]

    @classmethod
    def of(cls, texts: list[str]) -> "Cells":
        numbers: dict[str, int] = {}
        code_of = {text: numbers.setdefault(tidy(text), len(numbers)) for text in dict.fromkeys(texts)}
        return cls(list(numbers), np.fromiter(map(code_of.__getitem__, texts), np.intp, len(texts)))

    @staticmethod
    def first_rows(columns: Iterable["Cells"]) -> Array:
        """A row of each distinct combination of these columns."""
        return distinct_rows(*(cells.codes for cells in columns))[0]

    @classmethod
    def combined(cls, parts: list["Cells"]) -> "Cells":
        """Join the words of several columns with hyphens. A missing part makes the whole missing."""
        first, codes = distinct_rows_as_met(*(part.codes for part in parts))
        rows = ([part.words[part.codes[row]] for part in parts] for row in first)
        # A hyphen within a part is doubled, so that different rows never get one word.
        words = [
            "" if any(map(is_missing, row)) else "-".join(word.replace("-", "--") for word in row)
            for row in rows
        ]
        distinct = cls.of(words)
        return cls(distinct.words, distinct.codes[codes])


@dataclass(frozen=True)
class Table:
    where: str
    """Begins a place, as in 'fish.csv, line'."""
    heading_line: int
    columns: dict[str, Cells]
    lines: Array
    has_semicolons: bool
    heading_rows: int = 1
    """0 where the columns are only numbered, and 2 where two rows were joined."""
    repeated: dict[str, str] = field(default_factory=dict)
    """The heading as it was written, for each column that shares it with another."""

    def place(self, row: int) -> str:
        return f"{self.where} {self.lines[row]}"

    @property
    def heading_place(self) -> str:
        return f"{self.where} {self.heading_line}"

    def place_of(self, name: str, word: str) -> str:
        return self.place(self.columns[name].first_row(word))

    def require_complete(self, name: str, cure: str = "Fill it in.") -> None:
        for word in filter(is_missing, self.columns[name].words):
            raise DataError(f"{self.place_of(name, word)}: {quote(name)} is missing. {cure}")

    def take(self, rows: Array) -> "Table":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def with_column(self, name: str, cells: Cells) -> "Table":
        return replace(self, columns=self.columns | {name: cells})

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that some cell leaves no doubt of."""
        return {mark for cells in self.columns.values() for mark in decimal_marks_in(cells.words)}


_SURELY_DECIMAL = re.compile(r"[-+]?(?:0?([.,])\d+|\d[\d .,]*([.,])(?:\d{1,2}|\d{4,})|\d{4,}([.,])\d+)")
_DOTTED_DATE = re.compile(r"\d+\.\d+\.\d+")


def decimal_marks_in(words: list[str]) -> set[str]:
    matches = (_SURELY_DECIMAL.fullmatch(word) for word in words if not _DOTTED_DATE.fullmatch(word))
    return {match[1] or match[2] or match[3] for match in matches if match}


def tidy(cell: str) -> str:
    """Trim a cell, and undo the ways of telling a spreadsheet that it is text, and MARK that it is an id."""
    text = " ".join(cell.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    if text.startswith("/*") and text.endswith("*/"):
        return text[2:-2].strip()
    return text[1:] if re.match(r"'[-=+@\d.]", text) else text


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith("#") and not any(cells[1:])


def is_commented_out(cells: list[str]) -> bool:
    """An id such as '#12' has no blank after the mark."""
    return cells[0].lstrip().startswith(("# ", "##"))
