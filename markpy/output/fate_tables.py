"""Nests and known fates as the rows of a log."""

from dataclasses import replace
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters, death_faults, to_characters
from markpy.data.nests import ACTIVE, FAILED
from markpy.data.reading import Reading
from markpy.errors import DataError, listing, quote

Columns = list[tuple[str, list[Any]]]
"""Each heading with its cells: text, a number, or None."""


def as_loggable(reading: Reading, layout: str, warnings: list[str]) -> Reading:
    """The same likelihood, from records that a log can hold."""
    encounters = reading.encounters
    if reading.coding == "nest":
        return reading
    symbols = encounters.symbols
    is_watched, dies = symbols[:, ::2] > NOT_SEEN, symbols[:, 1::2] > NOT_SEEN
    is_unknown = (dies & ~is_watched) | (is_watched & (symbols[:, 1::2] == NOT_SAMPLED))
    is_faulty = np.any([is_unknown.any(axis=1), *(rows for rows, _ in death_faults(symbols))], axis=0)
    for row in np.flatnonzero(is_faulty | np.any(symbols > 1, axis=1))[:1]:
        raise DataError(
            f"{encounters.place(row)}: {quote(encounters.history(row))} is not a history of known fates, "
            "so it needs --layout histories."
        )
    if not is_watched.any():
        raise DataError(f"{encounters.source}: no animal is ever watched, so a log would have no rows.")
    if len(lines := encounters.lines[~is_watched.any(axis=1)]):
        warnings.append(
            f"{encounters.where} {listing(lines, 5)}: an animal that is never watched is left out."
        )
    if layout == "fates":
        rows, first, stop = _spells(is_watched)
        interval = np.arange(symbols.shape[1]) // 2
        kept = (interval >= first[:, None]) & (interval < stop[:, None])
        if len(lines := np.unique(encounters.lines[rows[1:][np.diff(rows) == 0]])):
            warnings.append(
                f"{encounters.where} {listing(lines, 5)}: an animal with a gap has a row for each spell in "
                "which it was watched. The likelihood is the same, but each row will count as an animal."
            )
    else:
        rows, kept = np.flatnonzero(is_watched.any(axis=1)), np.array(True)
    encounters = replace(encounters.subset(rows), symbols=((symbols[rows] > NOT_SEEN) & kept).astype(np.int8))
    return replace(reading, encounters=encounters, columns=[column.take(rows) for column in reading.columns])


def spell_columns(encounters: Encounters, layout: str) -> Columns:
    """A row for each nest, or for each animal of a reading that has been through `as_loggable`."""
    if encounters.study.coding == "nest":
        found, active, checked, failed = (values.tolist() for values in _nest_days(encounters))
        if layout == "nests":
            fate = list(map(int, failed))
            return [("FirstFound", found), ("LastPresent", active), ("LastChecked", checked), ("Fate", fate)]
        fates = ["failed" if is_failed else "active" for is_failed in failed]
        return [("entry", found), ("last_active", active), ("exit", checked), ("fate", fates)]
    _, first, stop = _spells(encounters.symbols[:, ::2] > NOT_SEEN)
    ends, dies = np.array(encounters.study.interval_ends), np.any(encounters.symbols[:, 1::2], axis=1)
    # Without it, a death is read as in the last unit of time.
    last_alive = (
        [] if set(encounters.study.intervals) == {1} else [("last_alive", ends[stop - dies].tolist())]
    )
    fates = np.where(dies, "dead", "alive").tolist()
    return [("entry", ends[first].tolist()), *last_alive, ("exit", ends[stop].tolist()), ("fate", fates)]


def check_rows(encounters: Encounters) -> list[tuple[int, float, str]]:
    """Each check's record, time and status. Of a nest's checks, the data keep only three."""
    checks: list[tuple[int, float, str]] = []
    if encounters.study.coding == "nest":
        nests = zip(*(values.tolist() for values in _nest_days(encounters)), strict=True)
        for record, (found, active, checked, is_failed) in enumerate(nests):
            checks += [(record, day, "active") for day in sorted({found, active})]
            checks += [(record, checked, "failed")] if is_failed else []
        return checks
    ends, symbols = encounters.study.interval_ends, encounters.symbols
    for record, first, stop in np.column_stack(_spells(symbols[:, ::2] > NOT_SEEN)).tolist():
        if checks and checks[-1][0] == record:
            checks.append((record, checks[-1][1], "censored"))
        checks += [(record, time, "alive") for time in ends[first:stop]]
        checks.append((record, ends[stop], "dead" if symbols[record, 2 * stop - 1] else "alive"))
    return checks


def _spells(is_watched: Array) -> tuple[Array, Array, Array]:
    """From (record, interval) to each unbroken run's record, first interval, and the one after its last."""
    changes = np.diff(is_watched.astype(np.int8), axis=1, prepend=0, append=0)
    record, first = np.nonzero(changes > 0)
    return record, first, np.nonzero(changes < 0)[1]


def _nest_days(encounters: Encounters) -> tuple[Array, Array, Array, Array]:
    characters = to_characters(encounters.symbols, encounters.study)
    days = np.arange(1, characters.shape[1] + 1)
    is_active = characters == ord(ACTIVE)
    active, failure = np.max(days * is_active, axis=1), np.max(days * (characters == ord(FAILED)), axis=1)
    return is_active.argmax(axis=1) + 1, active, np.maximum(active, failure), failure > 0
