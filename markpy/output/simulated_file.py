"""Simulated data in the format that the name of their file asks for."""

import csv
import re
from contextlib import suppress
from typing import Any

from markpy.data.files import File, FilePath
from markpy.data.table_files import TABLE_ENDINGS, FlatTable, ending_of, tables_content
from markpy.describe.declaring import stated_covariates, stated_groups
from markpy.errors import MarkpyError
from markpy.models.base import Model
from markpy.output.data_tables import table_columns
from markpy.spec.load import load_spec

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")


def simulated_content(text: str, model: Model, path: FilePath) -> str | bytes:
    """`text` is an .inp file, or a CSV for the types that read only tables."""
    is_csv = bool(model.study.responses)
    if ending_of(path) not in TABLE_ENDINGS or (is_csv and ending_of(path) == ".csv"):
        return text
    return _measures(text, path) if is_csv else _histories(text, model, path)


def _measures(text: str, path: FilePath) -> str | bytes:
    lines = text.splitlines()
    comments = [line for line in lines if line.startswith("# ")]
    headings, *rows = csv.reader(lines[len(comments) :])
    cells = [[_number(cell) if _NUMBER.fullmatch(cell) else cell for cell in row] for row in rows]
    return tables_content(path, {"data": FlatTable(headings, cells)}, comments)


def _number(text: str) -> Any:
    """A label such as 01 stays text."""
    number = int(text) if text.lstrip("-").isdecimal() else float(text)
    return number if str(number) == text else text


def _histories(text: str, model: Model, path: FilePath) -> str | bytes:
    study = model.study
    data = {"groups": stated_groups(study), "covariates": stated_covariates(study)}
    reading = model.read(File("the simulated data", text.encode()), load_spec({"type": model.name}))
    names, columns = zip(*table_columns(reading, "histories"), strict=True)
    rows = [list(map(_whole, row)) for row in zip(*columns, strict=True)]
    # The first line says that the data are simulated. Without separators, a comment is one cell.
    comment = "# " + re.sub("[,;|]", " -", text.partition("\n")[0].strip("/* "))
    content = tables_content(path, {"data": FlatTable(names, rows)}, [comment])
    table = File("the table", content.encode() if isinstance(content, str) else content)
    with suppress(MarkpyError):
        again = model.read(table, load_spec({"type": model.name, "data": data}))
        if again.encounters.fingerprint() == reading.encounters.fingerprint():
            return content
    raise MarkpyError("A table would not read back as the same data. Give a name that ends in .inp.")


def _whole(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
