"""Text with commas, semicolons, tabs or blanks between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from markpy.data.records import Remarks
from markpy.data.tables.table import HEAD_ROWS, HeadingTest, Row, Table, find_heading, is_comment, make_table
from markpy.errors import DataError

_SEPARATORS = ",;\t|"
_HEAD_LENGTH = 1_000_000
_EXCELS_HINT = re.compile(r'\A"?sep=(.)"?$', re.MULTILINE)
_QUOTED_OR_COMMENT = re.compile(r'"[^"\n]*"|/\*(?:(?!/\*).)*?\*/', re.DOTALL)


def delimited_table(text: str, source: str, test: HeadingTest, remarks: Remarks) -> Table | None:
    """Return None if no separator gives a heading."""
    hint = _EXCELS_HINT.match(text)
    text = _without_comments(text[hint.end() :] if hint else text)
    head = text[:_HEAD_LENGTH]
    found = {
        own: heading for own in (hint[1] if hint else _SEPARATORS) if (heading := _heading(head, own, test))
    }
    if not found and (heading := _heading(head, " ", test)):
        found = {" ": heading}
    if not found:
        return None
    separator = max(found, key=lambda own: found[own][0])
    return make_table(
        list(_rows(text, separator, source)), found[separator][1], f"{source}, line", separator, remarks
    )


def _without_comments(text: str) -> str:
    """Keep their line ends, so that line numbers hold."""
    if "/*" not in text:
        return text
    return _QUOTED_OR_COMMENT.sub(lambda own: own[0] if own[0][0] == '"' else "\n" * own[0].count("\n"), text)


def _heading(head: str, separator: str, test: HeadingTest) -> tuple[tuple[int, int], int] | None:
    rows: list[Row] = []
    with suppress(DataError):
        rows.extend(islice(_rows(head, separator, ""), HEAD_ROWS))
    return find_heading(rows, test)


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    if separator in '"\n':
        raise DataError(f"{source}, line 1: {separator!r} can't be a separator.")
    lines = (
        line.replace("\t", " ").strip() + "\n" if separator == " " else line for line in io.StringIO(text)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _refuse_open_quote(cells, separator, f"{source}, line {line}")
            if "".join(cells).strip() and not is_comment(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"{source}, line {line}: a cell is far too long. Is a quote left open?") from None


def _refuse_open_quote(cells: list[str], separator: str, place: str) -> None:
    """A cell may have line breaks, but one that has whole rows in it has swallowed them."""
    for cell in cells:
        if any(own.strip() and own.count(separator) >= len(cells) - 1 for own in cell.split("\n")[1:]):
            raise DataError(f"{place}: a quote opens here, and runs on over the rows below. Close it.")
