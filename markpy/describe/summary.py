"""What a data file holds. docs/data.md describes each field."""

from typing import TYPE_CHECKING

from pydantic import Field

from markpy.data.account import HOW_READ
from markpy.data.reading import Reading
from markpy.data.records import Layout
from markpy.describe.counts import CountRow, MArrayRow, Pooled, counts_by_occasion, m_array
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.records import Record, Result, frame

if TYPE_CHECKING:
    import pandas

_MOST_M_ARRAY_ROWS = 100_000


class ColumnRow(Record):
    column: str
    read_as: str


class Summary(DataSummary, Result):
    """A fit's `data`, and more. `columns`, `counts` and `marray` are DataFrames."""

    layout: Layout
    records: int
    history_length: int
    column_rows: list[ColumnRow] = Field(alias="columns")
    count_rows: list[CountRow] = Field(alias="counts")
    marray_rows: list[MArrayRow] = Field(alias="marray")
    warnings: list[str]
    notes: list[str]

    @property
    def columns(self) -> "pandas.DataFrame":
        return frame(self.column_rows, ColumnRow)

    @property
    def counts(self) -> "pandas.DataFrame":
        return frame(self.count_rows, CountRow)

    @property
    def marray(self) -> "pandas.DataFrame":
        return frame(self.marray_rows, MArrayRow)

    def __repr__(self) -> str:
        return f"<Summary of {self.source!r}: {self.animals:.10g} animals, {self.occasions} occasions>"


def summarise(reading: Reading) -> Summary:
    encounters = reading.encounters
    counts: list[CountRow] = []
    releases: list[MArrayRow] | None = []
    if reading.coding != "measures":
        pooled = Pooled.of(encounters, reading.coding)
        counts = counts_by_occasion(pooled)
        if reading.coding in ("single", "live-dead"):
            releases = m_array(pooled.by_session(), _MOST_M_ARRAY_ROWS)
    too_large = f"The m-array is left out, as it has animals in over {_MOST_M_ARRAY_ROWS:,} cells."
    return Summary(
        **dict(DataSummary.of(encounters)),
        layout=reading.layout,
        records=reading.records,
        history_length=encounters.symbols.shape[1],
        columns=[ColumnRow(column=name, read_as=role) for name, role in reading.roles.items()],
        counts=counts,
        marray=releases or [],
        warnings=list(encounters.warnings),
        notes=[
            *(own for own in encounters.notes if not own.startswith(HOW_READ)),
            *[too_large] * (releases is None),
        ],
    )
