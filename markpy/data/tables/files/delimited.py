"""Text with commas, semicolons, tabs or blanks between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from markpy.data.records import Remarks
from markpy.data.tables.files.building import make_table
from markpy.data.tables.files.heading_rows import (
    HEAD_ROWS,
    HeadingTest,
    find_heading,
    guess_heading,
    usual_width,
)
from markpy.data.tables.table import Row, Table, is_comment
from markpy.errors import DataError

_SEPARATORS = ",;\t|"
_HEAD_LENGTH = 1_000_000
_EXCELS_HINT = re.compile(r'\A"?sep=(.)"?$', re.MULTILINE)
_QUOTED_OR_COMMENT = re.compile(r'"[^"\n]*"|/\*(?:(?!/\*).)*?\*/', re.DOTALL)


def delimited_table(
    text: str, source: str, test: HeadingTest, remarks: Remarks, needs_heading: bool = True
) -> Table | None:
    """Return None if no separator gives a heading and one is needed, or if there are no rows."""
    hint = _EXCELS_HINT.match(text)
    text = _without_comments(text[hint.end() :] if hint else text)
    head = text[:_HEAD_LENGTH]
    # A table of one column may have no separator at all, and any that it lacks will do to read it.
    marks = [mark for mark in _SEPARATORS if mark in head] + [
        mark for mark in _SEPARATORS if mark not in head
    ][:1]
    marks += [" "] if re.search("[ \t]", head) else []
    heads = {mark: _first_rows(head, mark) for mark in (hint[1] if hint else marks)}
    found = {mark: heading for mark, rows in heads.items() if (heading := find_heading(rows, test))}
    # Blanks divide the cells only where nothing else does, since a cell can have blanks in it.
    widest = max(
        heads, key=lambda mark: (usual_width(heads[mark]) > 1, mark != " ", usual_width(heads[mark]))
    )
    if len(found) > 1 or (widest != " " and not needs_heading):
        found = {mark: heading for mark, heading in found.items() if mark != " " or widest == " "}
    separator = max(found, key=lambda mark: found[mark][0], default=widest)
    if not (found or (heads[separator] and not needs_heading)):
        return None
    rows = list(_rows(text, separator, source))
    heading_row = found[separator][1] if found else guess_heading(rows)
    return make_table(rows, heading_row, f"{source}, line", separator, remarks)


def _without_comments(text: str) -> str:
    """Keep their line ends, so that line numbers hold. One that fills a cell is an id, as in MARK."""
    if "/*" not in text:
        return text

    def replacement(match: re.Match[str]) -> str:
        before, after = text[match.start() - 1 : match.start()], text[match.end() : match.end() + 1]
        is_cell = (
            before in _SEPARATORS + "\n" and after in _SEPARATORS + "\n" and (before + after).strip("\n")
        )
        if match[0][0] == '"':
            return match[0]
        if is_cell and "\n" not in match[0]:
            return '"' + match[0].replace('"', '""') + '"'
        return "\n" * match[0].count("\n")

    return _QUOTED_OR_COMMENT.sub(replacement, text)


def _first_rows(head: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(DataError):
        rows.extend(islice(_rows(head, separator, ""), HEAD_ROWS))
    return rows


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
