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
from markpy.data.plain_text import Decoded
from markpy.data.records import Needs, Records, Remarks
from markpy.data.tables.filtering import filtered_records
from markpy.data.tables.joining import read_joined
from markpy.data.tables.layouts import heading_sureness, table_records
from markpy.data.tables.measured_tables import measures_in
from markpy.data.tables.opening import open_table, prepared, text_table
from markpy.data.tables.workbook import is_workbook
from markpy.errors import DataError, plural

_HEAD_LENGTH = 100_000
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[\w.]+(\s+[-+]?[\d.][-+\w.]*)+\s*")
_HISTORY_FIRST = re.compile(r"\s*[\w.]{2,}\s(?!\s*([01.-]|NA)(\s+([01.-]|NA)){3})")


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
        is_inp = is_batch_file or _has_records(decoded.text)
        needs_heading = not _looks_tabular(decoded.text)
        table = None if is_inp else text_table(decoded, file.source, test, remarks, needs_heading)
        if table is None:
            return _inp_records(decoded, file.source, declared, remarks)
    if table is None:
        raise DataError(f"{file.source}: there are no records.")
    return table_records(prepared(table, declared, remarks), declared, needs, remarks).checked()


def _inp_records(decoded: Decoded, source: str, declared: Declared, remarks: Remarks) -> Records:
    parsed = parse_inp(
        _with_semicolons(decoded.text, source, remarks), source, remarks, declared.data.stated_occasions
    )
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


def _with_semicolons(text: str, source: str, remarks: Remarks) -> str:
    """Where no record has one, and the lines are all alike, each line is a record."""
    if ";" in text or "/*" in text:
        return text
    lines = text.split("\n")
    shapes = {(len(words), len(words[0])) for words in map(str.split, lines) if words}
    histories = [line.split()[0] for line in lines if line.strip()]
    could_be_ids = len(set(histories)) == len(histories) and not set("".join(histories)) <= set("01.")
    if len(shapes) != 1 or min(shapes)[0] < 2 or could_be_ids:
        return text
    remarks.warnings.append(f"{source}: no record ends in a semicolon, so each line was read as one.")
    return "\n".join(line + ";" if line.strip() else line for line in lines)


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
    """Whether text with no known heading is a table, and not records that lack their semicolons."""
    lines = [line for line in _head(text).split("\n") if line.strip()]
    has_semicolons = any(line.rstrip().endswith(";") for line in lines)

    def is_row(line: str) -> bool:
        if re.search(r",|\t.*\t|^\s*\S+\s*;\s*\S", line):
            return not line.rstrip().endswith(";") or line.count(";") > 2
        is_record = _RECORD.fullmatch(line) and _HISTORY_FIRST.match(line)
        return not (has_semicolons or is_record)

    return 2 * sum(map(is_row, lines)) > len(lines) > 1
