"""Encounters collapsed to distinct histories, in batches of bounded size."""

from dataclasses import dataclass, fields

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.encounters import NOT_SAMPLED, Encounters


@dataclass(frozen=True)
class Batch:
    """Distinct histories, each in a unit: the animals that share group, features and sampled occasions."""

    symbols: Array
    """(occasion, history). After a loss on capture nothing is observed."""
    gone: Array
    """(occasion, history): the occasions after a loss on capture."""
    count: Array
    unit: Array
    row: Array
    """A row of the encounters that has this history."""
    group: Array
    """(unit,)"""
    features: Array
    """(feature, unit)"""
    sampled: Array
    """(occasion, unit)"""

    @property
    def animals_per_unit(self) -> Array:
        return np.bincount(self.unit, self.count)

    def repeated(self, times: int) -> "Batch":
        """Return the batch several times over, each time in units of its own."""
        if times == 1:
            return self
        tiled = {field.name: np.tile(getattr(self, field.name), times) for field in fields(self)}
        tiled["unit"] = (self.unit + len(self.group) * np.arange(times)[:, None]).ravel()
        return Batch(**tiled)


def make_batches(encounters: Encounters, features: Array, max_units: int, max_histories: int) -> list[Batch]:
    """`features` is (feature, row). The order of the rows makes no difference to the result."""
    symbols = np.where(encounters.gone, NOT_SAMPLED, encounters.symbols).astype(np.int8)
    _, unit = distinct_rows(encounters.group, *features, *np.packbits(encounters.sampled, axis=1).T)
    rows, history = distinct_rows(unit, encounters.gone.sum(axis=1), *symbols.T)
    count, unit = np.bincount(history, encounters.count), unit[rows]
    batches = []
    start = 0
    while start < len(rows):
        stop = min(start + max_histories, int(np.searchsorted(unit, unit[start] + max_units)))
        own = rows[start:stop]
        _, first, own_unit = np.unique(unit[start:stop], return_index=True, return_inverse=True)
        batches.append(
            Batch(
                symbols=np.ascontiguousarray(symbols[own].T),
                gone=encounters.gone[own].T,
                count=count[start:stop],
                unit=own_unit,
                row=own,
                group=encounters.group[own[first]],
                features=features[:, own[first]],
                sampled=encounters.sampled[own[first]].T,
            )
        )
        start = stop
    return batches
