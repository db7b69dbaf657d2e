"""A sheet of an xlsx workbook, with each cell as the text that the spreadsheet shows or holds."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from typing import Any

from markpy.data.column import number_text
from markpy.data.files import File
from markpy.data.histories import SPREADSHEET_DIGITS
from markpy.data.plain_text import plain
from markpy.data.records import Remarks, find_name
from markpy.data.tables.table import HeadingTest, Row, Table, find_heading, is_comment, make_table
from markpy.errors import DataError, listing, quote, suggest
from markpy.limits import MAX_FILE_BYTES, MAX_WORKBOOK_CELLS, MEGABYTE

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(file: File) -> bool:
    return file.content.startswith((_ZIP, _OLD_EXCEL))


def workbook_table(file: File, sheet: str | None, test: HeadingTest, remarks: Remarks) -> Table | None:
    """Return None if no sheet has a heading."""
    sheets = _sheets(file)
    if sheet is not None:
        if not (name := find_name(sheet, sheets)):
            raise DataError(f"{file.source}: there is no sheet {quote(sheet)}. {suggest(sheet, sheets)}")
        sheets = {name: sheets[name]}
    found = {name: heading for name, rows in sheets.items() if (heading := find_heading(rows, test))}
    # A sheet of notes may have the right word in it, but has nothing else of a table.
    surest = max(((sureness, width > 1) for (sureness, width), _ in found.values()), default=None)
    names = [name for name, ((sureness, width), _) in found.items() if (sureness, width > 1) == surest]
    if len(names) > 1:
        raise DataError(
            f"{file.source}: the sheets {listing(map(quote, names))} could each be the data. "
            f"Choose one, as in --set 'data.sheet={names[0]}'."
        )
    for name in names:
        return make_table(
            sheets[name], found[name][1], f"{file.source}, sheet {quote(name)}, row", "", remarks
        )
    return None


def _sheets(file: File) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise DataError(
                    f"{file.source}: this unpacks to over the limit of {MAX_FILE_BYTES // MEGABYTE} MB."
                )
        # Its warnings are about styles and extensions, which are not read.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            return {sheet.title: list(_rows(sheet, file.source)) for sheet in book.worksheets}
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook can raise nearly anything, from the zip, XML and cell readers.
        raise DataError(
            f"{file.source}: this is not an xlsx workbook, or is damaged or has a password. "
            "Open it in a spreadsheet, and save it as .xlsx or CSV."
        ) from error


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    # The size that a sheet states for itself is often wrong, and would cut the table short.
    sheet.reset_dimensions()
    size = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if (size := size + len(row) + 1) > MAX_WORKBOOK_CELLS:
            raise DataError(f"{source}: a sheet has over {MAX_WORKBOOK_CELLS:,} cells. Save the data as CSV.")
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells and not is_comment(cells):
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()[:10]
    if value is None or isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else plain(str(value))
    if not abs(value) < 10**SPREADSHEET_DIGITS:
        return f"{value:.14E}"
    text = number_text(value)
    if re.fullmatch(r"00+", cell.number_format) and text.isdecimal():
        return text.zfill(len(cell.number_format))
    # A fourth decimal keeps 1.234 from being taken for thousands.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
