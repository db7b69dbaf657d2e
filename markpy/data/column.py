"""A covariate or a grouping factor, with a value for each record."""

from dataclasses import dataclass, replace

import numpy as np

from markpy.arrays import Array
from markpy.errors import listing, quote


@dataclass(frozen=True)
class Gaps:
    """Where a column's values are missing."""

    where: str
    """Begins a place, as in 'fish.csv, line'. A joined column's is in its own table."""
    lines: Array
    is_missing: Array

    def take(self, rows: Array) -> "Gaps":
        return Gaps(self.where, self.lines[rows], self.is_missing[rows])

    @property
    def place(self) -> str:
        return f"{self.where} {listing(np.unique(self.lines[self.is_missing]), 5)}"


@dataclass(frozen=True)
class Column:
    name: str
    values: Array
    """Numbers, or positions in `levels`. NaN where there is neither."""
    levels: tuple[str, ...] | None = None
    fault: str | None = None
    """Why the column can't be used as it stands, beginning with the place."""
    cells: Array | None = None
    """A faulty column's text, which a conversion keeps."""
    can_group: bool = True
    """Whether, if it is text, it may make groups without being asked to."""
    is_by_occasion: bool = False
    """Whether its only fault is that it changes, and it would be spread over the occasions if a formula used it."""
    gaps: Gaps | None = None
    """Given if the only fault is missing values, which a covariate may have where no model needs them."""

    @property
    def is_empty(self) -> bool:
        return self.gaps is not None and bool(self.gaps.is_missing.all())

    def take(self, rows: Array) -> "Column":
        cells = None if self.cells is None else self.cells[rows]
        return replace(self, values=self.values[rows], cells=cells, gaps=self.gaps and self.gaps.take(rows))

    def checked(self, where: str, lines: Array) -> "Column":
        """Make a fault of any missing value."""
        gaps = Gaps(where, lines, np.isnan(self.values))
        if self.fault or not gaps.is_missing.any():
            return self
        return replace(self, fault=f"{gaps.place}: {quote(self.name)} is missing. Fill it in.", gaps=gaps)

    def as_factor(self) -> "Column":
        if self.levels is not None or (self.fault and not self.gaps):
            return self
        is_missing = np.isnan(self.values)
        numbers = np.unique(self.values[~is_missing])
        codes = np.where(is_missing, np.nan, np.searchsorted(numbers, self.values))
        return replace(self, values=codes, levels=tuple(map(number_text, numbers.tolist())))


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")
