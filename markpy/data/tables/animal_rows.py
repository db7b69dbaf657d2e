"""A table with a row for each animal, site or nest to Records, whichever columns hold its histories."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import Declared
from markpy.data.records import TEXT, Coding, Layout, Records, Remarks, find_name, folded
from markpy.data.tables.columns import read_column
from markpy.data.tables.headings import stated_column, usual_columns
from markpy.data.tables.numbers import complete_numbers
from markpy.data.tables.table import Table
from markpy.errors import DataError, quote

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
) -> Records:
    """`roles` says what each column of the histories is. The rest are ids, frequencies and covariates."""
    stated, count, roles = declared.data.columns, len(table.lines), dict(roles)
    others = [*declared.data.factors, *(declared.data.covariates or ()), *(declared.data.groups or ())]
    free = [own for own in table.columns if own not in roles and not any(find_name(n, [own]) for n in others)]
    ids = [
        own
        for own in usual_columns("id", free)
        if folded(own) == "id" or 2 * len(table.columns[own].words) > count
    ]
    frequency = np.ones(count)
    counts = [stated_column(table, declared, "frequency", stated.frequency)] if stated.frequency else []
    for name in [*counts, *usual_columns("frequency", free)][:1]:
        roles[name], frequency = "frequency", complete_numbers(table, name, declared.data)
        if not (folded(name).startswith("freq") or stated.frequency):
            remarks.warnings.append(
                f"{table.heading_place}: {quote(name)} was read as the number of animals."
            )
    if not frequency.any():
        raise DataError(f"{table.heading_place}: every frequency is 0, so there are no animals.")
    table, frequency = table.take(frequency != 0), frequency[frequency != 0]
    labels: Array = np.zeros(len(frequency), dtype=TEXT)
    for name in [stated_column(table, declared, "id", stated.id)] if stated.id else ids[:1]:
        roles[name], labels = "id", table.columns[name].texts()
    remarks.roles |= {name: roles.get(name, "") for name in table.columns}
    columns = [read_column(table, own, declared.data, remarks) for own in table.columns if own not in roles]
    histories, times = read_histories(table)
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
