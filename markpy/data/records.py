"""What every kind of file is read into: rows of animals, with named columns that have no role yet."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column
from markpy.errors import DataError
from markpy.limits import MAX_COLUMNS, MAX_DATA_CELLS

Coding = Literal["single", "live-dead", "counts", "nest", "measures"]
Layout = Literal["inp", "histories", "occasions", "captures", "nests", "checks", "fates", "measures"]
Subject = Literal["animals", "sites", "fates"]
"""Marked animals that may be missed, sites that are surveyed, or nests and animals whose fates are known."""

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Needs:
    """What a model type asks of its data. By default there is no type, and the data decide."""

    coding: Coding | None = None
    states: tuple[str, ...] = ()
    subject: Subject | None = None
    has_sessions: bool = False

    @property
    def takes_counts(self) -> bool:
        """Whether a count can only mean a detection."""
        return self.subject == "sites" and len(self.states) == 1

    def accepts(self, kind: str | None) -> bool:
        """Whether cells that are 'binary', 'counts' or 'states' can be its detections."""
        is_single_state = len(self.states) == 1
        return (
            kind == "binary"
            or (kind is not None and not is_single_state)
            or (kind == "counts" and self.takes_counts)
        )


NO_MODEL = Needs()


@dataclass
class Remarks:
    """What readers have to say, gathered as they go."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    """How each of the file's columns was read."""
    read_as: str = ""
    """The layout in a line, for the heading of every result."""
    kept: str = ""
    """What the row filter kept, once it has been applied."""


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

    def checked(self) -> "Records":
        """Note where each column has missing values."""
        return replace(self, columns=[own.checked(self.where, self.lines) for own in self.columns])

    def history(self, row: int) -> str:
        return self.histories[row].tobytes().decode()


def characters_per_occasion(coding: Coding) -> int:
    return 2 if coding in ("live-dead", "counts") else 1


def formula_name(heading: str) -> str:
    """'Wing length (mm)' becomes Wing_length_mm."""
    name = re.sub(r"[^\w.]+", "_", heading).strip("_.")
    return name if re.match(r"[^\W\d]", name) else f"X{name}"


@lru_cache(maxsize=MAX_COLUMNS)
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
    return [own for own in names if re.fullmatch(rf"{re.escape(stem)}[_.]?\d[\d._]*", own, re.IGNORECASE)]


def require_room(rows: int, columns: int, what: str, place: str) -> None:
    if rows * columns > MAX_DATA_CELLS:
        raise DataError(
            f"{place}: {rows:,} rows by {columns:,} {what} is over the limit of {MAX_DATA_CELLS:,}."
        )
