"""What every kind of file is read into: rows of animals, with named columns that have no role yet."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from markpy.arrays import Array
from markpy.errors import DataError, listing, quote
from markpy.limits import MAX_DATA_CELLS

Coding = Literal["single", "live-dead", "counts", "nest", "measures"]
Layout = Literal["inp", "histories", "occasions", "captures", "nests", "measures"]

TEXT = np.dtypes.StringDType()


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


@dataclass
class Remarks:
    """What readers have to say, gathered as they go."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    """How each of the file's columns was read."""


@dataclass(frozen=True)
class Records:
    where: str
    """Begins a place, as in 'fish.inp, line'."""
    layout: Layout
    count: int
    """How many records or rows the file has."""
    histories: Array
    """(row, character), in ASCII; or numbers, where there are `responses`."""
    frequency: Array
    """Never 0."""
    columns: list[Column]
    lines: Array
    labels: Array
    groups: tuple[str, ...] | None = None
    """The grouping columns, where the file settles them."""
    times: tuple[float, ...] | None = None
    coding: Coding | None = None
    responses: tuple[str, ...] = ()
    trials: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        return f"{self.where} {self.lines[row]}"

    def history(self, row: int) -> str:
        return self.histories[row].tobytes().decode()


def characters_per_occasion(coding: Coding) -> int:
    return 2 if coding in ("live-dead", "counts") else 1


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def formula_name(heading: str) -> str:
    """'Wing length (mm)' becomes Wing_length_mm."""
    name = re.sub(r"[^\w.]+", "_", heading).strip("_.")
    return name if re.match(r"[^\W\d]", name) else f"X{name}"


def folded(name: str) -> str:
    """Headings match whatever their case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    candidates = list(names)
    for form in (str, formula_name, folded):
        if found := [name for name in candidates if form(name) == form(wanted)]:
            return found[0] if len(found) == 1 else None
    return None


def numbered_after(stem: str, names: Iterable[str]) -> list[str]:
    """Find the columns of a covariate that varies in time: w2015 and w2016, or w_1."""
    return [own for own in names if re.fullmatch(rf"{re.escape(stem)}[_.]?\d[\d.]*", own, re.IGNORECASE)]


def require_room(rows: int, columns: int, what: str, place: str) -> None:
    if rows * columns > MAX_DATA_CELLS:
        raise DataError(
            f"{place}: {rows:,} rows by {columns:,} {what} is over the limit of {MAX_DATA_CELLS:,}."
        )
