"""Encounters as the rows of a table, in each of its layouts."""

from collections import Counter
from typing import Any

import numpy as np

from markpy.data.column import Column
from markpy.data.declared import GROUP, numbered_groups
from markpy.data.encounters import NOT_SEEN, Encounters, spell, to_characters
from markpy.data.reading import Reading
from markpy.data.records import Layout, folded
from markpy.errors import DataError, quote
from markpy.output.fate_tables import Columns, check_rows, spell_columns


def table_columns(reading: Reading, layout: Layout) -> Columns:
    encounters = reading.encounters
    frequency = ("freq", np.where(encounters.lost, -encounters.count, encounters.count).tolist())
    others = [
        (own.name, _cells(own))
        for own in reading.columns
        if (own.name, own.levels) != (GROUP, (*numbered_groups(1),))
    ]
    ids = [("id", encounters.labels.tolist())] if np.any(encounters.labels != "") else []
    is_one_each = set(frequency[1]) == {1}
    if layout == "histories":
        columns = [("ch", spell(encounters.symbols, encounters.study)), frequency, *ids, *others]
    elif layout == "occasions":
        codes = to_characters(encounters.symbols, encounters.study).T
        cells = [
            (f"y{time}", list(own.tobytes().decode()))
            for time, own in zip(_labels(encounters), codes, strict=True)
        ]
        columns = [*ids, *cells, frequency, *others]
    elif layout == "captures":
        columns = _captures(encounters, others if is_one_each else [frequency, *others])
    elif layout == "nests":
        columns = [*ids, *spell_columns(encounters, layout), ("Freq", frequency[1]), *others]
    else:
        # In a log, 'freq' could be the radio's.
        counts = ("n_nests" if reading.coding == "nest" else "n_animals", frequency[1])
        of_animals = others if is_one_each else [counts, *others]
        if layout == "checks":
            columns = _checks(encounters, of_animals)
        else:
            columns = [*ids, *spell_columns(encounters, layout), *of_animals]
    for name, count in Counter(folded(name) for name, _ in columns).items():
        if count > 1:
            raise DataError(
                f"{encounters.source}: the table would have two columns named {quote(name)}. "
                "Rename the covariate, or choose another --layout."
            )
    return columns


def _cells(column: Column) -> list[Any]:
    if column.cells is not None:
        return column.cells.tolist()
    levels = column.levels
    return [
        None if np.isnan(own) else own if levels is None else levels[int(own)]
        for own in column.values.tolist()
    ]


def _labels(encounters: Encounters) -> list[int]:
    """Times can label the occasions only if they count up by 1: a gap would be read as an occasion missed."""
    study = encounters.study
    is_countable = set(study.intervals) == {1} and study.begin_time % 1 == 0 and 0 <= study.begin_time < 5000
    first = int(study.begin_time) if is_countable else 1
    return list(range(first, first + study.occasions))


def _captures(encounters: Encounters, of_animals: Columns) -> Columns:
    has_row = encounters.symbols != NOT_SEEN
    # A row with the state 0 keeps an animal that was never seen, or an occasion when none was.
    has_row[~has_row.any(axis=1), 0] = True
    has_row[0, ~has_row.any(axis=0)] = True
    animals, occasions = np.nonzero(has_row)
    states = to_characters(encounters.symbols, encounters.study)[animals, occasions].tobytes().decode()
    ids, *repeated = _on_each_row(encounters, of_animals, animals.tolist())
    times = np.array(_labels(encounters), dtype=float)[occasions].tolist()
    return [ids, ("occasion", times), ("state", list(states)), *repeated]


def _checks(encounters: Encounters, of_animals: Columns) -> Columns:
    animals, times, statuses = map(list, zip(*check_rows(encounters), strict=True))
    ids, *repeated = _on_each_row(encounters, of_animals, animals)
    return [
        ids,
        ("day" if encounters.study.coding == "nest" else "occasion", times),
        ("status", statuses),
        *repeated,
    ]


def _on_each_row(encounters: Encounters, of_animals: Columns, animals: list[int]) -> Columns:
    """For a table with several rows an animal: ids that tell them apart, and then their columns."""
    ids = encounters.labels.tolist()
    if not all(ids) or len(set(ids)) < len(ids):
        of_animals = [("former_label", ids), *of_animals] if any(ids) else of_animals
        ids = [str(number) for number in range(1, len(ids) + 1)]
    return [(name, [cells[animal] for animal in animals]) for name, cells in [("id", ids), *of_animals]]
