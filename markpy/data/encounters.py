"""Records read against a study: one row for each history in each group."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from markpy.arrays import Array, distinct_codes, distinct_rows
from markpy.data.column import Gaps, number_text
from markpy.data.study import Study
from markpy.errors import quote

NOT_SAMPLED = -1
NOT_SEEN = 0
"""The study's codes follow, from 1."""


@dataclass(frozen=True)
class Encounters:
    source: str
    where: str
    """Begins a place, as in 'fish.inp, line'."""
    study: Study
    symbols: Array
    """(row, occasion): bytes, or numbers where the study has responses."""
    group: Array
    count: Array
    """Animals in each row: positive, and possibly fractional."""
    lost: Array
    """Whether the row's animals were lost at their last capture."""
    covariates: Array
    """(row, covariate), with placeholders where `is_missing`."""
    lines: Array
    labels: Array
    """The id of each row's animal, or ''."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    read_as: str = ""
    """The file's layout, in a line."""
    gaps: dict[str, Gaps] = field(default_factory=dict)
    """For each of the study's columns that has missing values."""

    def subset(self, rows: Array) -> "Encounters":
        names = ("symbols", "group", "count", "lost", "covariates", "lines", "labels")
        gaps = {name: gaps.take(rows) for name, gaps in self.gaps.items()}
        return replace(self, gaps=gaps, **{name: getattr(self, name)[rows] for name in names})

    def without_incomplete(self, needed: Collection[str]) -> "Encounters":
        """Drop the columns with missing values, but for those `needed`. Another file's fit may lack them."""
        study, dropped = self.study, self.gaps.keys() - set(needed)
        kept = [name for name in study.covariates if study.indicators.get(name, name) not in dropped]
        categories = {name: levels for name, levels in study.categories.items() if name not in dropped}
        return (
            replace(
                self,
                study=replace(study, covariates=tuple(kept), categories=categories),
                covariates=self.covariates[:, [name in kept for name in study.covariates]],
                gaps={name: gaps for name, gaps in self.gaps.items() if name not in dropped},
            )
            if dropped
            else self
        )

    def place(self, row: int) -> str:
        return f"{self.where} {self.lines[row]}" + (
            f" ({quote(self.labels[row])})" if self.labels[row] else ""
        )

    def history(self, row: int) -> str:
        return spell(self.symbols[[row]], self.study)[0]

    @cached_property
    def gone(self) -> Array:
        """(row, occasion): the occasions after a loss on capture."""
        return self.lost[:, None] & after_last_capture(self.symbols)

    @cached_property
    def skipped(self) -> Array:
        """(group, occasion): where every animal of the group that could be sampled has a dot."""
        dots = self.symbols == NOT_SAMPLED
        members = [self.group == group for group in range(len(self.study.groups))]
        return np.array([dots[rows].any(axis=0) & (dots | self.gone)[rows].all(axis=0) for rows in members])

    @cached_property
    def sampled(self) -> Array:
        """(row, occasion): where the animal could have been found. After a loss, its group decides."""
        return np.where(self.gone, ~self.skipped[self.group], self.symbols != NOT_SAMPLED)

    @cached_property
    def animals_by_group(self) -> Array:
        return np.bincount(self.group, self.count, len(self.study.groups))

    @cached_property
    def has_whole_animals(self) -> bool:
        return not np.any(self.count % 1)

    @cached_property
    def is_missing(self) -> Array:
        """(row, covariate)"""
        is_missing = np.zeros(self.covariates.shape, dtype=bool)
        for index, name in enumerate(self.study.covariates):
            if gaps := self.gaps.get(self.study.indicators.get(name, name)):
                is_missing[:, index] = gaps.is_missing
        return is_missing

    def existing_values(self, covariate: int) -> tuple[Array, Array]:
        """Return them with their frequencies. An occasion that has none takes those of all the others."""
        study, columns = self.study, [covariate]
        if self.is_missing[:, covariate].all():
            columns = list(map(study.covariates.index, study.at_every_occasion(study.covariates[covariate])))
        exists = ~self.is_missing[:, columns]
        # If the only records with values were left out, the placeholders are those values.
        exists |= not exists.any()
        return self.covariates[:, columns][exists], self.count[np.nonzero(exists)[0]]

    @cached_property
    def _incomplete(self) -> list[int]:
        return np.flatnonzero(self.is_missing.any(axis=0)).tolist() if self.gaps else []

    @cached_property
    def covariate_means(self) -> Array:
        """Of the values that exist, weighted by frequency and pooled over the groups, as in MARK."""
        means: Array = self.count @ self.covariates / self.count.sum()
        for covariate in self._incomplete:
            values, counts = self.existing_values(covariate)
            means[covariate] = counts @ values / counts.sum()
        return means

    @cached_property
    def covariate_ranges(self) -> dict[str, tuple[float, float]]:
        columns = list(self.covariates.T)
        for covariate in self._incomplete:
            columns[covariate] = self.existing_values(covariate)[0]
        named = zip(self.study.covariates, columns, strict=True)
        return {name: (column.min(), column.max()) for name, column in named}

    @cached_property
    def distinct_histories(self) -> tuple[Array, Array]:
        """A row of each history, in alphabetical order, and each row's place in that order."""
        return distinct_codes(to_characters(self.symbols, self.study))

    def traits(self, with_covariates: bool = True) -> list[Array]:
        """Columns that tell the rows apart, whatever the order of the records, states or columns."""
        kind = (self.distinct_histories[1] * len(self.study.groups) + self.group) * 2 + self.lost
        values = np.where(self.is_missing, np.inf, self.covariates) if self.gaps else self.covariates
        columns = dict(zip(self.study.covariates, values.T, strict=True))
        return [kind, *(columns[name] for name in in_common_order(self.covariate_ranges) if with_covariates)]

    def fingerprint(self, with_covariates: bool = True) -> str:
        """A digest of the animals, however they are ordered or pooled."""
        examples, traits = self.distinct_histories[0], self.traits(with_covariates)
        first, rank = distinct_rows(*traits)
        digest = hashlib.sha256(repr((self.symbols.shape[1], len(examples), len(self.study.groups))).encode())
        digest.update(to_characters(self.symbols.take(examples, axis=0), self.study).tobytes())
        for column in (
            *(column[first] for column in traits),
            np.bincount(rank, self.count).round(8),
        ):
            digest.update((column + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def in_common_order(ranges: dict[str, tuple[float, float]]) -> list[str]:
    """Order covariates by their values first, since two files of one study may order or name them apart."""
    return sorted(ranges, key=lambda name: (*ranges[name][::-1], name.lower()))


def first_capture(symbols: Array) -> Array:
    return np.argmax(symbols > NOT_SEEN, axis=1)


def after_last_capture(symbols: Array) -> Array:
    return ~np.logical_or.accumulate(symbols[:, ::-1] > NOT_SEEN, axis=1)[:, ::-1]


def death_faults(symbols: Array) -> list[tuple[Array, str]]:
    """Mark the live-dead histories that can't happen, in each of two ways."""
    is_set = symbols > NOT_SEEN
    has_died = np.logical_or.accumulate(is_set & (np.arange(is_set.shape[1]) % 2 == 1), axis=1)
    return [
        (is_set.argmax(axis=1) % 2 == 1, "is dead before release"),
        (np.asarray(np.any(is_set[:, 1:] & has_died[:, :-1], axis=1)), "is seen after death"),
    ]


def _alphabets(study: Study) -> tuple[bytes, bytes]:
    """The characters of a history, and their symbols."""
    symbols = np.arange(NOT_SAMPLED, len(study.codes) + 1, dtype=np.int8)
    return "".join((".", "0", *study.codes)).encode(), symbols.tobytes()


def to_symbols(characters: Array, study: Study) -> Array:
    table = bytes.maketrans(*_alphabets(study))
    return np.frombuffer(characters.tobytes().translate(table), np.int8).reshape(characters.shape)


def to_characters(symbols: Array, study: Study) -> Array:
    if study.responses:
        return symbols
    table = bytes.maketrans(*reversed(_alphabets(study)))
    content = symbols.astype(np.int8, copy=False).tobytes()
    return np.frombuffer(content.translate(table), np.uint8).reshape(symbols.shape)


def spell(symbols: Array, study: Study) -> list[str]:
    if study.responses:
        words = {NOT_SAMPLED: "."} if study.trials else {}
        return [" ".join(words.get(own) or number_text(own) for own in row) for row in symbols.tolist()]
    return [row.tobytes().decode() for row in to_characters(symbols, study)]
