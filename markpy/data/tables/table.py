"""Rows of cells as a table: its heading found, and titles, totals and empty rows set aside."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.data.records import TEXT, Remarks, formula_name
from markpy.errors import DataError, listing, plural, quote
from markpy.limits import MAX_COLUMNS

HEAD_ROWS = 100
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_MISSING = re.compile(r"|[.?]|-+|n/?a|nan|null|<na>|#[a-z/0]+[!?]?", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and the cells."""
HeadingTest = Callable[[list[str]], int]
"""How surely some cells are the heading: 0 for not at all, 1 for perhaps, 2 for by their names."""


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


@dataclass(frozen=True)
class Table:
    where: str
    """Begins a place, as in 'fish.csv, line'."""
    heading_line: int
    columns: dict[str, Cells]
    lines: Array
    has_semicolons: bool

    def place(self, row: int) -> str:
        return f"{self.where} {self.lines[row]}"

    @property
    def heading_place(self) -> str:
        return f"{self.where} {self.heading_line}"

    def place_of(self, name: str, word: str) -> str:
        return self.place(self.columns[name].first_row(word))

    def require_complete(self, name: str, cure: str = "Fill it in, or delete the row.") -> None:
        for word in filter(is_missing, self.columns[name].words):
            raise DataError(f"{self.place_of(name, word)}: {quote(name)} is missing. {cure}")

    def take(self, rows: Array) -> "Table":
        columns = {}
        for name, cells in self.columns.items():
            kept, codes = np.unique(cells.codes[rows], return_inverse=True)
            columns[name] = Cells([cells.words[code] for code in kept], codes)
        return Table(self.where, self.heading_line, columns, self.lines[rows], self.has_semicolons)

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
    """Trim a cell, and undo the ways of telling a spreadsheet that it is text."""
    text = " ".join(cell.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text[1:] if re.match(r"'[-=+@\d.]", text) else text


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith("#") and not any(cells[1:])


def _is_commented_out(cells: list[str]) -> bool:
    """An id such as '#12' has no blank after the mark."""
    return cells[0].lstrip().startswith(("# ", "##"))


def find_heading(rows: list[Row], test: HeadingTest) -> tuple[tuple[int, int], int] | None:
    """Return how good the best heading among the first rows is, and which row it is."""
    tidied = [[tidy(cell) for cell in cells] for _, cells in rows[:HEAD_ROWS]]
    widths = [max((at + 1 for at, cell in enumerate(cells) if cell), default=0) for cells in tidied]
    usual_width = Counter(widths).most_common(1)[0][0] if widths else 0
    best, is_below_a_full_row = None, False
    for at, cells in enumerate(tidied):
        if _is_commented_out(rows[at][1]):
            continue
        # Under a heading that isn't known, a row of data such as 'a,1,2' can look like numbered columns.
        if (sureness := test(cells)) > is_below_a_full_row:
            # A title can have the right word in it, but is narrower than the table.
            rank = (widths[at] >= usual_width - 1, sureness, sum(map(bool, cells)) * (sureness > 1), -at)
            best = max(best or rank, rank)
        elif (
            len(cells) > 1
            and all(re.fullmatch(r"[\d.]*", cell) for cell in cells)
            and widths[at] >= usual_width > 1
        ):
            break
        is_below_a_full_row |= sum(map(bool, cells)) >= usual_width
    return None if best is None else ((best[1], widths[-best[3]]), -best[3])


def make_table(rows: list[Row], heading: int, where: str, separator: str, remarks: Remarks) -> Table:
    """`separator` is empty for a workbook."""
    line, written = rows[heading]
    names = [tidy(cell) for cell in written]
    if len(names) > MAX_COLUMNS:
        raise DataError(f"{where} {line}: there are {len(names):,} columns. The limit is {MAX_COLUMNS:,}.")
    if heading:
        remarks.notes.append(f"{where} {line} is the heading. Left out above it: {plural(heading, 'row')}.")
    body = _without_comments([row for row in rows[heading + 1 :] if row[1] != written], names, where, remarks)
    while body and any(_TOTAL.fullmatch(tidy(cell)) for cell in body[-1][1]):
        remarks.warnings.append(f"{where} {body.pop()[0]} was taken as a row of totals, and left out.")
    if not body:
        raise DataError(f"{where} {line}: there are no records under this heading.")
    # R's write.table gives its row names no heading.
    if separator in (" ", "\t") and all(len(cells) == len(names) + 1 and cells[-1] for _, cells in body):
        names.insert(0, "")
    _square(body, names, where, separator)
    columns: dict[str, Cells] = {}
    taken: set[str] = set()
    for at, name in enumerate(names):
        cells = _as_cells([own[at] for _, own in body])
        if not name and any(cells.words) and not (at == 0 and all(map(str.isdecimal, cells.words))):
            name = f"column{at + 1}"
        if name and formula_name(name) in taken:
            raise DataError(f"{where} {line}: two columns are named {quote(name)}. Rename one of them.")
        if name:
            columns[name] = cells
            taken.add(formula_name(name))
    return Table(where, line, columns, np.array([own for own, _ in body]), separator == ";")


def _without_comments(body: list[Row], names: list[str], where: str, remarks: Remarks) -> list[Row]:
    comments = {line: len(cells) for line, cells in body if _is_commented_out(cells)}
    if like_records := [line for line, width in comments.items() if width == len(names)]:
        remarks.warnings.append(
            f"{where} {listing(like_records, 5)}: a row that begins with '#' was left out, as a comment."
        )
    return [row for row in body if row[0] not in comments]


def _square(body: list[Row], names: list[str], where: str, separator: str) -> None:
    """Make every row as wide as the heading, where only empty cells are added or lost."""
    needed = max(at + 1 for at, name in enumerate(names) if name)
    if not separator:
        names += [""] * (max(len(cells) for _, cells in body) - len(names))
    for line, cells in body:
        if len(cells) == len(names):
            continue
        if any(cell.strip() for cell in cells[len(names) :]) or (separator and len(cells) < needed):
            hint = " A cell with a comma in it, such as 2,5, needs quotes." * (separator == ",")
            raise DataError(
                f"{where} {line}: this row has {plural(len(cells), 'cell')}, but the heading has "
                f"{len(names)}, with {quote(separator)} as the separator.{hint * (len(cells) > needed)}"
            )
        cells += [""] * (len(names) - len(cells))


def _as_cells(texts: list[str]) -> Cells:
    numbers: dict[str, int] = {}
    code_of = {text: numbers.setdefault(tidy(text), len(numbers)) for text in dict.fromkeys(texts)}
    return Cells(list(numbers), np.fromiter(map(code_of.__getitem__, texts), np.intp, len(texts)))
