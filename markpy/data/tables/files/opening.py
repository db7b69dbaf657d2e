"""A file to a table, whatever it was saved as."""

from markpy.data.declared import DataSection, Declared
from markpy.data.files import File
from markpy.data.plain_text import Decoded
from markpy.data.records import Remarks
from markpy.data.tables.files.delimited import delimited_table
from markpy.data.tables.files.heading_rows import HeadingTest
from markpy.data.tables.files.workbook import is_workbook, workbook_table
from markpy.data.tables.filtering import can_filter, filtered
from markpy.data.tables.headings import with_combined_columns
from markpy.data.tables.table import Table


def open_table(
    file: File, data: DataSection, test: HeadingTest, remarks: Remarks, needs_heading: bool = True
) -> Table | None:
    """Return None if it has no heading that passes the test, and one is needed."""
    if is_workbook(file):
        return workbook_table(file, data.sheet, test, remarks, needs_heading)
    return text_table(file.decoded(data.encoding), file.source, test, remarks, needs_heading)


def text_table(
    decoded: Decoded, source: str, test: HeadingTest, remarks: Remarks, needs_heading: bool = True
) -> Table | None:
    table = delimited_table(decoded.text, source, test, remarks, needs_heading)
    if table and decoded.guess:
        texts = (text for name, cells in table.columns.items() for text in (name, *cells.words))
        remarks.warnings += [] if all(map(str.isascii, texts)) else [decoded.guess]
    return table


def prepared(table: Table, declared: Declared, remarks: Remarks) -> Table:
    """Apply the row filter, and add the columns that the spec makes of several."""
    # A filter that names a joined column waits for the join.
    if declared.data.where and (not declared.data.join or can_filter(table, declared)):
        table = filtered(table, declared, remarks)
    return with_combined_columns(table, declared.data.columns)
