"""Counts by occasion, and the m-array."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters
from markpy.data.nests import FAILED
from markpy.data.records import Coding
from markpy.data.study import Study
from markpy.estimate.records import Record, Time


class CountRow(Record):
    """A key that is null is summed over."""

    occasion: int
    time: Time
    group: str | None
    stratum: str | None
    seen: float
    new: float
    lost: float
    dead: float
    not_sampled: float | None


class MArrayRow(Record):
    """Animals released together, and next found together. With no `next_time`, they never were."""

    group: str | None
    time: Time
    stratum: str
    next_time: Time | None
    next_stratum: str | None
    dead: bool
    animals: float


@dataclass(frozen=True)
class Pooled:
    """The animals with one history, group and fate, as one row."""

    study: Study
    coding: Coding
    symbols: Array
    """(character, row)"""
    group: Array
    count: Array
    lost: Array

    @classmethod
    def of(cls, encounters: Encounters, coding: Coding) -> "Pooled":
        examples, history = encounters.distinct_histories
        groups = len(encounters.study.groups)
        kinds, count = _sums((history * groups + encounters.group) * 2 + encounters.lost, encounters.count)
        symbols = np.ascontiguousarray(encounters.symbols.take(examples[kinds // (2 * groups)], axis=0).T)
        return cls(encounters.study, coding, symbols, kinds // 2 % groups, count, kinds % 2 == 1)

    def by_session(self) -> "Pooled":
        """With the occasions that no time separates as one."""
        study = self.study
        if 0 not in study.intervals or self.coding != "single":
            return self
        symbols = np.maximum.reduceat(self.symbols, np.flatnonzero([1, *study.intervals]), axis=0)
        return replace(
            self, study=replace(study, intervals=tuple(filter(None, study.intervals))), symbols=symbols
        )

    @cached_property
    def alive(self) -> Array:
        """(occasion, row): the symbols of the live encounters."""
        if self.coding == "nest":
            return np.where(self.dead > NOT_SEEN, NOT_SEEN, self.symbols)
        if self.coding == "counts":
            return np.maximum(self.symbols[::2], self.symbols[1::2]).clip(max=1)
        return self.symbols[::2] if self.coding == "live-dead" else self.symbols

    @cached_property
    def dead(self) -> Array:
        """The same, for those found dead in the interval that follows."""
        if self.coding == "nest" and FAILED in self.study.states:
            return self.symbols * (self.symbols == self.study.states.index(FAILED) + 1)
        if self.coding == "live-dead":
            return self.symbols[1::2]
        return np.broadcast_to(np.int8(NOT_SEEN), (self.study.occasions, len(self.count)))


def _sums(keys: Array, weights: Array) -> tuple[Array, Array]:
    """Return the distinct keys, and the weight of each."""
    if keys.max(initial=0) < 8 * len(keys):
        sums = np.bincount(keys, weights)
        return (present := np.flatnonzero(sums)), sums[present]
    distinct, rank = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(rank, weights)


def counts_by_occasion(pooled: Pooled) -> list[CountRow]:
    study, is_seen = pooled.study, pooled.alive > NOT_SEEN
    first, last = is_seen.argmax(axis=0), study.occasions - 1 - is_seen[::-1].argmax(axis=0)
    shape = len(study.groups), len(study.codes)
    has_states = len(study.states) > 1 and pooled.coding in ("single", "live-dead")

    def tally(symbols: Array, rows: Array) -> Array:
        cell = pooled.group[rows] * shape[1] + symbols[rows] - 1
        return np.bincount(cell, pooled.count[rows], shape[0] * shape[1]).reshape(shape)

    table = []
    for occasion, (alive, dead) in enumerate(zip(pooled.alive, pooled.dead, strict=True)):
        seen = np.flatnonzero(is_seen[occasion])
        new, lost = seen[first[seen] == occasion], seen[(last[seen] == occasion) & pooled.lost[seen]]
        counts = np.array([*(tally(alive, own) for own in (seen, new, lost)), tally(dead, dead > NOT_SEEN)])
        skipped = alive == NOT_SAMPLED
        dots = np.bincount(pooled.group[skipped], pooled.count[skipped], shape[0])
        parts: list[tuple[str | None, str | None, Array, float | None]]
        parts = [(None, None, counts.sum(axis=(1, 2)), dots.sum())]
        for at in np.flatnonzero(counts[:, :, : len(study.states)].any(axis=(0, 1))) if has_states else ():
            parts.append((None, study.codes[at], counts[:, :, at].sum(axis=1), None))
        for at in np.flatnonzero(counts.any(axis=(0, 2)) | (dots > 0)) if shape[0] > 1 else ():
            parts.append((study.groups[at], None, counts[:, at].sum(axis=1), dots[at]))
        table += [
            CountRow(
                occasion=occasion + 1,
                time=study.times[occasion],
                group=group,
                stratum=stratum,
                not_sampled=not_sampled,
                **dict(zip(("seen", "new", "lost", "dead"), own.tolist(), strict=True)),
            )
            for group, stratum, own, not_sampled in parts
        ]
    return table


def m_array(pooled: Pooled, most_rows: int) -> list[MArrayRow] | None:
    """Return only the cells that have animals, or None if those are too many."""
    study = pooled.study
    shape = len(study.groups), len(study.codes), 2 * study.occasions + 1, len(study.codes)
    never = (shape[2] - 1) * shape[3]
    # Each animal's next encounter, as its half of an occasion and its state.
    following = np.full(len(pooled.count), never)
    cells: list[tuple[int, ...]] = []
    animals: list[float] = []
    for occasion in reversed(range(study.occasions)):
        alive, dead = pooled.alive[occasion], pooled.dead[occasion]
        died, seen = np.flatnonzero(dead > NOT_SEEN), np.flatnonzero(alive > NOT_SEEN)
        following[died] = (2 * occasion + 1) * shape[3] - 1 + dead[died].astype(np.intp)
        released = seen[~pooled.lost[seen] | (following[seen] != never)]
        if occasion < study.occasions - 1 or pooled.coding == "live-dead":
            origin = pooled.group[released] * shape[1] + alive[released] - 1
            keys, sums = _sums(origin * shape[2] * shape[3] + following[released], pooled.count[released])
            if len(cells) + len(keys) > most_rows:
                return None
            cells += [
                (own[0], occasion, *own[1:]) for own in np.transpose(np.unravel_index(keys, shape)).tolist()
            ]
            animals += sums.tolist()
        following[seen] = 2 * occasion * shape[3] - 1 + alive[seen].astype(np.intp)
    return [
        MArrayRow(
            group=study.groups[group] if shape[0] > 1 else None,
            time=study.times[occasion],
            stratum=study.codes[state],
            next_time=study.times[half // 2] if half < 2 * study.occasions else None,
            next_stratum=study.codes[next_state] if half < 2 * study.occasions else None,
            dead=half % 2 == 1,
            animals=count,
        )
        for (group, occasion, state, half, next_state), count in sorted(zip(cells, animals, strict=True))
    ]
