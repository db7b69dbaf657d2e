"""The covariates of a table with several rows for each animal: one value for each, or for each occasion."""

import re
from dataclasses import replace

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.column import AT_FIRST, Column, number_text
from markpy.data.declared import Declared
from markpy.data.records import Remarks, find_name, require_room
from markpy.data.study import Study
from markpy.data.tables.table import Table
from markpy.data.tables.timeline import Timeline
from markpy.errors import quote


def of_each_animal(column: Column, table: Table, id_name: str, first: Array) -> Column:
    """A value given on any one of an animal's rows is the animal's. `first` has each one's first row."""
    ids = table.columns[id_name]
    rows = np.flatnonzero(~np.isnan(column.values))
    source = first.copy()
    animals, at = np.unique(ids.codes[rows], return_index=True)
    source[animals] = rows[at]
    gathered = column.take(source)
    for row in rows[column.values[rows] != gathered.values[ids.codes[rows]]][: 0 if column.fault else 1]:
        fault = (
            f"{table.place(row)}: {quote(column.name)} changes between the rows of "
            f"{quote(ids.words[ids.codes[row]])}, so it is not one value for each animal."
        )
        return replace(gathered, values=np.full(len(first), np.nan), levels=(), fault=fault)
    return gathered


def gathered_columns(
    columns: list[Column],
    table: Table,
    id_name: str,
    timeline: Timeline,
    declared: Declared,
    remarks: Remarks,
    is_capture: Array | None = None,
) -> list[Column]:
    """A column that changes is spread over the occasions only if the spec uses it, as there can be many."""
    animal = table.columns[id_name].codes
    first = np.unique(animal, return_index=True)[1]
    names = [column.name for column in columns]
    gathered = []
    for column in columns:
        constant = of_each_animal(column, table, id_name, first)
        at_first = column.name + AT_FIRST
        is_spread = bool(constant.fault and not column.fault) and _is_used(column.name, declared)
        # In a log of captures, the value by occasion is unknown at every miss, so the first is often wanted.
        is_offered = is_spread and is_capture is not None and is_capture.all()
        if (is_offered or _is_used(at_first, declared) or declared.groups_by(at_first)) and not find_name(
            at_first, names
        ):
            rows = _first_captures(animal, timeline.position, is_capture, column)
            gathered.append(replace(column.take(rows), name=at_first, made_from=column.name))
        if column.fault or not constant.fault:
            gathered.append(constant)
        elif is_spread:
            gathered += _by_occasion(column, table, animal, timeline, declared, remarks)
        else:
            cure = f" A formula can use it by occasion, or use {at_first}, its value at the first capture."
            gathered.append(replace(constant, fault=constant.fault + cure, changes=True))
    return gathered


def _is_used(name: str, declared: Declared) -> bool:
    return not declared.groups_by(name) and (declared.lists(name) or declared.models(name))


def _first_captures(animal: Array, occasion: Array, is_capture: Array | None, column: Column) -> Array:
    """Each animal's row at its first capture, and of several there, one that has the value."""
    is_miss = np.zeros(len(animal), dtype=bool) if is_capture is None else ~is_capture
    order = np.lexsort((np.isnan(column.values), occasion, is_miss, animal))
    return order[np.unique(animal[order], return_index=True)[1]]


def _by_occasion(
    column: Column, table: Table, animal: Array, timeline: Timeline, declared: Declared, remarks: Remarks
) -> list[Column]:
    times = final_times(timeline, declared)
    labels, position = occasion_labels(times), timeline.position
    rows = np.flatnonzero(~np.isnan(column.values))
    if len(set(times)) < len(times):
        session = np.unique(times, return_inverse=True)[1][position]
        keys = animal[rows], session[rows]
        if len(distinct_rows(*keys, column.values[rows])[0]) == len(distinct_rows(*keys)[0]):
            labels, position = [f"_{number_text(time)}" for time in dict.fromkeys(times)], session
    require_room(int(animal.max()) + 1, len(labels), "occasions", table.heading_place)
    values = np.full((animal.max() + 1, len(labels)), np.nan)
    first = rows[distinct_rows(animal[rows], position[rows])[0]]
    values[animal[first], position[first]] = column.values[first]
    for row in rows[values[animal[rows], position[rows]] != column.values[rows]][:1]:
        remarks.warnings.append(
            f"{table.place(row)}: {quote(column.name)} differs between an animal's rows on one occasion. "
            "Wherever it does, the value in the first row was used."
        )
    return [
        Column(numbered_name(column.name, label), values[:, at], column.levels, made_from=column.name)
        for at, label in enumerate(labels)
    ]


def final_times(timeline: Timeline, declared: Declared) -> tuple[float, ...]:
    """The occasions' times, once the spec has had its say."""
    data, times = declared.data, timeline.times or range(1, len(timeline.is_sampled) + 1)
    is_stated = data.intervals is not None and len(data.intervals) == len(times) - 1
    intervals = tuple(data.intervals or () if is_stated else np.diff(times).tolist())
    return Study((), intervals, times[0] if data.begin_time is None else data.begin_time).times


def occasion_labels(times: tuple[float, ...]) -> list[str]:
    """What follows a covariate's name: the time, or the session's time and the visit's number."""
    if len(set(times)) == len(times):
        return list(map(number_text, times))
    return [f"_{number_text(time)}_{at - times.index(time) + 1}" for at, time in enumerate(times)]


def numbered_name(stem: str, label: str) -> str:
    return f"{stem}_{label}" if re.search(r"\d$", stem) and label[0] != "_" else stem + label
