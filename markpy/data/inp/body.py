"""The data of an .inp file, before its numbers are told apart."""

from dataclasses import dataclass

from markpy.arrays import Array
from markpy.data.records import Coding


@dataclass(frozen=True)
class Body:
    records: int
    histories: Array
    """(row, character), in ASCII."""
    numbers: Array
    """(row, column): a frequency for each group, and then the covariates."""
    lines: Array
    labels: Array
    groups: int | None = None
    """Only the block forms say how many there are."""
    coding: Coding | None = None
