"""A file to a table, whatever it was saved as."""

from markpy.data.declared import DataSection
from markpy.data.files import File
from markpy.data.plain_text import Decoded
from markpy.data.records import Remarks
from markpy.data.tables.delimited import delimited_table
from markpy.data.tables.table import HeadingTest, Table
from markpy.data.tables.workbook import is_workbook, workbook_table


def open_table(file: File, data: DataSection, test: HeadingTest, remarks: Remarks) -> Table | None:
    """Return None if it has no heading that passes the test."""
    if is_workbook(file):
        return workbook_table(file, data.sheet, test, remarks)
    return text_table(file.decoded(data.encoding), file.source, test, remarks)


def text_table(decoded: Decoded, source: str, test: HeadingTest, remarks: Remarks) -> Table | None:
    table = delimited_table(decoded.text, source, test, remarks)
    if table and decoded.guess:
        texts = (text for name, cells in table.columns.items() for text in (name, *cells.words))
        remarks.warnings += [] if all(map(str.isascii, texts)) else [decoded.guess]
    return table
