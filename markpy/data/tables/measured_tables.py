"""A file of measurements, counts or captures in traps to Records."""

from functools import partial

from markpy.data.declared import Declared
from markpy.data.files import File
from markpy.data.measures import Measures
from markpy.data.records import Records, Remarks
from markpy.data.tables import measured_rows
from markpy.data.tables.opening import open_table
from markpy.data.tables.trap_counts import trap_records
from markpy.errors import DataError


def measures_in(wanted: Measures, file: File, declared: Declared, remarks: Remarks) -> Records:
    test = partial(measured_rows.heading_sureness, declared.data.columns, wanted)
    if (table := open_table(file, declared.data, test, remarks)) is None:
        raise DataError(f"{file.source}: {measured_rows.NO_HEADING}")
    read = trap_records if wanted.traps else measured_rows.measured_records
    return read(table, wanted, declared, remarks).checked()
