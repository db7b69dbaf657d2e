"""A covariate or a grouping factor, with a value for each record."""

from dataclasses import dataclass, replace

import numpy as np

from markpy.arrays import Array
from markpy.errors import listing, quote


@dataclass(frozen=True)
class Column:
    name: str
    values: Array
    """Numbers, or positions in `levels`. NaN where there is neither."""
    levels: tuple[str, ...] | None = None
    fault: str | None = None
    """Why no model can use the column, beginning with the place."""
    cells: Array | None = None
    """A faulty column's text, which a conversion keeps."""
    can_group: bool = True
    """Whether, if it is text, it may make groups without being asked to."""
    is_by_occasion: bool = False
    """Whether its only fault is that it changes, and it would be spread over the occasions if a formula used it."""

    def take(self, rows: Array) -> "Column":
        return replace(self, values=self.values[rows], cells=None if self.cells is None else self.cells[rows])

    def checked(self, where: str, lines: Array) -> "Column":
        """Make a fault of any missing value."""
        missing = np.flatnonzero(np.isnan(self.values))
        if self.fault or not len(missing):
            return self
        fault = (
            f"{where} {listing(lines[missing], 5)}: {quote(self.name)} is missing. "
            "Fill it in, or delete those animals."
        )
        return replace(self, fault=fault)

    def as_factor(self) -> "Column":
        if self.levels is not None or self.fault:
            return self
        numbers, codes = np.unique(self.values, return_inverse=True)
        return Column(self.name, codes.astype(float), tuple(map(number_text, numbers.tolist())))


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")
