"""A table with a row for each animal, site or nest to Records, whichever columns hold its histories."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import Declared
from markpy.data.records import TEXT, Coding, Layout, Needs, Records, Remarks, Subject, folded
from markpy.data.tables.columns import read_columns
from markpy.data.tables.frequencies import frequency_column, refuse_unnamed_frequencies
from markpy.data.tables.headings import is_declined, stated_column, usual_columns
from markpy.data.tables.numbers import numbers_or_missing
from markpy.data.tables.table import Table
from markpy.errors import DataError

HistoryReader = Callable[[Table], tuple[Array, tuple[float, ...] | None]]
"""Gives the histories of a table's rows, and the times of the occasions if the table has them."""


def animal_records(
    table: Table,
    layout: Layout,
    roles: dict[str, str],
    read_histories: HistoryReader,
    declared: Declared,
    remarks: Remarks,
    coding: Coding | None = None,
    subject: Subject | None = None,
) -> Records:
    """`roles` says what each column of the histories is. The rest are ids, frequencies and covariates."""
    count, roles = len(table.lines), dict(roles)
    if id_name := _id_column(table, roles, declared, subject):
        roles[id_name] = "id"
    free = [name for name in table.columns if name not in roles]
    frequency = np.ones(count)
    if counts := frequency_column(table, free, id_name, declared, Needs(subject=subject), remarks):
        roles[counts], frequency = "frequency", numbers_or_missing(table, counts, declared.data)
        table.require_complete(counts, "Give the number of animals, which can be 0.")
        if not frequency.any():
            raise DataError(f"{table.heading_place}: every frequency is 0, so there are no animals.")
        if not frequency.all():
            table, frequency = table.take(frequency != 0), frequency[frequency != 0]
    histories, times = read_histories(table)
    if not counts:
        if not id_name and layout in ("histories", "occasions"):
            refuse_unnamed_frequencies(table, free, histories, declared)
        remarks.notes.append(
            f"No column has frequencies, so each row is one {'site' if subject == 'sites' else 'animal'}."
        )
    remarks.roles |= {name: roles.get(name, "") for name in table.columns}
    columns = read_columns(
        table, [name for name in table.columns if name not in roles], declared.data, remarks
    )
    labels = table.columns[id_name].texts() if id_name else np.zeros(len(frequency), dtype=TEXT)
    return Records(
        table.where,
        layout,
        count,
        histories,
        frequency,
        columns,
        table.lines,
        labels,
        times=times,
        coding=coding,
    )


def _id_column(
    table: Table, roles: dict[str, str], declared: Declared, subject: Subject | None
) -> str | None:
    if known := [name for name, role in roles.items() if role == "id"]:
        return known[0]
    if stated := declared.data.columns.id:
        return None if is_declined(table, stated) else stated_column(table, declared, "id", stated)
    free = [name for name in table.columns if name not in roles and not declared.lists(name)]
    rows = len(table.lines)
    # A column 'tag' may name the animal, or only the kind of tag. Where rows share a site, it is a factor.
    ids = [
        name
        for name in usual_columns("id", free)
        if folded(name) == "id" or 2 * len(table.columns[name].words) > rows
    ]
    sites = [
        name
        for name in usual_columns("site", free)
        if subject == "sites" and len(table.columns[name].words) == rows > 2 and not declared.models(name)
    ]
    return next(iter([*ids, *sites]), None)
