"""Spells as known-fate histories. An interval counts only if the animal's fate in it is known."""

import numpy as np

from markpy.arrays import Array
from markpy.data.column import number_text
from markpy.data.declared import Declared
from markpy.data.fates.periods import in_periods
from markpy.data.fates.spells import Histories, Spells
from markpy.data.nests import check_order
from markpy.data.records import Remarks, require_room
from markpy.data.study import Study, tidy_time
from markpy.errors import DataError, listing, plural
from markpy.limits import MAX_OCCASIONS


def known_fates(
    spells: Spells, at_checks: bool, are_dates: bool, declared: Declared, remarks: Remarks
) -> Histories:
    data, place, times = declared.data, spells.table.heading_place, spells.times.copy()
    check_order(np.column_stack([times, spells.is_dead]), spells.place, spells.field, remarks)
    # Alive and dead at one time is a death at that time.
    times[spells.is_dead & (times[:, 1] == times[:, 2]), 1] = np.nan
    times[~spells.is_dead, 2] = times[~spells.is_dead, 1]
    checks = spells.checks if at_checks else None
    if are_dates:
        every, period, start = in_periods(np.append(times, spells.checks), at_checks, data, place)
        times, unit = every[: times.size].reshape(times.shape), f"{period}s"
        checks = every[times.size :] if at_checks and not np.any(every % 1 > 0) else None
        ends = _interval_ends(times, checks, place)
        remarks.notes.append(f"Survival is for one {period}. {start}")
    else:
        if data.period:
            raise declared.error(("period",), f"this is for dates, but the times ({place}) are numbers.")
        _refuse_deaths_at_entry(spells)
        stated = _stated_ends(times, declared, place)
        ends, unit = _interval_ends(times, checks, place) if stated is None else stated, "the file's units"
    remarks.notes.append(
        "An animal is at risk from its entry to its exit, so one that enters at time 1 and leaves at time 3 "
        "has 2 intervals. A death at the end of an interval is in that interval."
    )
    characters = _characters(spells, times, ends, remarks)
    animal = np.flatnonzero(characters.max(axis=1) > ord("0"))
    if not len(animal):
        cure = " Choose a shorter 'data: period'." if are_dates else ""
        raise DataError(f"{place}: no animal is watched for a whole interval.{cure}")
    if len(lines := spells.lines(~np.isin(spells.animal, animal))):
        remarks.warnings.append(
            f"{spells.table.where} {listing(lines, 5)}: left out {plural(len(lines), 'record')} with no "
            "whole interval."
        )
    return Histories(animal, characters[animal], tuple(map(tidy_time, ends.tolist())), [], unit)


def _refuse_deaths_at_entry(spells: Spells) -> None:
    """With numbers, that is the sign of a file that numbers its intervals, and not their ends."""
    for spell in np.flatnonzero(spells.is_dead & (spells.times[:, 0] == spells.times[:, 2]))[:1]:
        raise DataError(
            f"{spells.place(spell)} the animal died, but {spells.field(spell, 0)} is also "
            f"{spells.field(spell, 2)}, which leaves no interval for it to die in. Give the end of that "
            "interval as its exit. If the file numbers the first and last intervals at risk, add 1 to "
            "every exit."
        )


def _interval_ends(times: Array, checks: Array | None, place: str) -> Array:
    """The times of the checks, or else the longest equal steps that lose nothing."""
    first, last = np.nanmin(times), np.nanmax(times)
    if checks is not None:
        ends = np.unique(checks[(checks >= first) & (checks <= last)])
    else:
        is_coarse = not (np.isnan(times).any() or np.any(times % 1)) and np.any(times[:, 1] < times[:, 2])
        step = np.gcd.reduce((times - first).astype(np.int64), axis=None) if is_coarse else 1
        first, last = np.ceil(first), np.floor(last)
        ends = np.arange(first, min(last, first + step * (MAX_OCCASIONS + 1)) + 1, step)
    if len(ends) > MAX_OCCASIONS:
        raise DataError(
            f"{place}: the times make over {MAX_OCCASIONS:,} intervals, which is the limit. Look for a wrong "
            "one, or use a longer unit of time."
        )
    return ends


def _stated_ends(times: Array, declared: Declared, place: str) -> Array | None:
    """The file's times may be those of the spec, or may only number them."""
    data = declared.data
    if not (lengths := tuple(data.intervals or (1.0,) * (data.occasions or 0))):
        return None
    given = np.unique(times[~np.isnan(times)])
    steps = (1.0,) * len(lengths)
    for begin, intervals in ((data.begin_time, lengths), (1, lengths), (1, steps), (given[0], lengths)):
        if begin is not None and np.isin(given, ends := Study((), intervals, begin).interval_ends).all():
            return np.array(ends, dtype=float)
    raise declared.error(
        ("intervals" if data.intervals else "occasions",),
        f"the times {listing(map(number_text, given), 8)} ({place}) are not all ends of these "
        f"{plural(len(lengths), 'interval')}.",
    )


def _characters(spells: Spells, times: Array, ends: Array, remarks: Remarks) -> Array:
    """Return (animal, character): 10 in an interval that is survived, 11 in that of death, and else 00."""
    entry, last_alive, exit = times.T
    intervals, animals = max(len(ends) - 1, 1), int(spells.animal.max()) + 1
    require_room(len(entry), 2 * intervals, "codes", spells.table.heading_place)
    first = np.searchsorted(ends, entry)
    of_exit = np.searchsorted(ends, exit) - 1
    known = np.where(np.isnan(last_alive), of_exit, np.searchsorted(ends, last_alive, side="right") - 1)
    stop = np.where(spells.is_dead, np.minimum(known, of_exit), known)
    dies = spells.is_dead & (of_exit >= first) & (of_exit < len(ends) - 1)
    is_set = np.zeros((animals, intervals, 2), dtype=bool)
    interval = np.arange(intervals)
    spell, survived = np.nonzero((interval >= first[:, None]) & (interval < stop[:, None]))
    is_set[spells.animal[spell], survived, 0] = True
    is_set[spells.animal[dies], of_exit[dies]] = True

    where = spells.table.where
    is_partial = ~np.isin(entry, ends) | (~spells.is_dead & ~np.isin(exit, ends))
    if len(lines := spells.lines(is_partial)):
        remarks.warnings.append(
            f"{where} {listing(lines, 5)}: watching begins or ends within an interval, and that part of it "
            "is not counted. A shorter interval would lose less."
        )
    if len(lines := spells.lines(spells.is_dead & ~dies)):
        remarks.warnings.append(
            f"{where} {listing(lines, 5)}: {len(lines)} of the {plural(spells.is_dead.sum(), 'death')} came "
            "before the animal's first whole interval, or after the study's last. Survivors don't count in "
            "those parts, so these deaths don't either."
        )
    if len(lines := spells.lines(dies & (stop < of_exit))):
        remarks.warnings.append(
            f"{where} {listing(lines, 5)}: {plural(len(lines), 'death')} could be in any of several "
            "intervals since the animal was last known alive. Each was put in the interval in which it was "
            "found, and the others were left as not watched, which makes survival look lower. --type nest, "
            "without 'data: period', allows for such gaps exactly."
        )
    return is_set.reshape(animals, -1).astype(np.uint8) + ord("0")
