"""Encounters as the content of an .inp, CSV, TSV or xlsx file."""

import io
from typing import Any

import numpy as np

from markpy.data.column import number_text
from markpy.data.encounters import spell
from markpy.data.inp.writing import format_inp
from markpy.data.reading import Reading
from markpy.errors import DataError, MarkpyError, quote
from markpy.escaping import delimited, printable
from markpy.output.fate_tables import Columns

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def inp_text(reading: Reading, warnings: list[str]) -> str:
    encounters, study = reading.encounters, reading.encounters.study
    for column in (own for own in reading.columns if own.name in {*study.unusable, *encounters.gaps}):
        fault = study.unusable.get(column.name, column.fault)
        if column.levels is None:
            raise DataError(
                f"{fault} An .inp file needs every value. To leave it out, list the rest with --covariates."
            )
        warnings.append(f"{quote(column.name)} is left out of the .inp file. {fault}")
    encounters = encounters.without_incomplete(())
    study = encounters.study
    signed = np.where(encounters.lost, -encounters.count, encounters.count)
    frequencies = signed[:, None] * (encounters.group[:, None] == np.arange(len(study.groups)))
    return format_inp(
        study,
        spell(encounters.symbols, study),
        np.column_stack([frequencies, encounters.covariates]),
        [f"Converted by markpy from {encounters.source}"],
        encounters.labels.tolist(),
    )


def table_text(columns: Columns, separator: str) -> str:
    rows = zip(*(map(_Number.of, cells) for _, cells in columns), strict=True)
    return delimited([name for name, _ in columns], rows, separator)


class _Number(float):
    """Written without a needless .0, and never escaped as text."""

    @classmethod
    def of(cls, cell: Any) -> Any:
        return cls(cell) if isinstance(cell, int | float) else cell

    def __repr__(self) -> str:
        return number_text(self)


def workbook_bytes(columns: Columns) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(columns[0][1]) >= _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
        raise MarkpyError("The table is too large for a sheet of a workbook. Convert it to CSV.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def cell(value: Any) -> Any:
        if value is None:
            return None
        is_text = isinstance(value, str)
        own = WriteOnlyCell(sheet, printable(value) if is_text else number_text(value))
        # Left to itself, openpyxl takes text that begins with = for a formula, and rounds numbers.
        own.data_type = "s" if is_text else "n"
        if is_text:
            own.number_format = "@"
        return own

    for row in zip(*([name, *cells] for name, cells in columns), strict=True):
        sheet.append(list(map(cell, row)))
    book.save(content := io.BytesIO())
    return content.getvalue()
