"""A pandas DataFrame as the CSV file that holds the same table, so that one reader serves both."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any, Protocol, runtime_checkable

import numpy as np

from markpy.data.files import DATAFRAME, File, FilePath, read_file
from markpy.data.histories import RETYPE, SPREADSHEET_DIGITS
from markpy.errors import DataError, quote

# What read_csv calls a column whose heading was empty.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
_NEEDS_QUOTES = re.compile(r'[,;|"]|/\*|\*/')
_THREE_DECIMALS = re.compile(r"(\.\d{3})(?=e|$)")
_LINES = re.compile(rf"{DATAFRAME}, lines? (\d+(?:, \d+)*)")


@runtime_checkable
class DataFrame(Protocol):
    """A pandas DataFrame, known by its parts because pandas is slow to import."""

    @property
    def columns(self) -> Any: ...
    @property
    def index(self) -> Any: ...
    @property
    def iloc(self) -> Any: ...


DataSource = FilePath | DataFrame | File


def data_file(data: DataSource) -> File:
    if isinstance(data, File):
        return data
    return _as_csv(data) if isinstance(data, DataFrame) else read_file(data)


def _as_csv(frame: DataFrame) -> File:
    if not (len(frame.index) and len(frame.columns)):
        raise DataError(f"{DATAFRAME}: it is empty, so there are no records.")
    columns = [frame.index.get_level_values(level) for level in _kept_levels(frame)]
    columns += [frame.iloc[:, at] for at in range(len(frame.columns))]
    headings = _headings(frame)
    lines = [",".join(map(_quoted, row)) for row in headings]
    lines += map(",".join, zip(*(_quoted_cells(column) for column in columns), strict=True))
    factors = [str(column.name) for column in columns if column.dtype.name == "category"]
    return File(DATAFRAME, "\n".join([*lines, ""]).encode(errors="backslashreplace"), tuple(factors))


def _kept_levels(frame: DataFrame) -> list[int]:
    """The levels of the index that say something: not mere row numbers, nor copies of a column."""
    index, kept = frame.index, []
    for level, name in enumerate(index.names):
        if name is None:
            is_kept = index.get_level_values(level).inferred_type != "integer"
        else:
            is_kept = not any(name == label for label in frame.columns)
        if is_kept:
            kept.append(level)
    return kept


def _headings(frame: DataFrame) -> list[list[str]]:
    """A row for each level of the columns' labels, or none if those are only pandas's 0, 1, 2 and so on."""
    labels, index_names = frame.columns, [frame.index.names[level] for level in _kept_levels(frame)]
    is_numbered = labels.inferred_type == "integer" and list(labels) == list(range(len(labels)))
    if is_numbered and all(name is None for name in (labels.name, *index_names)):
        return []
    rows = [[None] * len(index_names) + list(labels.get_level_values(at)) for at in range(labels.nlevels)]
    rows[-1][: len(index_names)] = index_names
    texts = [[cell_text(label, missing="") for label in row] for row in rows]
    return [["" if _UNNAMED.fullmatch(text) else text for text in row] for row in texts]


def _quoted_cells(column: Any) -> Sequence[str]:
    import pandas

    # Among mixed objects, pandas would take 1 and True for one value.
    if column.dtype == object:
        return [_quoted(cell_text(value)) for value in column]
    codes, values = pandas.factorize(column.array, use_na_sentinel=False)
    texts = [_quoted(cell_text(values[at])) for at in range(len(values))]
    return [texts[code] for code in codes.tolist()]


def cell_text(value: Any, missing: str = "NA") -> str:
    """One line of text, which the reader can take for nothing but this value."""
    import pandas

    if pandas.isna(value) is True:
        return missing
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    return " ".join(text.split())


def _float_text(number: float | np.floating[Any]) -> str:
    # A float this large may be a history that has lost digits, which the reader knows by the exponent.
    text = np.format_float_scientific(number) if abs(float(number)) >= 10**SPREADSHEET_DIGITS else str(number)
    # A fourth decimal keeps 1.234 from being taken for thousands.
    return _THREE_DECIMALS.sub(r"\g<1>0", text.removesuffix(".0").replace(".e", "e")) if number else "0"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def in_terms_of(frame: DataFrame, message: str) -> str:
    """Reword a message about the CSV's lines for someone who has only the DataFrame."""
    first_line = len(_headings(frame)) + 1

    def row(position: int) -> str:
        [label] = frame.index[position : position + 1].tolist()
        if isinstance(label, int) and label == position:
            return str(position)
        return f"{position} (index {label if isinstance(label, int) else quote(label)})"

    def place(match: re.Match[str]) -> str:
        positions = [int(line) - first_line for line in match[1].split(", ")]
        if not all(0 <= position < len(frame.index) for position in positions):
            return f"{DATAFRAME}'s column labels"
        return f"{DATAFRAME}, row {', '.join(map(row, positions))}"

    cure = "Keep the histories as text, as with pandas.read_csv(..., dtype={'ch': str})."
    return _LINES.sub(place, message).replace(RETYPE, cure)
