"""A file of any kind to Records. Its content decides which kind it is, and not its name."""

from dataclasses import replace
from functools import partial

from markpy.data.declared import Declared
from markpy.data.files import File
from markpy.data.inp.batch import is_batch, split_batch
from markpy.data.inp.naming import inp_records
from markpy.data.inp.parsing import parse_inp
from markpy.data.kinds_of_text import has_records, looks_tabular, with_semicolons
from markpy.data.measures import Measures
from markpy.data.plain_text import Decoded
from markpy.data.records import Needs, Records, Remarks
from markpy.data.tables.encounters.layouts import heading_sureness, table_records
from markpy.data.tables.files.opening import open_table, prepared, text_table
from markpy.data.tables.files.workbook import is_workbook
from markpy.data.tables.filtering import filtered_records
from markpy.data.tables.joining import read_joined
from markpy.data.tables.measures.measured_tables import measures_in
from markpy.errors import DataError, plural


def read_records(
    file: File, declared: Declared, remarks: Remarks, needs: Needs | Measures
) -> tuple[Records, Declared]:
    """Also return what is declared, with any joined columns among its covariates."""
    read = partial(_histories, needs) if isinstance(needs, Needs) else partial(measures_in, needs)
    if declared.data.join:
        records, declared = read_joined(partial(read, file), declared, remarks)
    else:
        records = read(file, declared, remarks)
    if declared.data.where and not remarks.kept:
        records = filtered_records(records, declared, remarks)
    return records, declared


def _histories(needs: Needs, file: File, declared: Declared, remarks: Remarks) -> Records:
    data = declared.data
    test = partial(heading_sureness, data.columns)
    if is_workbook(file):
        table = open_table(file, data, test, remarks, needs_heading=False)
    else:
        decoded = file.decoded(data.encoding)
        if is_batch_file := is_batch(file):
            decoded = replace(decoded, text=split_batch(decoded.text, file.source).records)
        is_inp = is_batch_file or has_records(decoded.text)
        if not is_inp and (text := with_semicolons(decoded.text)):
            remarks.warnings.append(
                f"{file.source}: no record ends in a semicolon, so each line was read as one."
            )
            decoded, is_inp = replace(decoded, text=text), True
        table = (
            None
            if is_inp
            else text_table(decoded, file.source, test, remarks, not looks_tabular(decoded.text))
        )
        if table is None:
            return _inp_records(decoded, file.source, declared, remarks)
    if table is None:
        raise DataError(f"{file.source}: there are no records.")
    return table_records(prepared(table, declared, remarks), declared, needs, remarks).checked()


def _inp_records(decoded: Decoded, source: str, declared: Declared, remarks: Remarks) -> Records:
    parsed = parse_inp(decoded.text, source, remarks, declared.data.stated_occasions)
    if decoded.guess and not "".join([*parsed.group_labels.values(), *parsed.body.labels.tolist()]).isascii():
        remarks.warnings.append(decoded.guess)
    records = inp_records(parsed, declared, remarks)
    frequencies = sum(role.startswith("frequency") for role in remarks.roles.values())
    covariates = sum(role.startswith("covariate") for role in remarks.roles.values())
    remarks.read_as = (
        f"MARK's records, each with {plural(frequencies, 'frequency', 'frequencies')} and "
        f"{plural(covariates, 'covariate') if covariates else 'no covariate'}"
    )
    return records
