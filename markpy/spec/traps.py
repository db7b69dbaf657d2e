"""The `traps` section of a spec: where the traps are, and the region around them."""

from typing import Annotated

from pydantic import Field, model_validator

from markpy.limits import MAX_NUMBER, MAX_TRAPS
from markpy.sections import Section

_Length = Annotated[float, Field(ge=1e-9, le=MAX_NUMBER)]
_Point = Annotated[
    list[Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]], Field(min_length=2, max_length=2)
]


class TrapGrid(Section):
    columns: int = Field(ge=1)
    rows: int = Field(ge=1)
    spacing: _Length


class TrapsSection(Section):
    csv: str | None = Field(default=None, description="A table with the columns trap, x and y.")
    at: Annotated[dict[str, _Point], Field(min_length=1, max_length=MAX_TRAPS)] | None = Field(
        default=None, description="Each trap's [x, y]."
    )
    grid: TrapGrid | None = Field(default=None, description="Traps numbered from 1, a row at a time.")
    buffer: _Length = Field(description="How far the region reaches beyond the outermost traps.")
    cell: _Length | None = Field(default=None, description="The side of the cells that it is summed over.")

    @model_validator(mode="after")
    def _one_layout(self) -> "TrapsSection":
        # A table is read into `at`, so that a saved fit doesn't need it.
        if bool(self.csv or self.at) == bool(self.grid):
            raise ValueError("give one of 'csv', 'at' and 'grid'.")
        if self.grid and self.grid.columns * self.grid.rows > MAX_TRAPS:
            raise ValueError(f"the limit is {MAX_TRAPS:,} traps.")
        return self

    @property
    def places(self) -> dict[str, list[float]]:
        if not (grid := self.grid):
            return self.at or {}
        return {
            str(trap + 1): [trap % grid.columns * grid.spacing, trap // grid.columns * grid.spacing]
            for trap in range(grid.columns * grid.rows)
        }
