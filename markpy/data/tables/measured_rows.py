"""A table of measurements or counts to Records."""

import re
from dataclasses import replace

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import ColumnRoles, Declared
from markpy.data.encounters import NOT_SAMPLED
from markpy.data.measures import USUAL_RESPONSES, USUAL_TRIALS, Measures
from markpy.data.records import TEXT, Records, Remarks, find_name, folded
from markpy.data.tables.columns import read_column
from markpy.data.tables.headings import stated_column, usual_columns
from markpy.data.tables.numbers import numbers_or_missing
from markpy.data.tables.table import Table, is_missing
from markpy.errors import DataError, listing, quote

NO_HEADING = (
    "this model needs a table with a row for each site or animal, under a row that names the columns. "
    "Name the one to model with --set data.columns.response=NAME."
)
_RESULTS = dict.fromkeys(("pos", "positive", "+", "true", "yes"), 1.0)
_RESULTS |= dict.fromkeys(("neg", "negative", "false", "no"), 0.0)


def heading_sureness(stated: ColumnRoles, wanted: Measures, cells: list[str]) -> int:
    names = [*(stated.response or USUAL_RESPONSES), *filter(None, (stated.trap, stated.id))]
    if any(find_name(name, cells) for name in [*names, *["trap", "id"] * bool(wanted.traps)]):
        return 2
    return int(all(re.search(r"[^\W\d]", cell) for cell in cells if cell))


def measured_records(table: Table, wanted: Measures, declared: Declared, remarks: Remarks) -> Records:
    responses, trials = wanted.stated(declared)
    responses = tuple(stated_column(table, declared, "response", own) for own in responses) or (
        _usual(table, declared, "response", USUAL_RESPONSES),
    )
    if wanted.has_trials:
        trials = tuple(
            own if own.isdecimal() else stated_column(table, declared, "trials", own) for own in trials
        ) or (_usual(table, declared, "trials", USUAL_TRIALS),) * len(responses)
    if both := [name for name in responses if name in trials]:
        raise declared.error(("columns",), f"{quote(both[0])} can't be both a response and its trials.")
    values = np.column_stack([numbers_in(table, name, wanted.kind, declared) for name in responses])
    if trials:
        values = _with_trials(table, values, responses, trials, declared, remarks)
    for row in np.flatnonzero(np.isnan(values).any(axis=1))[:1]:
        raise DataError(
            f"{table.place(row)}: {quote(responses[0])} is missing. Fill it in, or delete the row."
        )
    roles = dict.fromkeys(responses, "response") | dict.fromkeys(set(trials) & set(table.columns), "trials")
    return replace(
        rows_as_records(table, values, roles, declared, remarks), responses=responses, trials=trials
    )


def _usual(table: Table, declared: Declared, role: str, usual: tuple[str, ...]) -> str:
    found = [name for name in table.columns if folded(name) in usual]
    if len(found) == 1 or (role == "response" and len(table.columns) == 1):
        return next(iter(found or table.columns))
    raise DataError(
        f"{table.heading_place}: which column has the {role}? The columns are "
        f"{listing(map(quote, table.columns))}. Say which, with --set data.columns.{role}=NAME."
    )


def numbers_in(table: Table, name: str, kind: str, declared: Declared) -> Array:
    """NaN where a cell is missing."""
    cells = table.columns[name]
    spelt = _RESULTS | {"-": 0.0} if "+" in cells.words else _RESULTS
    if kind == "result" and any(word.lower() in spelt for word in cells.words):
        known = spelt | {"0": 0.0, "1": 1.0}
        for word in (own for own in cells.words if own.lower() not in known and not is_missing(own)):
            raise DataError(
                f"{table.place_of(name, word)}: in {quote(name)}, {quote(word)} is not a result. "
                "Write 1 or positive, 0 or negative, or NA for no test."
            )
        return np.array([known.get(word.lower(), np.nan) for word in cells.words])[cells.codes]
    numbers = numbers_or_missing(table, name, declared.data)
    for row in np.flatnonzero((numbers < 0) | (numbers % 1 > 0))[:1] if kind != "number" else ():
        raise DataError(
            f"{table.place(row)}: {quote(name)} is {numbers[row]:g}, but a count is a whole number from 0 up."
        )
    return numbers


def _with_trials(
    table: Table,
    counts: Array,
    responses: tuple[str, ...],
    trials: tuple[str, ...],
    declared: Declared,
    remarks: Remarks,
) -> Array:
    """A response that is missing, or out of 0, becomes one that was not sampled, out of 0."""
    out_of = np.column_stack(
        [
            np.full(len(counts), float(own)) if own.isdecimal() else numbers_in(table, own, "count", declared)
            for own in trials
        ]
    )
    for row, at in np.argwhere(np.isnan(out_of) & ~np.isnan(counts))[:1]:
        raise DataError(
            f"{table.place(row)}: {quote(trials[at])} is missing, so {quote(responses[at])} has no meaning. "
            "Fill it in, with 0 if there was no trial."
        )
    for row, at in np.argwhere(counts > out_of)[:1]:
        raise DataError(
            f"{table.place(row)}: {quote(responses[at])} is {counts[row, at]:g}, out of only "
            f"{out_of[row, at]:g}. Correct it, or 'data: columns: trials'."
        )
    for row, at in np.argwhere(np.isnan(counts) & (out_of > 0))[:1]:
        remarks.notes.append(
            f"{table.place(row)}: {quote(responses[at])} is missing. Such cells were read as not sampled."
        )
    is_skipped = np.isnan(counts) | (out_of == 0)
    return np.hstack([np.where(is_skipped, NOT_SAMPLED, counts), np.where(is_skipped, 0, out_of)])


def id_column(table: Table, declared: Declared, taken: list[str]) -> str | None:
    if stated := declared.data.columns.id:
        return stated_column(table, declared, "id", stated)
    others = [
        *taken,
        *declared.data.factors,
        *(declared.data.covariates or ()),
        *(declared.data.groups or ()),
    ]
    free = [name for name in table.columns if not any(find_name(own, [name]) for own in others)]
    # Where rows share a site, it is a factor.
    sites = [
        own for own in free if folded(own) == "site" and len(table.columns[own].words) == len(table.lines)
    ]
    return next(iter([*usual_columns("id", free), *sites]), None)


def rows_as_records(
    table: Table, values: Array, roles: dict[str, str], declared: Declared, remarks: Remarks
) -> Records:
    """`values` has each row's history, and `roles` the columns that it came from."""
    count, roles = len(table.lines), dict(roles)
    if ids := id_column(table, declared, list(roles)):
        roles[ids] = "id"
    stated = declared.data.columns.frequency
    usual = [name for name in table.columns if folded(name) in ("freq", "frequency") and name not in roles]
    frequency = np.ones(count)
    for name in [stated_column(table, declared, "frequency", stated)] if stated else usual[:1]:
        roles[name], frequency = "frequency", numbers_in(table, name, "number", declared)
        for row in np.flatnonzero(~(frequency >= 0))[:1]:
            raise DataError(f"{table.place(row)}: {quote(name)} must be a number of rows, from 0 up.")
        if not frequency.any():
            raise DataError(f"{table.heading_place}: every frequency is 0, so there are no data.")
        table, values, frequency = table.take(frequency > 0), values[frequency > 0], frequency[frequency > 0]
    remarks.roles |= {name: roles.get(name, "") for name in table.columns}
    columns = [
        read_column(table, name, declared.data, remarks) for name in table.columns if name not in roles
    ]
    labels = table.columns[ids].texts() if ids else np.zeros(len(frequency), dtype=TEXT)
    return Records(table.where, "measures", count, values + 0.0, frequency, columns, table.lines, labels)
