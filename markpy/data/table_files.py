"""Tables as the content of a CSV, TSV or xlsx file, and what the ending of a file's name promises."""

import io
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from markpy.data.files import FilePath, is_folder
from markpy.errors import MarkpyError
from markpy.escaping import delimited, printable

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
# A program opens these by their names, so any other content would be taken for a damaged file.
_PROMISING_ENDINGS = (
    *TABLE_ENDINGS,
    *(".xls", ".xlsm", ".xlsb", ".ods"),
    *(".html", ".htm", ".docx", ".pdf", ".png", ".svg", ".nc"),
)
_ROWS_IN_A_SHEET = 1_048_575
"""Below its heading."""


class FlatTable(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]


def ending_of(path: FilePath | None) -> str:
    return Path(path or "").suffix.lower()


def names_a_table(path: FilePath | None) -> bool:
    return path is not None and ending_of(path) in TABLE_ENDINGS and not is_folder(path)


def require_ending(path: FilePath | None, possible: Collection[str], advice: str) -> None:
    """Refuse a name that promises a format other than the `possible` ones. Most endings promise none."""
    if path is not None and (ending := ending_of(path)) in _PROMISING_ENDINGS and ending not in possible:
        raise MarkpyError(f"{os.fspath(path)}: this can't be saved as {ending}. {advice}")


def tables_content(
    path: FilePath, tables: Mapping[str, FlatTable], comments: Sequence[str] = ()
) -> str | bytes:
    """A workbook has every table, and any other file the first as text. `comments` go above the heading."""
    if ending_of(path) == ".xlsx":
        return _workbook(tables, comments)
    table = next(iter(tables.values()))
    separator = "\t" if ending_of(path) == ".tsv" else ","
    return "".join(f"{comment}\n" for comment in comments) + delimited(*table, separator)


def _workbook(tables: Mapping[str, FlatTable], comments: Sequence[str]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    above = [[comment] for comment in comments]
    room = _ROWS_IN_A_SHEET - len(above)
    for name, (headings, rows) in tables.items():
        # A table that is too long for one sheet goes on in the next.
        for part, start in enumerate(range(0, max(len(rows), 1), room), 1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            for row in (*above, headings, *rows[start : start + room]):
                sheet.append([_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, list | dict):
        value = " ".join(value)
    if value is None or isinstance(value, bool):
        return value
    # Left to itself, openpyxl takes text that begins with = for a formula, and rounds numbers to 16 digits.
    cell = WriteOnlyCell(sheet, printable(str(value)))
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"
    else:
        cell.data_type = "n"
    return cell
