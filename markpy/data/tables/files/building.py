"""Rows of cells to a Table: its columns named, and titles, totals and comments set aside."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from markpy.data.records import Remarks, formula_name
from markpy.data.tables.files.heading_rows import HEAD_ROWS, joined_headings, usual_width
from markpy.data.tables.table import Cells, Row, Table, is_commented_out, tidy
from markpy.errors import DataError, listing, plural, quote
from markpy.limits import MAX_COLUMNS

_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def make_table(rows: list[Row], heading: int | None, where: str, separator: str, remarks: Remarks) -> Table:
    """`heading` is the row that names the columns, if one does. `separator` is empty for a workbook."""
    start, end, names = _heading(rows, heading)
    line = rows[start][0]
    if len(names) > MAX_COLUMNS:
        raise DataError(f"{where} {line}: there are {len(names):,} columns. The limit is {MAX_COLUMNS:,}.")
    if start:
        first = "the heading" if end > start else "the first record"
        remarks.notes.append(f"{where} {line} is {first}. Left out above it: {plural(start, 'row')}.")
    written = [cells for _, cells in rows[start:end]]
    body = _without_comments([row for row in rows[end:] if row[1] not in written], names, where, remarks)
    while body and (any(_TOTAL.fullmatch(tidy(cell)) for cell in body[-1][1]) or _ends_in_sums(body)):
        remarks.warnings.append(f"{where} {body.pop()[0]} was taken as a row of totals, and left out.")
    if not body:
        raise DataError(f"{where} {line}: there are no records under this heading.")
    # R's write.table gives its row names no heading.
    is_one_short = all(len(cells) == len(names) + 1 and cells[-1] for _, cells in body)
    if separator and is_one_short and (separator in " \t" or _are_row_names(body)):
        names.insert(0, "")
    _square(body, names, where, separator, "the heading has" if written else "others have")
    named = []
    for at, name in enumerate(names):
        cells = Cells.of([row[at] for _, row in body])
        is_row_number = at == 0 and all(map(str.isdecimal, cells.words)) and len(cells.words) == len(body)
        if name or (any(cells.words) and not is_row_number):
            named.append((name or f"column{at + 1}", cells))
    columns, repeated = _told_apart(named)
    lines = np.array([number for number, _ in body])
    return Table(where, line, columns, lines, separator == ";", len(written), repeated)


def _heading(rows: list[Row], heading: int | None) -> tuple[int, int, list[str]]:
    """Return the heading's first row, the first row after it, and the names."""
    if heading is None:
        width = usual_width(rows)
        start = next((at for at, (_, cells) in enumerate(rows) if not _is_title(cells, width)), 0)
        return start, start, [f"column{number + 1}" for number in range(max(width, 1))]
    for upper in (heading, heading - 1):
        if 0 <= upper < len(rows) - 2 and (
            names := joined_headings(rows[upper][1], rows[upper + 1][1], rows[upper + 2 : upper + HEAD_ROWS])
        ):
            return upper, upper + 2, names
    return heading, heading + 1, [tidy(cell) for cell in rows[heading][1]]


def _is_title(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    is_prose = len(filled) == 1 < width and re.search(r"[^\W\d]{3}", filled[0])
    return is_commented_out(cells) or bool(is_prose)


def _ends_in_sums(body: list[Row]) -> bool:
    """Whether most of the last row's whole numbers, and three or more, are the sums of those above."""
    totals = {
        at: int(cell)
        for at, cell in enumerate(body[-1][1])
        if re.fullmatch(r"[1-9]\d{0,8}", cell) and cell != "1"
    }
    if len(totals) < 3 or len(body) < 6:
        return False

    def is_sum(at: int) -> bool:
        running = 0
        for _, cells in islice(body, len(body) - 1):
            number = int(cells[at]) if at < len(cells) and re.fullmatch(r"\d{1,9}", cells[at]) else 0
            running += number
            if running > totals[at] or number == totals[at]:
                return False
        return running == totals[at]

    return sum(map(is_sum, totals)) >= max(3, 0.7 * len(totals))


def _are_row_names(body: list[Row]) -> bool:
    return [cells[0] for _, cells in body] == [str(number + 1) for number in range(len(body))] and len(
        body
    ) > 2


def _told_apart(named: list[tuple[str, Cells]]) -> tuple[dict[str, Cells], dict[str, str]]:
    """Number the columns that share a heading: 'GPS (1)' and 'GPS (2)'."""
    uses, met = Counter(formula_name(name) for name, _ in named), Counter[str]()
    columns, repeated = {}, {}
    for written, cells in named:
        name, key = written, formula_name(written)
        while uses[key] > 1 and (name == written or formula_name(name) in uses):
            met[key] += 1
            name = f"{written} ({met[key]})"
        if name != written:
            repeated[name] = written
        columns[name] = cells
    return columns, repeated


def _without_comments(body: list[Row], names: list[str], where: str, remarks: Remarks) -> list[Row]:
    comments = {line: len(cells) for line, cells in body if is_commented_out(cells)}
    if like_records := [line for line, width in comments.items() if width == len(names)]:
        remarks.warnings.append(
            f"{where} {listing(like_records, 5)}: a row that begins with '#' was left out, as a comment."
        )
    return [row for row in body if row[0] not in comments]


def _square(body: list[Row], names: list[str], where: str, separator: str, whose: str) -> None:
    """Make every row as wide as the heading, where only empty cells are added or lost."""
    needed = max((at + 1 for at, name in enumerate(names) if name), default=0)
    if not separator:
        names += [""] * (max(len(cells) for _, cells in body) - len(names))
    for line, cells in body:
        if len(cells) == len(names):
            continue
        if any(cell.strip() for cell in cells[len(names) :]) or (separator and len(cells) < needed):
            needs_quotes = separator == "," and len(cells) > needed
            hint = " A cell with a comma in it, such as 2,5, needs quotes." if needs_quotes else ""
            raise DataError(
                f"{where} {line}: this row has {plural(len(cells), 'cell')}, but {whose} "
                f"{len(names)}, with {quote(separator)} as the separator.{hint}"
            )
        cells += [""] * (len(names) - len(cells))
