"""A table in any of its layouts to Records."""

import re
from dataclasses import replace

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import Declared
from markpy.data.fates.tables import fate_records
from markpy.data.histories import RETYPE, SPREADSHEET_DIGITS, history_fault, usual
from markpy.data.records import TEXT, Needs, Records, Remarks, folded
from markpy.data.tables.captures import capture_records
from markpy.data.tables.codes import occasion_codes
from markpy.data.tables.columns import read_column
from markpy.data.tables.numbers import numbers_or_missing
from markpy.data.tables.roles import Roles, find_roles
from markpy.data.tables.table import Table, is_missing
from markpy.data.tables.timeline import Timeline, read_timeline
from markpy.errors import DataError, quote

_SAVED_AS_FLOAT = re.compile(r"(0|[1-9]\d*)\.0")


def table_records(table: Table, declared: Declared, needs: Needs, remarks: Remarks) -> Records:
    if records := fate_records(table, declared, needs, remarks):
        return records
    roles, count = find_roles(table, declared), len(table.lines)
    role_of = {name: role for role, name in roles.named.items()} | dict.fromkeys(roles.occasions, "occasion")
    remarks.roles |= {name: role_of.get(name, "") for name in table.columns}
    frequency = _frequencies(table, roles, declared, remarks)
    if np.any(frequency == 0) and frequency.any():
        table, frequency = table.take(frequency != 0), frequency[frequency != 0]
    if not np.any(frequency != 0):
        raise DataError(f"{table.heading_place}: every frequency is 0, so there are no animals.")
    columns = [
        read_column(table, name, declared.data, remarks) for name in table.columns if name not in role_of
    ]
    if roles.layout == "captures":
        return replace(capture_records(table, roles, frequency, columns, declared, remarks), count=count)
    if roles.layout == "histories":
        histories, times = _written_histories(table, roles.named["history"], remarks), None
    else:
        histories, times = _joined_occasions(table, roles.occasions, declared, remarks)
    ids = table.columns.get(roles.named.get("id", ""))
    labels = ids.texts() if ids else np.zeros(len(frequency), dtype=TEXT)
    records = Records(table.where, roles.layout, count, histories, frequency, columns, table.lines, labels)
    return replace(records, times=times)


def _frequencies(table: Table, roles: Roles, declared: Declared, remarks: Remarks) -> Array:
    """With a row for each capture, only one of an animal's rows need have it, and the others are NaN."""
    if not (name := roles.named.get("frequency")):
        remarks.notes += ["There is no column 'freq', so each row is one animal."] * (
            roles.layout != "captures"
        )
        return np.ones(len(table.lines))
    if not (folded(name).startswith("freq") or declared.data.columns.frequency):
        remarks.warnings.append(
            f"{table.heading_place}: {quote(name)} was read as the number of animals in each row. "
            "If it is a covariate, list it under 'data: covariates'."
        )
    numbers = numbers_or_missing(table, name, declared.data)
    if roles.layout != "captures":
        table.require_complete(name, "Give the number of animals, or delete the row.")
    return numbers


def _written_histories(table: Table, name: str, remarks: Remarks) -> Array:
    cells = table.columns[name]
    lengths = np.array([len(word) for word in cells.words])
    # Where zeros were dropped, the longest histories are the whole ones.
    are_numbers = all(re.fullmatch(r"0|[1-9]\d*", word) for word in cells.words)
    length = int(lengths.max()) if are_numbers else usual(lengths[cells.codes])
    faults = {word: fault for word in cells.words if (fault := _fault(word, length))}
    for word in sorted(faults, key=lambda own: "E+" not in own.upper())[:1]:
        raise DataError(f"{table.place_of(name, word)}: {faults[word]}")
    if all(map(_SAVED_AS_FLOAT.fullmatch, cells.words)):
        raise DataError(f"{table.place(0)}: {_saved_as_number(cells.words[0])}")
    if (
        are_numbers
        and length > SPREADSHEET_DIGITS
        and not any(word[SPREADSHEET_DIGITS:].strip("0") for word in cells.words)
    ):
        remarks.warnings.append(
            f"{table.place(0)}: no history has a capture after occasion {SPREADSHEET_DIGITS}. A spreadsheet "
            f"that takes them for numbers keeps only that many digits. If one did: {RETYPE}"
        )
    return np.frombuffer("".join(cells.words).encode(), dtype=np.uint8).reshape(-1, length)[cells.codes]


def _fault(history: str, length: int) -> str | None:
    if (is_missing(history) and len(history) != length) or not history:
        return "the history is missing. If this row has units, totals or notes, delete it."
    if _SAVED_AS_FLOAT.fullmatch(history) and len(history) != length:
        return _saved_as_number(history)
    return history_fault(history, length)


def _saved_as_number(history: str) -> str:
    return f"the history {quote(history)} was saved as a number, which loses leading zeros. {RETYPE}"


def _joined_occasions(
    table: Table, names: list[str], declared: Declared, remarks: Remarks
) -> tuple[Array, tuple[float, ...] | None]:
    # The order of columns that the spec lists, or that are named for months, is the order that they are in.
    is_ordered = bool(declared.data.columns.occasions) or all(name.isalpha() for name in names)
    timeline = None if is_ordered else read_timeline(names, declared, table.heading_place, remarks)
    if timeline is None:
        timeline = Timeline(np.arange(len(names)), (), np.ones(len(names), dtype=bool))
    if len(set(timeline.position.tolist())) < len(names):
        raise DataError(
            f"{table.heading_place}: two of the columns from {quote(names[0])} on are for the same occasion."
        )
    codes = occasion_codes(table, names, declared.data, remarks)
    histories = timeline.empty_histories(len(table.lines), table.heading_place)
    for name, position in zip(names, timeline.position, strict=True):
        cells = table.columns[name]
        histories[:, position] = np.array([ord(codes[word]) for word in cells.words])[cells.codes]
    return histories, timeline.times or None
