"""A design in MARK's terms, as PIMs and a design matrix, and the spec that states it in those terms."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from markpy.data.covariates.column import number_text
from markpy.design.design import Design, Real
from markpy.design.formula.expressions import ONE, Call, Constant, Expression, balanced_sum
from markpy.design.parameters import Parameter
from markpy.design.pims import cells_of_pims, pim_row_of_cells
from markpy.models.model import Model
from markpy.results.base import Record, Result, Time
from markpy.results.data_summary import DataSummary
from markpy.spec.schema import TYPE_OPTIONS, Spec

if TYPE_CHECKING:
    import pandas


class Pim(Record):
    """A parameter index matrix, which gives each cell the number of its real parameter, from 1."""

    parameter: str
    group: str | None
    states: list[str]
    """The state, or the origin and the destination, that the PIM is for."""
    session: Time | None = None
    rows: list[list[int]]

    @property
    def qualifier(self) -> str:
        """The states and the session that tell this PIM from the parameter's others in its group."""
        session = "" if self.session is None else f"session {self.session}"
        return f"{' to '.join(self.states)} {session}".strip()


class DesignRow(Record):
    """The row of the design matrix for one real parameter. An entry with covariates in it is text."""

    index: int
    parameter: str
    label: str
    link: str
    fixed: float | None
    entries: list[float | str]


class CompiledDesign(Result):
    """The PIMs and the design matrix of a model, as `design_of` returns them.

    Attributes
    ----------
    matrix : pandas.DataFrame
        The design matrix. Each real parameter has a row, with its `index`, `parameter`, `label`, `link` and
        any `fixed` value, and then a column for each beta. An entry with covariates in it is text.
    matrix_rows : list
        The rows of `matrix`, as objects.
    pims : list
        The parameter index matrices. Each has its `parameter`, `group`, `states` and `session`, and `rows`
        that give the index of each cell's real parameter.
    betas : list of str
        The labels of the betas.
    spec : dict
        A spec of the same model with PIMs and a design matrix instead of formulas. It can be fitted.
    name, type, title, data, warnings, notes, format, version
        As in `Fit`.

    Examples
    --------
    >>> design = markpy.design_of("examples/two_stage.inp", type="cjs", set="Phi=~time")
    >>> design.matrix[["label", *design.betas]]
            label  Phi:(Intercept)  Phi:time2  p:(Intercept)
    0  Phi time 1              1.0        0.0            0.0
    1  Phi time 2              1.0        1.0            0.0
    2           p              0.0        0.0            1.0
    """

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
        """Return the design matrix as a CSV holds it.

        Returns
        -------
        headings : list of str
            The names of the columns, which end with the labels of the betas.
        rows : list of list
            The cells of each row.

        Examples
        --------
        >>> headings, rows = markpy.design_of("examples/two_stage.inp", type="cjs").flat_matrix()
        >>> rows
        [[1, 'Phi', 'Phi', 'logit', None, 1.0, 0.0], [2, 'p', 'p', 'logit', None, 0.0, 1.0]]
        """
        keys = [name for name in DesignRow.model_fields if name != "entries"]
        rows = [[*(getattr(row, key) for key in keys), *row.entries] for row in self.matrix_rows]
        return [*keys, *self.betas], rows

    @property
    def matrix(self) -> "pandas.DataFrame":
        """The design matrix, with a row for each real parameter and a column for each beta."""
        import pandas

        headings, rows = self.flat_matrix()
        return pandas.DataFrame(rows, columns=headings)

    def __repr__(self) -> str:
        return f"<CompiledDesign {self.name!r}: {len(self.matrix_rows)} reals, {len(self.betas)} betas>"


def pims_of(model: Model, design: Design) -> list[Pim]:
    is_grouped = len(model.study.groups) > 1
    return [pim for parameter in model.parameters for pim in _pims(parameter, design, is_grouped)]


def _pims(parameter: Parameter, design: Design, is_grouped: bool) -> Iterator[Pim]:
    for (group, *states), cells in cells_of_pims(parameter).items():
        row_starts = np.flatnonzero(np.diff(pim_row_of_cells(parameter)[cells])) + 1
        rows = np.split(design.real_of_cell[parameter.name][cells] + 1, row_starts)
        sessions = parameter.keys.get("session")
        yield Pim(
            parameter=parameter.name,
            group=group if is_grouped else None,
            states=states[:-1] if sessions else states,
            session=sessions.levels[sessions.codes[cells[0]]] if sessions else None,
            rows=[row.tolist() for row in rows],
        )


def rows_of(design: Design) -> list[DesignRow]:
    """Return the rows of the design matrix, with each entry that involves covariates as an expression."""
    # The matrix is the sum of the layers, each multiplied by its feature. The first feature is the constant.
    features, layers = design.matrix.features, design.matrix.layers
    entries: list[list[float | str]] = layers[0].tolist()
    for real, beta in np.argwhere(layers[1:].any(axis=0)).tolist():
        weights = layers[:, real, beta]
        terms = [_product(weights[layer], features[layer]) for layer in np.flatnonzero(weights)]
        entries[real][beta] = str(balanced_sum(terms))
    return [
        DesignRow(
            index=index,
            parameter=real.parameter,
            label=real.label,
            link=_link(real),
            fixed=real.fixed,
            entries=row,
        )
        for index, (real, row) in enumerate(zip(design.reals, entries, strict=False), 1)
    ]


def _product(weight: float, feature: Expression) -> Expression:
    if feature == ONE:
        return Constant(weight)
    return feature if weight == 1 else Call("product", (Constant(weight), feature))


def _link(real: Real) -> str:
    if real.clogit:
        return f"{real.link}({real.clogit[0]},{real.clogit[1]})"
    return str(real.link) if real.mlogit_set is None else f"{real.link}({real.mlogit_set})"


def entry_text(entry: float | str) -> str:
    return entry if isinstance(entry, str) else number_text(entry)


def as_pim_spec(
    spec: Spec, data: dict[str, Any], design: Design, pims: list[Pim], rows: list[DesignRow]
) -> dict[str, Any]:
    """Return a spec that states the same model with PIMs and a design matrix."""
    subtracted = {
        name: {"subtract": section.subtract} for name, section in spec.parameters.items() if section.subtract
    }
    # A batch file penalises impossible histories, as MARK does. The new spec refuses them, as specs do.
    data = {key: value for key, value in data.items() if (key, value) != ("impossible", "penalise")}
    sections = {
        "type": spec.type,
        "name": design.name,
        "data": data,
        **{key: value for key, value in spec.as_dict().items() if key in TYPE_OPTIONS},
        "parameters": subtracted,
        "pims": _pims_section(pims),
        "design_matrix": [list(map(entry_text, row.entries)) for row in rows],
        "beta_labels": [beta.label for beta in design.betas],
        "real_labels": spec.real_labels,
        "initial": spec.initial,
        "links": _by_index_range([row.link for row in rows]),
        "fixed": _by_index_range([row.fixed for row in rows]),
        "report_at": spec.report_at,
        "profile": spec.as_dict().get("profile"),
        "npar": spec.npar,
    }
    return {key: value for key, value in sections.items() if value or value == 0}


def _pims_section(pims: list[Pim]) -> dict[str, Any]:
    """Nest the PIMs by parameter, group and qualifier, as a spec's `pims` section does."""
    tree: dict[str, Any] = {}
    for pim in pims:
        *path, last = filter(None, (pim.parameter, pim.group, pim.qualifier))
        branch = tree
        for key in path:
            branch = branch.setdefault(key, {})
        branch[last] = pim.rows
    return tree


def _by_index_range(values: list[Any]) -> dict[str, Any]:
    """Key each run of equal values by its indices from 1, as '4' or '7-12'. Runs of None are left out."""
    ranges = {}
    for value, run in groupby(enumerate(values, 1), key=itemgetter(1)):
        indices = [index for index, _ in run]
        if value is not None:
            ranges[f"{indices[0]}-{indices[-1]}" if len(indices) > 1 else str(indices[0])] = value
    return ranges
