"""Captures in traps to Records, from a row for each capture or from a column for each trap."""

import re
from dataclasses import replace

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.declared import Declared
from markpy.data.measures import Measures
from markpy.data.records import Records, Remarks, find_name, folded, require_room
from markpy.data.tables.headings import stated_column, usual_columns
from markpy.data.tables.measured_rows import id_column, numbers_in, rows_as_records
from markpy.data.tables.row_covariates import of_each_animal
from markpy.data.tables.table import Table
from markpy.errors import DataError, listing, quote, suggest

TRAP_HEADINGS = ("trap", "trapid", "detector", "station", "camera")


def trap_records(table: Table, wanted: Measures, declared: Declared, remarks: Remarks) -> Records:
    traps, _ = wanted.stated(declared)
    stated = declared.data.columns.trap
    usual = next((name for name in table.columns if folded(name) in TRAP_HEADINGS), None)
    if trap := stated_column(table, declared, "trap", stated) if stated else usual:
        records = _from_captures(table, trap, traps, declared, remarks)
    else:
        records = _from_columns(table, traps, declared, remarks)
    for row, at in np.argwhere(records.histories > (declared.data.occasions or 0))[:1]:
        raise DataError(
            f"{records.place(row)}: this animal has {records.histories[row, at]:g} captures in trap "
            f"{quote(traps[at])}, but there are {declared.data.occasions} occasions, and one counts once."
        )
    return replace(records, responses=traps)


def _from_columns(table: Table, traps: tuple[str, ...], declared: Declared, remarks: Remarks) -> Records:
    headings = [trap if trap in table.columns else find_name(trap, table.columns) or "" for trap in traps]
    if absent := [trap for trap, heading in zip(traps, headings, strict=True) if not heading]:
        raise DataError(
            f"{table.heading_place}: there is no column for trap {listing(map(quote, absent), 5)}. Give a "
            "column of counts for each trap, or a row for each capture with the columns 'id' and 'trap'."
        )
    _refuse_unplaced_traps(table, headings, declared)
    counts = np.column_stack([numbers_in(table, name, "count", declared) for name in headings])
    for row, at in np.argwhere(np.isnan(counts))[:1]:
        raise DataError(f"{table.place(row)}: {quote(headings[at])} is missing. Write 0 for no capture.")
    return rows_as_records(table, counts, dict.fromkeys(headings, "trap"), declared, remarks)


def _refuse_unplaced_traps(table: Table, headings: list[str], declared: Declared) -> None:
    """Read as a covariate, such a column would lose its captures."""
    forms = {re.sub(r"\d+", "0", name) for name in headings}
    known = {*headings, *(declared.data.covariates or ())}
    if extra := [name for name in table.columns if name not in known and re.sub(r"\d+", "0", name) in forms]:
        raise DataError(
            f"{table.heading_place}: these look like traps, but 'traps' has no place for them: "
            f"{listing(map(quote, extra), 5)}. Add them there, or list them under 'data: covariates'."
        )


def _from_captures(
    table: Table, heading: str, traps: tuple[str, ...], declared: Declared, remarks: Remarks
) -> Records:
    if not (ids := id_column(table, declared, [heading])):
        raise DataError(
            f"{table.heading_place}: with a row for each capture, a column must name the animal. "
            "Say which, with --set data.columns.id=NAME."
        )
    table.require_complete(ids, "Every capture needs one.")
    cells = table.columns[heading]
    for word in (own for own in cells.words if own not in traps):
        raise DataError(
            f"{table.place_of(heading, word)}: there is no trap {quote(word)}. {suggest(word, traps, 8)}"
        )
    trap, animal = np.array(list(map(traps.index, cells.words)))[cells.codes], table.columns[ids].codes
    roles, captures = {heading: "trap"}, np.ones(len(trap))
    if counts := next((name for name in table.columns if folded(name) in ("count", "captures")), None):
        roles[counts], captures = "captures", numbers_in(table, counts, "count", declared)
        table.require_complete(counts)
    if occasion := _occasion_column(table, declared):
        roles[occasion] = "occasion"
        _require_single_captures(table, occasion, animal * len(traps) + trap, declared)
    rows = rows_as_records(table, trap[:, None], roles, declared, remarks)
    if np.any(rows.frequency != 1) or len(rows.frequency) < len(trap):
        raise DataError(f"{table.heading_place}: a row for each capture has no frequency. Name it 'count'.")
    first = np.unique(animal, return_index=True)[1]
    require_room(len(first), len(traps), "traps", table.heading_place)
    histories = np.zeros((len(first), len(traps)))
    np.add.at(histories, (animal, trap), captures)
    columns = [of_each_animal(column, table, ids, first) for column in rows.columns]
    own = {name: getattr(rows, name)[first] for name in ("frequency", "lines", "labels")}
    return replace(rows, histories=histories, columns=columns, **own)


def _occasion_column(table: Table, declared: Declared) -> str | None:
    if stated := declared.data.columns.occasion:
        return stated_column(table, declared, "occasion", stated)
    usual = usual_columns("occasion", list(table.columns))
    return next((name for name in usual if folded(name).startswith("occ")), None)


def _require_single_captures(table: Table, occasion: str, pair: Array, declared: Declared) -> None:
    cells = table.columns[occasion]
    table.require_complete(occasion, "Fill it in.")
    if len(cells.words) > (declared.data.occasions or 0):
        raise declared.error(
            ("occasions",),
            f"{table.heading_place} has {len(cells.words)} different ones in {quote(occasion)}: "
            f"{listing(map(quote, cells.words))}.",
        )
    first, kind = distinct_rows(pair, cells.codes)
    for row in np.flatnonzero(first[kind] != np.arange(len(kind)))[:1]:
        raise DataError(
            f"{table.place(row)}: this animal, trap and occasion are also at "
            f"{table.place(first[kind[row]])}. A trap counts an animal once on an occasion, so keep one row."
        )
