"""A file of measurements, counts or captures in traps to Records."""

from functools import partial

from markpy.data.declared import Declared
from markpy.data.files import File
from markpy.data.measures import Measures
from markpy.data.records import Records, Remarks
from markpy.data.tables.files.opening import open_table, prepared
from markpy.data.tables.measures import measured_rows
from markpy.data.tables.spatial import trap_counts
from markpy.data.tables.spatial.secr_captures import secr_capture_table
from markpy.data.tables.table import Table
from markpy.errors import DataError


def measures_in(wanted: Measures, file: File, declared: Declared, remarks: Remarks) -> Records:
    table = prepared(_open(wanted, file, declared, remarks), declared, remarks)
    if wanted.traps:
        return trap_counts.trap_records(table, wanted, wanted.traps, declared, remarks).checked()
    return measured_rows.measured_records(table, wanted, declared, remarks).checked()


def _open(wanted: Measures, file: File, declared: Declared, remarks: Remarks) -> Table:
    if wanted.traps and (table := secr_capture_table(file, wanted.traps, declared, remarks)):
        return table
    reader = trap_counts if wanted.traps else measured_rows
    test = partial(reader.heading_sureness, declared.data.columns)
    if not (table := open_table(file, declared.data, test, remarks)):
        raise DataError(f"{file.source}: {reader.NO_HEADING}")
    if _is_divided_by_blanks(table):
        return (
            open_table(file, declared.data, lambda cells: test(cells) if cells[1:] else 0, remarks) or table
        )
    return table


def _is_divided_by_blanks(table: Table) -> bool:
    """A table may have just one column, so a whole line can pass for its heading."""
    (name, cells), *others = table.columns.items()
    return not others and " " in name and all(word.count(" ") == name.count(" ") for word in cells.words)
