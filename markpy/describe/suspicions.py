"""What in the data is legal, but is more often a mistake."""

from collections.abc import Iterator

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN, Encounters, death_faults
from markpy.data.reading import Reading
from markpy.describe.counts import CountRow
from markpy.errors import listing, plural, quote

_MISSING_VALUE_CODES = (-9999, -999, -99, -9, -1, 99, 999, 9999)
# With fewer records, a rare state or an odd value is no surprise.
_ENOUGH = 30
_MOST_IDS_COMPARED = 200_000


def suspicions(reading: Reading, counts: list[CountRow]) -> list[str]:
    encounters = reading.encounters
    totals = [row for row in counts if row.group is None and row.stratum is None]
    found = [] if reading.coding == "measures" else [*_of_records(encounters)]
    if reading.coding == "live-dead":
        found += _of_deaths(encounters)
    if reading.coding == "single":
        found += [*_of_occasions(totals, encounters), *_of_states(encounters)]
    said = " ".join(encounters.warnings)
    faults = [fault for fault in encounters.study.unusable.values() if fault not in said]
    return [*found, *_of_groups(encounters), *_of_covariates(encounters), *faults]


def _where(encounters: Encounters, is_suspect: Array, what: str) -> Iterator[str]:
    if len(lines := np.unique(encounters.lines[is_suspect])):
        yield f"{encounters.where} {listing(lines, 5)}: {what}"


def _of_records(encounters: Encounters) -> Iterator[str]:
    yield from _where(
        encounters,
        encounters.symbols.max(axis=1) <= NOT_SEEN,
        "the history has no detection. That is usual for occupancy, "
        "but models of marked animals leave it out.",
    )
    yield from _where(encounters, encounters.count % 1 != 0, "the frequency is not a whole number.")
    yield from _of_ids(encounters)


def _of_ids(encounters: Encounters) -> Iterator[str]:
    # A record with animals in several groups is several rows with one label.
    is_new = np.diff(encounters.lines[:_MOST_IDS_COMPARED], prepend=0) != 0
    rows = np.flatnonzero(is_new & (encounters.labels[:_MOST_IDS_COMPARED] != "")).tolist()
    labels = encounters.labels[rows].tolist()
    if len(set(labels)) == len(labels):
        return
    first_row: dict[str, int] = {}
    repeats = [row for row, own in zip(rows, labels, strict=True) if first_row.setdefault(own, row) != row]
    # Where most repeat, the comments are not ids.
    if len(repeats) <= len(first_row) / 2:
        earlier = encounters.lines[first_row[encounters.labels[repeats[0]]]]
        yield (
            f"{encounters.place(repeats[0])}: this id is also on line {earlier}, and each counts as an "
            f"animal. In all, {plural(len(repeats), 'record repeats', 'records repeat')} an id."
        )


def _of_deaths(encounters: Encounters) -> Iterator[str]:
    for is_faulty, fault in death_faults(encounters.symbols):
        yield from _where(encounters, is_faulty, f"the animal {fault}.")


def _of_occasions(totals: list[CountRow], encounters: Encounters) -> Iterator[str]:
    if empty := [row.time for row in totals if not (row.seen or row.not_sampled)]:
        yield f"Nothing was seen at time {listing(empty)}. If nobody looked then, write dots, not zeros."
    if not any(row.seen - row.lost for row in totals[:-1]):
        yield "There is no release before the last occasion, so survival can't be estimated."
    elif all(row.seen == row.new for row in totals):
        yield "No animal is seen twice, so survival and detection can't be told apart."


def _of_states(encounters: Encounters) -> Iterator[str]:
    content = encounters.symbols.tobytes()
    for symbol, state in enumerate(encounters.study.states, 1):
        if (first := content.find(symbol)) < 0:
            yield f"No animal is ever seen in state {state}."
        elif first == content.rfind(symbol) and len(encounters.lines) >= _ENOUGH:
            place = encounters.place(first // encounters.study.occasions)
            yield f"{place}: this is the only use of state {state}. Is it a slip?"


def _of_groups(encounters: Encounters) -> Iterator[str]:
    groups = encounters.study.groups
    animals = encounters.animals_by_group
    if empty := [groups[at] for at in np.flatnonzero(animals == 0)]:
        yield f"There are no animals in group {listing(empty)}."
    if animals.max() >= _ENOUGH:
        is_alone = (animals == 1)[encounters.group]
        yield from _where(encounters, is_alone, "this is the only animal in its group. Is the label a slip?")


def _of_covariates(encounters: Encounters) -> Iterator[str]:
    for name, values in zip(encounters.study.covariates, encounters.covariates.T, strict=True):
        low, high = values.min(), values.max()
        if low == high and len(values) > 1:
            yield f"{quote(name)} is {low:g} for every animal, so it can explain nothing."
        for code in (own for own in (low, high) if own in _MISSING_VALUE_CODES and len(values) >= _ENOUGH):
            others = values[values != code]
            if len(others) and 0 < np.ptp(others) < np.abs(others - code).min():
                what = f"{quote(name)} is {code:g}, far from its other values. Does that mean missing?"
                yield from _where(encounters, values == code, what)
