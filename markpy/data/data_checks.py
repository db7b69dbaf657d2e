"""What in the data is legal, but is more often a mistake."""

from collections.abc import Iterator

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters, death_faults
from markpy.data.records import Needs
from markpy.errors import listing, plural, quote

_MISSING_VALUE_CODES = (-9999, -999, -99, -9, -1, 99, 999, 9999)
# With fewer records, a rare state or an odd value is no surprise.
_ENOUGH = 30
_MOST_IDS_COMPARED = 200_000


def data_warnings(encounters: Encounters, needs: Needs, has_id_column: bool) -> list[str]:
    """A model type has its own word on histories with no detection, and on those that can't happen."""
    coding, found = encounters.study.coding, list[str]()
    if coding != "measures":
        found += _of_empty_histories(encounters) if needs.subject is None else ()
        found += _where(encounters, encounters.count % 1 != 0, "the frequency is not a whole number.")
        found += _of_ids(encounters, has_id_column)
    if coding == "live-dead" and needs.subject is None:
        found += _of_deaths(encounters)
    if coding == "single":
        found += [*_of_occasions(encounters, needs), *_of_states(encounters)]
    return [*found, *_of_groups(encounters), *_of_covariates(encounters)]


def _where(encounters: Encounters, is_suspect: Array, what: str) -> Iterator[str]:
    if len(lines := np.unique(encounters.lines[is_suspect])):
        yield f"{encounters.where} {listing(lines, 5)}: {what}"


def _of_empty_histories(encounters: Encounters) -> Iterator[str]:
    yield from _where(
        encounters,
        encounters.symbols.max(axis=1) <= NOT_SEEN,
        "the history has no detection. That is usual for occupancy, "
        "but models of marked animals leave it out.",
    )


def _of_ids(encounters: Encounters, has_id_column: bool) -> Iterator[str]:
    # A record with animals in several groups is several rows with one label.
    is_new = np.diff(encounters.lines[:_MOST_IDS_COMPARED], prepend=0) != 0
    rows = np.flatnonzero(is_new & (encounters.labels[:_MOST_IDS_COMPARED] != "")).tolist()
    labels = encounters.labels[rows].tolist()
    if len(set(labels)) == len(labels):
        return
    first_row: dict[str, int] = {}
    repeats = [row for row, own in zip(rows, labels, strict=True) if first_row.setdefault(own, row) != row]
    # Where most repeat, the comments are not ids.
    if has_id_column or len(repeats) <= len(first_row) / 2:
        earlier = encounters.lines[first_row[encounters.labels[repeats[0]]]]
        yield (
            f"{encounters.place(repeats[0])}: this id is also on line {earlier}, and each has a "
            f"history of its own. In all, {plural(len(repeats), 'record repeats', 'records repeat')} an id."
        )


def _of_deaths(encounters: Encounters) -> Iterator[str]:
    for is_faulty, fault in death_faults(encounters.symbols):
        yield from _where(encounters, is_faulty, f"the animal {fault}.")


def _of_occasions(encounters: Encounters, needs: Needs) -> Iterator[str]:
    symbols = encounters.symbols
    is_empty = (symbols.max(axis=0) == NOT_SEEN) & (symbols.min(axis=0) != NOT_SAMPLED)
    if is_empty.any():
        times = encounters.study.times
        is_by_time = len(set(times)) == len(times)
        empty = [times[at] if is_by_time else at + 1 for at in np.flatnonzero(is_empty)]
        yield (
            f"Nothing was seen at {'time' if is_by_time else 'occasion'} {listing(empty)}. "
            "If nobody looked then, write dots, not zeros."
        )
    if needs.subject == "sites":
        return
    is_seen = symbols > NOT_SEEN
    captures = np.count_nonzero(is_seen, axis=1)
    is_lost_early = encounters.lost & ~is_seen[:, -1]
    if not np.any(captures - is_seen[:, -1] - is_lost_early > 0):
        yield "There is no release before the last occasion, so survival can't be estimated."
    elif captures.max() == 1:
        cure = " If the ids are in another column, name it, with --set data.columns.id=NAME."
        yield "No animal is seen twice, so detection can't be estimated." + (
            cure if encounters.labels[0] else ""
        )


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
    study = encounters.study
    # A covariate of each occasion is expected to be missing at some.
    for name in (
        name for name in encounters.gaps if not any(name in names for names in study.series.values())
    ):
        yield (
            f"{encounters.gaps[name].place}: {quote(name)} is missing. "
            "A model can use it only if it needs no value there."
        )
    for index, name in enumerate(study.covariates):
        exists = ~encounters.is_missing[:, index]
        values = encounters.covariates[exists, index]
        # One occasion may well lack some of a factor's levels.
        if not len(values) or (name in study.indicators and len(study.at_every_occasion(name)) > 1):
            continue
        low, high = values.min(), values.max()
        if low == high and len(values) > 1:
            yield f"{quote(name)} is {low:g} for every animal, so it can explain nothing."
        for code in (own for own in (low, high) if own in _MISSING_VALUE_CODES and len(values) >= _ENOUGH):
            others = values[values != code]
            if len(others) and 0 < np.ptp(others) < np.abs(others - code).min():
                what = f"{quote(name)} is {code:g}, far from its other values. Does that mean missing?"
                yield from _where(encounters, exists & (encounters.covariates[:, index] == code), what)
