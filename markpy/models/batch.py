"""Encounters collapsed to distinct histories, in batches of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from markpy.arrays import Array, distinct_codes, distinct_rows
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters

FREE = -2
"""In a schedule, a character that is left to chance. The others are symbols that the model takes as given."""


@dataclass(frozen=True)
class Units:
    """Sets of animals that share a group, features and a schedule, and so share a chain."""

    group: Array
    features: Array
    """(feature, unit)"""
    schedule: Array
    """(character, unit): such as zeros up to a release, the release itself, and any dots."""

    @cached_property
    def sampled(self) -> Array:
        return self.schedule == FREE

    @cached_property
    def start(self) -> Array:
        """The character at which each unit comes under study."""
        return np.argmax(self.schedule != NOT_SEEN, axis=0)

    def repeated(self, times: int) -> Self:
        if times == 1:
            return self
        return replace(self, **{own.name: np.tile(getattr(self, own.name), times) for own in fields(self)})

    def take(self, units: Array) -> "Units":
        return Units(self.group[units], self.features[:, units], self.schedule[:, units])

    def never_seen(self) -> "Batch":
        """One history for each unit."""
        return self.with_histories(np.full(self.schedule.shape, NOT_SEEN), np.arange(len(self.group)))

    def with_histories(self, symbols: Array, unit: Array) -> "Batch":
        """One animal for each of the histories, (character, history)."""
        return Batch(
            self.group,
            self.features,
            self.schedule,
            symbols=np.where(self.sampled[:, unit], symbols, NOT_SAMPLED).astype(self.schedule.dtype),
            gone=np.zeros(symbols.shape, dtype=bool),
            count=np.ones(len(unit)),
            unit=unit,
            row=np.zeros(len(unit), dtype=np.intp),
        )


@dataclass(frozen=True)
class Batch(Units):
    """Distinct histories, each in one of the units."""

    symbols: Array
    """(character, history): the evidence."""
    gone: Array
    """(character, history): those after a loss on capture."""
    count: Array
    unit: Array
    row: Array
    """A row of the encounters that has this history."""

    @cached_property
    def animals_per_unit(self) -> Array:
        return np.bincount(self.unit, self.count, len(self.group))

    def sightings(self, symbols: int) -> Array:
        """(character, symbol, unit): how many animals have each of the symbols from 1."""
        return np.pad(self._sightings, ((0, 0), (0, symbols - self._sightings.shape[1]), (0, 0)))

    @cached_property
    def _sightings(self) -> Array:
        """Up to the highest symbol here."""
        symbols, units = max(int(self.symbols.max()), 0) + 1, len(self.group)
        bins = (np.maximum(own, NOT_SEEN).astype(np.intp) * units + self.unit for own in self.symbols)
        counts = [np.bincount(own, self.count, symbols * units) for own in bins]
        return np.reshape(counts, (len(counts), symbols, units))[:, 1:]

    @cached_property
    def lost(self) -> Array:
        """The histories that end early, in a loss on capture."""
        return np.flatnonzero(self.gone[-1])

    def repeated(self, times: int) -> Self:
        """Return the batch several times over, each time in units of its own."""
        if times == 1:
            return self
        unit = (self.unit + len(self.group) * np.arange(times)[:, None]).ravel()
        return replace(super().repeated(times), unit=unit)

    def spans(self, max_units: int, max_histories: int) -> Iterator[slice]:
        """Divide the histories, which must be in order of unit."""
        start = 0
        while start < len(self.unit):
            stop = min(start + max_histories, int(np.searchsorted(self.unit, self.unit[start] + max_units)))
            yield slice(start, stop)
            start = stop

    def with_only(self, histories: slice | Array) -> "Batch":
        """Keep these histories, which must be in order of unit, and their units."""
        unit = self.unit[histories]
        is_new = np.diff(unit, prepend=-1) > 0
        units = self.take(unit[is_new])
        return Batch(
            units.group,
            units.features,
            units.schedule,
            symbols=np.ascontiguousarray(self.symbols[:, histories]),
            gone=self.gone[:, histories],
            count=self.count[histories],
            unit=np.cumsum(is_new) - 1,
            row=self.row[histories],
        )


def units_of(group: Array, features: Array, schedules: Array) -> tuple[Units, Array]:
    """From (feature, animal) and (animal, character), to the distinct units and each animal's."""
    first, unit = distinct_rows(group, *features, distinct_codes(schedules)[1])
    return Units(group[first], features[:, first], np.ascontiguousarray(schedules[first].T)), unit


def evidence_in(encounters: Encounters, schedules: Array) -> Array:
    """(row, character): the symbols, but NOT_SAMPLED for what is given and for what follows a loss."""
    return np.where((schedules == FREE) & ~encounters.gone, encounters.symbols, np.int8(NOT_SAMPLED))


def collapsed(encounters: Encounters, schedules: Array, features: Array) -> tuple[Batch, Array]:
    """Return the distinct histories in order of unit, and each row's. The rows' order makes no difference.

    `schedules` is (row, character) and `features` (feature, row).
    """
    symbols = evidence_in(encounters, schedules)
    units, unit = units_of(encounters.group, features, schedules)
    rows, history = distinct_rows(unit, encounters.gone.sum(axis=1), distinct_codes(symbols)[1])
    batch = Batch(
        units.group,
        units.features,
        units.schedule,
        symbols=np.ascontiguousarray(symbols[rows].T),
        gone=encounters.gone[rows].T,
        count=np.bincount(history, encounters.count),
        unit=unit[rows],
        row=rows,
    )
    return batch, history
