"""A result as the content of a file: JSON, one table as CSV or TSV, or all its tables as a workbook."""

import math
from typing import Any, get_args

from pydantic import BaseModel

from markpy.data.io.files import FilePath
from markpy.data.io.table_files import TABLE_ENDINGS, FlatTable, ending_of, require_ending, tables_content
from markpy.errors import MarkpyError, quote, suggest

# The result classes import this module, so they are told apart here by their `format`.
_FIT, _POSTERIOR, _PREDICTION = "markpy-fit", "markpy-posterior", "markpy-prediction"
_DECODING, _DESIGN = "markpy-decoding", "markpy-design"
_MAIN_TABLES = ("real", "counts")
# A fit computes these on request. They can be very large, so a workbook has one only if it is asked for.
_COVARIANCES = {"real_vcov": "real", "beta_vcov": "beta", "derived_vcov": "derived"}


def table_names(result_class: type[BaseModel]) -> list[str]:
    """Return the names of a result's tables, with the main one first."""
    if _format_of(result_class) == _DECODING:
        return ["probabilities", "paths"]
    names = [
        field.alias
        for name, field in result_class.model_fields.items()
        if field.alias and name.endswith("_rows")
    ]
    return sorted(names, key=lambda name: name not in _MAIN_TABLES)


def check_format(result_class: type[BaseModel], path: FilePath | None, table: str | None) -> None:
    """Refuse a name, or a choice of table, that this class of result can't be saved with."""
    require_ending(path, TABLE_ENDINGS, "Give a name that ends in .json, .csv, .tsv or .xlsx.")
    if table is None:
        return
    names = [*table_names(result_class), *(_COVARIANCES if _format_of(result_class) == _FIT else ())]
    if table not in names:
        raise MarkpyError(f"There is no table {quote(table)}. {suggest(str(table), names)}")
    if ending_of(path) not in TABLE_ENDINGS:
        raise MarkpyError("'table' picks the table of a CSV, so it needs a file whose name ends in .csv.")


def file_content(result: Any, path: FilePath, table: str | None) -> str | bytes:
    """Return the result in the format of the path's ending. In a workbook, `table` is the first sheet."""
    if ending_of(path) not in TABLE_ENDINGS:
        return str(result.to_json())
    if ending_of(path) != ".xlsx":
        return tables_content(path, {"table": flat_table(result, table)})
    names = dict.fromkeys(filter(None, [table, *table_names(type(result))]))
    return tables_content(
        path, {name: flat_table(result, name) for name in names} | {"about": _about(result)}
    )


def flat_table(result: Any, table: str | None) -> FlatTable:
    """Return a table's headings and rows. The default is the main table, or else the first that has rows."""
    if table is None:
        names = table_names(type(result))
        tables = (flat_table(result, name) for name in names)
        return next((candidate for candidate in tables if candidate.rows), None) or flat_table(
            result, names[0]
        )
    format = _format_of(type(result))
    if format == _DESIGN:
        return FlatTable(*result.flat_matrix())
    if format == _DECODING:
        return FlatTable(*result.flat(table))
    if table in _COVARIANCES:
        return _covariance_table(result, table)
    name, field = next(pair for pair in type(result).model_fields.items() if pair[1].alias == table)
    headings = list(get_args(field.annotation)[0].model_fields)
    rows = [list(row.model_dump().values()) for row in getattr(result, name)]
    if format in (_FIT, _POSTERIOR):
        # A table is read apart from the rest of the result, so every row says whether the fit converged.
        return FlatTable([*headings, "converged"], [[*row, result.converged] for row in rows])
    if format == _PREDICTION and table == "real":
        position = headings.index("covariates")
        headings[position : position + 1] = result.covariate_columns.values()
        rows = [[*row[:position], *row[position].values(), *row[position + 1 :]] for row in rows]
    return FlatTable(headings, rows)


def _covariance_table(fit: Any, table: str) -> FlatTable:
    """Give each row its number and the columns that identify it, and head each covariance with a number."""
    headings, rows = flat_table(fit, _COVARIANCES[table])
    key_count, numbers = headings.index("estimate"), range(1, len(rows) + 1)
    matrix = fit.vcov if table == "beta_vcov" else getattr(fit, table).tolist()
    return FlatTable(
        ["row", *headings[:key_count], *map(str, numbers)],
        [
            [
                number,
                *row[:key_count],
                *(None if value is None or math.isnan(value) else value for value in covariances),
            ]
            for number, row, covariances in zip(numbers, rows, matrix, strict=True)
        ],
    )


def _about(result: Any) -> FlatTable:
    """Tabulate what a workbook's other sheets lack: the source, single values such as AICc, and messages."""
    rows: list[list[Any]] = [["data", result.data.source]] if hasattr(result, "data") else []
    for name, field in type(result).model_fields.items():
        value = getattr(result, name)
        if name in ("warnings", "notes"):
            rows += [[name.removesuffix("s"), text] for text in value]
        elif isinstance(value, str | int | float) and not field.exclude:
            rows.append([name, value])
    return FlatTable(["key", "value"], rows)


def _format_of(result_class: type[BaseModel]) -> str | None:
    field = result_class.model_fields.get("format")
    return field.default if field else None
