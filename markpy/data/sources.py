"""A file of any kind to Records. Its content decides which kind it is, and not its name."""

import re
from dataclasses import replace
from functools import partial

from markpy.data.declared import Declared
from markpy.data.files import File
from markpy.data.inp.batch import is_batch, split_batch
from markpy.data.inp.naming import inp_records
from markpy.data.inp.parsing import parse_inp
from markpy.data.measures import Measures
from markpy.data.records import Needs, Records, Remarks, find_name, formula_name
from markpy.data.tables.joining import open_joined, with_joined
from markpy.data.tables.layouts import table_records
from markpy.data.tables.measured_tables import measures_in
from markpy.data.tables.opening import open_table, text_table
from markpy.data.tables.roles import NO_HEADING, heading_sureness
from markpy.data.tables.workbook import is_workbook
from markpy.errors import DataError

_HEAD_LENGTH = 100_000
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[\w.]+(\s+[-+]?[\d.][-+\w.]*)+\s*")


def read_records(
    file: File, declared: Declared, remarks: Remarks, needs: Needs | Measures
) -> tuple[Records, Declared]:
    """Also return what is declared, with any joined columns among its covariates."""
    read = partial(_histories, needs) if isinstance(needs, Needs) else partial(measures_in, needs)
    if not declared.data.join:
        return read(file, declared, remarks), declared
    table, id_name = open_joined(declared, remarks)
    joined = [formula_name(name) for name in table.columns if name != id_name]
    asked = declared.data.covariates
    own = None if asked is None else [name for name in asked if not find_name(name, joined)]
    records = read(file, declared.with_covariates(own if own or own == asked else None), remarks)
    if asked is not None and own == asked:
        declared = declared.with_covariates([*asked, *joined])
    return with_joined(records, table, id_name, declared, remarks), declared


def _histories(needs: Needs, file: File, declared: Declared, remarks: Remarks) -> Records:
    data = declared.data
    test = partial(heading_sureness, data.columns)
    if is_workbook(file):
        table = open_table(file, data, test, remarks)
    else:
        decoded = file.decoded(data.encoding)
        if is_batch_file := is_batch(file):
            decoded = replace(decoded, text=split_batch(decoded.text, file.source).records)
        is_inp = is_batch_file or _has_records(decoded.text)
        table = None if is_inp else text_table(decoded, file.source, test, remarks)
        if is_inp or not (table or _looks_tabular(decoded.text)):
            guess, parsed = (
                decoded.guess,
                parse_inp(decoded.text, file.source, remarks, data.stated_occasions),
            )
            if guess and not "".join([*parsed.group_labels.values(), *parsed.body.labels.tolist()]).isascii():
                remarks.warnings.append(guess)
            return inp_records(parsed, declared, remarks)
    if table is None:
        raise DataError(f"{file.source}: {NO_HEADING}")
    return table_records(table, declared, needs, remarks).checked()


def _head(text: str) -> str:
    return _COMMENT.sub(" ", text[:_HEAD_LENGTH])


def _has_records(text: str) -> bool:
    """Whether most of what is between semicolons reads as a history and its numbers."""
    statements = [own for own in _head(text).split(";")[:-1] if own.strip()]
    last_lines = [own.rstrip().rpartition("\n")[2] for own in statements]
    fitting = sum(
        bool(_RECORD.fullmatch(own) or _RECORD.fullmatch(line))
        for own, line in zip(statements, last_lines, strict=True)
    )
    return 2 * fitting > len(statements)


def _looks_tabular(text: str) -> bool:
    lines = [line for line in _head(text).split("\n") if line.strip()]
    with_cells = sum(
        bool(re.search(r",|\t.*\t|^\s*\S+\s*;\s*\S", line)) and not line.rstrip().endswith(";")
        for line in lines
    )
    return 2 * with_cells > len(lines)
