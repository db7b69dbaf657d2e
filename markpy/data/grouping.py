"""Which columns make the groups, and the group of each row."""

import math
from dataclasses import replace

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column
from markpy.data.declared import GROUP, Declared, numbered_groups
from markpy.data.records import Records, find_name
from markpy.data.study import DESIGN_COLUMNS
from markpy.data.tables.columns import spelling_key
from markpy.data.text_series import text_series
from markpy.errors import DataError, listing, plural, quote, suggest
from markpy.limits import MAX_GROUPS

# Each group has its own cells and derived values, so more than this are made only on request.
MOST_INFERRED_GROUPS = 24
FREE_TEXT = ("note", "notes", "comment", "comments", "remark", "remarks", "date")


def grouping_factors(records: Records, declared: Declared) -> dict[str, Column]:
    """Return each factor, under the name that its column has in the records."""
    columns = {column.name: column for column in records.columns}
    given = declared.data.groups
    labels = given.get(GROUP) if given and len(given) == 1 else None
    if labels and all(find_name(label, columns) for label in labels):
        given, labels = dict.fromkeys(labels), None
    if records.groups and not (given and all(find_name(name, columns) for name in given)):
        return {name: columns[name] for name in records.groups}
    if labels and not find_name(GROUP, columns):
        return _with_labels(labels, records, declared)
    factors = {}
    for name, levels in (dict.fromkeys(_inferred(records, declared)) if given is None else given).items():
        if not (found := find_name(name, columns)):
            raise declared.error(("groups", name), f"the data have no such column. {suggest(name, columns)}")
        factors[found] = _with_levels(
            replace(columns[found].as_factor(), name=name.lower() if name.lower() == GROUP else name),
            levels,
            records,
        )
    if (groups := math.prod(len(factor.levels or ()) for factor in factors.values())) > MAX_GROUPS:
        raise declared.error(("groups",), f"that makes {groups:,} groups. The limit is {MAX_GROUPS:,}.")
    return factors


def group_of_rows(factors: list[Column], rows: int) -> Array:
    if not factors:
        return np.zeros(rows, dtype=np.intp)
    codes, sizes = zip(*((own.values.astype(np.intp), len(own.levels or ())) for own in factors), strict=True)
    return np.asarray(np.ravel_multi_index(codes, sizes, order="F"))


def _inferred(records: Records, declared: Declared) -> list[str]:
    """Complete text columns with few levels, whatever order the columns are in."""
    covariates = [*(declared.data.covariates or ()), *declared.data.factors]
    by_occasion = {name for names in text_series(records, declared).values() for name in names}
    sizes = {
        column.name: len(column.levels)
        for column in records.columns
        if column.levels
        and not column.fault
        and column.name not in by_occasion
        and not any(find_name(name, [column.name]) for name in covariates)
    }
    if (name := find_name(GROUP, sizes)) and sizes[name] <= MAX_GROUPS:
        return [name]
    chosen: dict[str, int] = {}
    for name in sorted(sizes, key=lambda own: (sizes[own], own.casefold())):
        repeats = sizes[name] < len(records.lines) or sizes[name] == 2
        is_fit = sizes[name] > 1 and repeats and name.lower() not in (*DESIGN_COLUMNS, *FREE_TEXT)
        if is_fit and math.prod(chosen.values()) * sizes[name] <= MOST_INFERRED_GROUPS:
            chosen[name] = sizes[name]
    return list(chosen)


def _with_labels(labels: list[str], records: Records, declared: Declared) -> dict[str, Column]:
    """A spec written for an .inp file has labels, or only a number, and no column's name."""
    if labels == numbered_groups(1):
        return {}
    keys = set(map(spelling_key, labels))
    fitting = [own for own in records.columns if own.levels and set(map(spelling_key, own.levels)) <= keys]
    if len(fitting) == 1:
        return {fitting[0].name: _with_levels(replace(fitting[0], name=GROUP), labels, records)}
    inferred = {
        own.name: own for name in _inferred(records, declared) for own in records.columns if own.name == name
    }
    if labels == numbered_groups(math.prod(len(own.levels or ()) for own in inferred.values())):
        return inferred
    names = [column.name for column in records.columns]
    unknown = next(label for label in labels if not find_name(label, names))
    raise declared.error(
        ("groups",),
        f"{quote(unknown)} is not a column, and no one column has just the {plural(len(labels), 'level')} "
        f"{listing(labels)}. {suggest(unknown, names)}",
    )


def _with_levels(column: Column, levels: list[str] | None, records: Records) -> Column:
    if column.fault:
        raise DataError(f"{column.fault} Every animal needs a group.")
    if levels is None:
        return column
    by_key = {spelling_key(level): code for code, level in enumerate(levels)}
    codes = np.array(
        [
            levels.index(own) if own in levels else by_key.get(spelling_key(own), -1)
            for own in column.levels or ()
        ]
    )[column.values.astype(np.intp)]
    for row in np.flatnonzero(codes < 0)[:1]:
        level = (column.levels or ())[int(column.values[row])]
        raise DataError(
            f"{records.place(row)}: {column.name} is {quote(level)}, which is not under 'data: groups'. "
            f"{suggest(level, levels)}"
        )
    return Column(column.name, codes, tuple(levels))
