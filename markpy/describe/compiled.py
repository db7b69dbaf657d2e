"""A design as MARK would show it: PIMs and a design matrix."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from markpy.data.column import number_text
from markpy.design.design import Design, Real
from markpy.design.expressions import ONE, Call, Constant, Expression, balanced_sum
from markpy.design.parameters import Parameter
from markpy.design.pims import cells_of_pims, rows_of_cells
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.records import Record, Result, Time
from markpy.models.base import Model

if TYPE_CHECKING:
    import pandas


class Pim(Record):
    parameter: str
    group: str | None
    states: list[str]
    """The state, or the origin and the destination, that the PIM is for."""
    session: Time | None = None
    rows: list[list[int]]

    @property
    def qualifier(self) -> str:
        return " to ".join(self.states) if self.session is None else f"session {self.session}"


class DesignRow(Record):
    index: int
    parameter: str
    label: str
    link: str
    fixed: float | None
    entries: list[float | str]


class CompiledDesign(Result):
    """`spec` is the same model with PIMs, ready to fit. `matrix` is a DataFrame."""

    format: Literal["markpy-design"] = "markpy-design"
    version: Literal[1] = 1
    name: str
    type: str
    title: str
    data: DataSummary
    pims: list[Pim]
    betas: list[str]
    matrix_rows: list[DesignRow] = Field(alias="matrix")
    spec: dict[str, Any]
    warnings: list[str]
    notes: list[str]

    def flat_matrix(self) -> tuple[list[str], list[list[Any]]]:
        """The headings and the rows, with a column for each beta."""
        keys = [name for name in DesignRow.model_fields if name != "entries"]
        rows = [[*(getattr(row, key) for key in keys), *row.entries] for row in self.matrix_rows]
        return [*keys, *self.betas], rows

    @property
    def matrix(self) -> "pandas.DataFrame":
        import pandas

        headings, rows = self.flat_matrix()
        return pandas.DataFrame(rows, columns=headings)

    def __repr__(self) -> str:
        return f"<CompiledDesign {self.name!r}: {len(self.matrix_rows)} reals, {len(self.betas)} betas>"


def pims_of(model: Model, design: Design) -> list[Pim]:
    return [pim for own in model.parameters for pim in _pims(own, design, len(model.study.groups) > 1)]


def _pims(parameter: Parameter, design: Design, is_grouped: bool) -> Iterator[Pim]:
    for (group, *states), cells in cells_of_pims(parameter).items():
        ends = np.flatnonzero(np.diff(rows_of_cells(parameter)[cells])) + 1
        rows = np.split(design.real_of_cell[parameter.name][cells] + 1, ends)
        sessions = parameter.keys.get("session")
        yield Pim(
            parameter=parameter.name,
            group=group if is_grouped else None,
            states=[] if sessions else states,
            session=sessions.levels[sessions.codes[cells[0]]] if sessions else None,
            rows=[row.tolist() for row in rows],
        )


def rows_of(design: Design) -> list[DesignRow]:
    features, layers = design.matrix.features, design.matrix.layers
    entries: list[list[float | str]] = layers[0].tolist()
    for real, beta in np.argwhere(layers[1:].any(axis=0)).tolist():
        weights = layers[:, real, beta]
        entries[real][beta] = str(
            balanced_sum([_times(weights[at], features[at]) for at in weights.nonzero()[0]])
        )
    return [
        DesignRow(
            index=at,
            parameter=real.parameter,
            label=real.label,
            link=_link(real),
            fixed=real.fixed,
            entries=own,
        )
        for at, (real, own) in enumerate(zip(design.reals, entries, strict=False), 1)
    ]


def _times(weight: float, feature: Expression) -> Expression:
    if feature == ONE:
        return Constant(weight)
    return feature if weight == 1 else Call("product", (Constant(weight), feature))


def _link(real: Real) -> str:
    return str(real.link) if real.mlogit_set is None else f"{real.link}({real.mlogit_set})"


def entry_text(entry: float | str) -> str:
    return entry if isinstance(entry, str) else number_text(entry)
