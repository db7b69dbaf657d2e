"""The form that formulas and PIMs both compile to: design rows, and the row of each cell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from markpy.arrays import Array
from markpy.design.expressions import ONE, Expression
from markpy.design.labels import describe
from markpy.design.parameters import Parameter
from markpy.errors import SpecError
from markpy.limits import MAX_DESIGN_ENTRIES


class DesignTooLarge(ValueError):
    """The caller knows the spec, and adds its place."""


def _zeros(features: int, rows: int, betas: int) -> Array:
    if features * rows * betas > MAX_DESIGN_ENTRIES:
        raise DesignTooLarge(
            f"the design has {rows:,} rows, {betas:,} betas and {features - 1:,} functions of covariates. "
            f"The limit on their product is {MAX_DESIGN_ENTRIES:,}."
        )
    return np.zeros((features, rows, betas))


@dataclass(frozen=True)
class FactoredMatrix:
    """A design matrix as a sum of numeric layers, each times a function of the individual covariates."""

    features: tuple[Expression, ...]
    """The first is the constant 1."""
    layers: Array
    """(feature, row, beta)"""

    @classmethod
    def from_entries(
        cls, entries: Sequence[tuple[Expression, int | slice, int, Array | float]], rows: int, betas: int
    ) -> "FactoredMatrix":
        """Each entry is (feature, rows, beta, coefficients)."""
        layer = _numbered(entry[0] for entry in entries)
        layers = _zeros(len(layer), rows, betas)
        for feature, row, beta, coefficient in entries:
            layers[layer[feature], row, beta] = coefficient
        return cls(tuple(layer), layers)

    @classmethod
    def block_diagonal(cls, blocks: Sequence["FactoredMatrix"]) -> "FactoredMatrix":
        layer = _numbered(feature for block in blocks for feature in block.features)
        layers = _zeros(len(layer), *np.sum([block.layers.shape[1:] for block in blocks], axis=0).tolist())
        row = beta = 0
        for block in blocks:
            _, rows, betas = block.layers.shape
            own = [layer[feature] for feature in block.features]
            layers[own, row : row + rows, beta : beta + betas] = block.layers
            row, beta = row + rows, beta + betas
        return cls(tuple(layer), layers)

    def take(self, rows: Array | slice = slice(None), betas: Array | slice = slice(None)) -> "FactoredMatrix":
        """Select rows and betas, and drop the features that none of them uses."""
        layers = self.layers[:, rows][:, :, betas]
        used = [index for index, layer in enumerate(layers) if index == 0 or layer.any()]
        return FactoredMatrix(tuple(self.features[index] for index in used), layers[used])


def _numbered(features: Iterable[Expression]) -> dict[Expression, int]:
    return {feature: index for index, feature in enumerate(dict.fromkeys((ONE, *features)))}


@dataclass(frozen=True)
class Row:
    link: str
    mlogit_set: int | None = None
    """MARK's mlogit(j). Without it, an mlogit row joins the set that its cells belong to."""
    fixed: float | None = None
    fixed_at: str = ""
    """Where the spec fixes it."""
    label: str = field(default="", compare=False)
    """Left empty, it is made from the cells."""


@dataclass(frozen=True)
class Beta:
    label: str = ""
    """Left empty, it is made from the reals that the beta acts on."""
    parameter: str | None = None
    effect: str | None = None
    """The random effect that this is a level of, such as 'S|time'."""


@dataclass(frozen=True)
class Rows:
    rows: list[Row]
    matrix: FactoredMatrix
    of_cell: dict[str, Array]
    """For each parameter, each cell's row: -1 where the cell is subtracted."""
    betas: list[Beta]
    name: str
    notes: list[str]
    numbered_by_user: bool
    """Whether each row must stay one real parameter, in this order."""


def fixed_per_cell(rows: Sequence[Row], of_cell: Array) -> Array:
    """Return each cell's fixed value, or NaN."""
    return np.array([*(np.nan if row.fixed is None else row.fixed for row in rows), np.nan])[of_cell]


def free_mass(parameter: Parameter, fixed: Array) -> Array:
    """Return what the fixed cells leave of each set. Rounded, so that 0.7 + 0.2 + 0.1 leaves nothing."""
    return (1 - np.nansum(fixed[parameter.sets], axis=1)).round(12)


def squeezed_out(parameter: Parameter, fixed: Array, place: str) -> Array:
    """Return the free cells that must be 0 because the fixed cells of their set sum to 1."""
    left = free_mass(parameter, fixed)
    for overfull in np.flatnonzero(left < 0)[:1]:
        cells = parameter.sets[overfull]
        label, _ = describe(parameter, cells[~np.isnan(fixed[cells])])
        raise SpecError(
            f"{place}: the fixed values of {label} sum to {1 - left[overfull]:g}, but can't exceed 1."
        )
    cells = parameter.sets[left == 0].ravel()
    return cells[np.isnan(fixed[cells]) & ~parameter.subtracted[cells]]
