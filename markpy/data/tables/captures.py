"""A row for each capture, gathered into a history for each animal."""

from dataclasses import replace

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.column import Column
from markpy.data.declared import Declared
from markpy.data.records import TEXT, Records, Remarks
from markpy.data.tables.codes import capture_codes
from markpy.data.tables.roles import Roles
from markpy.data.tables.table import Table
from markpy.data.tables.timeline import Timeline, read_timeline
from markpy.errors import DataError, listing, plural, quote


def capture_records(
    table: Table, roles: Roles, frequency: Array, columns: list[Column], declared: Declared, remarks: Remarks
) -> Records:
    for name in (roles.named["id"], roles.named["occasion"]):
        table.require_complete(name)
    id_name = roles.named["id"]
    ids = table.columns[id_name]
    _warn_of_alike_ids(table, id_name, remarks)
    timeline = _timeline(table, roles.named["occasion"], declared, remarks)
    first = np.unique(ids.codes, return_index=True)[1]
    histories = _histories(table, roles, timeline, remarks)
    counts = of_each_animal(Column(roles.named.get("frequency", ""), frequency), table, id_name, first)
    if counts.fault:
        raise DataError(counts.fault)
    for animal in np.flatnonzero(np.isnan(counts.values))[:1]:
        raise DataError(
            f"{table.place(first[animal])}: {quote(counts.name)} is missing in every row of this animal."
        )
    own_columns = [of_each_animal(column, table, id_name, first) for column in columns]
    for before, after in zip(columns, own_columns, strict=True):
        if after.fault and not before.fault and before.levels and "state" not in roles.named:
            remarks.warnings.append(
                f"{after.fault} If it is the state, use --set data.columns.state={after.name}."
            )
    return Records(
        where=table.where,
        layout="captures",
        count=len(table.lines),
        histories=histories,
        frequency=counts.values,
        columns=own_columns,
        lines=table.lines[first],
        labels=np.array(ids.words, dtype=TEXT),
        times=timeline.times,
    )


def _warn_of_alike_ids(table: Table, name: str, remarks: Remarks) -> None:
    seen: dict[str, str] = {}
    for word in table.columns[name].words:
        if (earlier := seen.setdefault(word.casefold().replace(" ", "").lstrip("0"), word)) != word:
            remarks.warnings.append(
                f"{table.place_of(name, word)}: the ids {quote(earlier)} and {quote(word)} "
                "were read as two animals."
            )
            return


def _timeline(table: Table, name: str, declared: Declared, remarks: Remarks) -> Timeline:
    words = table.columns[name].words
    if timeline := read_timeline(words, declared, table.heading_place, remarks):
        return timeline
    usual = max(map(_shape, words), key=[_shape(word) for word in words[:200]].count)
    odd = next((word for word in words if _shape(word) != usual), None)
    place = (
        f"{table.place_of(name, odd)}: in {quote(name)}, {quote(odd)}"
        if odd
        else f"{table.heading_place}: in {quote(name)}, {listing(map(quote, words), 5)}"
    )
    raise DataError(
        f"{place} can't be put in order. Use numbers, or real dates in one format, such as 2015-03-04."
    )


def _shape(word: str) -> str:
    return "".join(character for character in word if not character.isdigit())


def _histories(table: Table, roles: Roles, timeline: Timeline, remarks: Remarks) -> Array:
    ids = table.columns[roles.named["id"]]
    occasion = timeline.position[table.columns[roles.named["occasion"]].codes]
    code = np.full(len(table.lines), ord("1"), dtype=np.uint8)
    if name := roles.named.get("state"):
        codes = capture_codes(table, name, remarks)
        code[:] = np.array([ord(codes[word]) for word in table.columns[name].words])[
            table.columns[name].codes
        ]
    histories = timeline.empty_histories(len(ids.words), table.heading_place)
    # Where dates are pooled, one capture outweighs any number of misses.
    is_capture = code > ord("0")
    for rows in (code == ord("."), code == ord("0"), is_capture):
        histories[ids.codes[rows], occasion[rows]] = code[rows]

    captures = np.flatnonzero(is_capture)
    first, pair = distinct_rows(ids.codes[captures], occasion[captures])
    original = captures[first][pair]
    for row, other in np.column_stack([captures, original])[code[captures] != code[original]][:1]:
        raise DataError(
            f"{table.place(row)}: {quote(ids.words[ids.codes[row]])} is in state {chr(code[row])}, but in "
            f"{chr(code[other])} on the same occasion ({table.place(other)}). Keep one of the rows."
        )
    if len(repeats := captures[captures != original]):
        remarks.warnings.append(
            f"{table.where} {listing(table.lines[repeats], 5)}: "
            f"{plural(len(repeats), 'row repeats', 'rows repeat')} an animal's capture on the same occasion, "
            "which counts once."
        )
    return histories


def of_each_animal(column: Column, table: Table, id_name: str, first: Array) -> Column:
    """A value given on any one of an animal's rows is the animal's. `first` has each one's first row."""
    ids = table.columns[id_name]
    rows = np.flatnonzero(~np.isnan(column.values))
    source = first.copy()
    animals, at = np.unique(ids.codes[rows], return_index=True)
    source[animals] = rows[at]
    own = column.take(source)
    for row in rows[column.values[rows] != own.values[ids.codes[rows]]][: 0 if column.fault else 1]:
        fault = (
            f"{table.place(row)}: {quote(column.name)} changes between the rows of "
            f"{quote(ids.words[ids.codes[row]])}, so it is not one value for each animal."
        )
        return replace(own, values=np.full(len(first), np.nan), levels=(), fault=fault)
    return own
