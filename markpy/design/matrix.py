"""Design matrices, and `Rows`, the form that formulas and PIMs both compile to.

A feature is a function of the individual covariates, such as 1, mass or log(mass). A design matrix is kept as
a sum of numeric layers, each times one feature, so that no array has both an animal and a beta axis.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from markpy.design.formula.expressions import ONE, Expression, evaluate
from markpy.design.labels import describe
from markpy.design.parameters import Parameter
from markpy.errors import SpecError
from markpy.limits import MAX_DESIGN_ENTRIES
from markpy.numerics.arrays import Array


class DesignTooLarge(ValueError):
    """A design is over a limit. The caller turns this into a SpecError that gives the place."""


@dataclass(frozen=True)
class FactoredMatrix:
    """A design matrix as a sum of numeric layers, each times a function of the individual covariates."""

    features: tuple[Expression, ...]
    """The function that multiplies each layer. The first is the constant 1."""
    layers: Array
    """(feature, row, beta)"""

    @classmethod
    def from_entries(
        cls, entries: Sequence[tuple[Expression, int | slice, int, Array | float]], rows: int, betas: int
    ) -> "FactoredMatrix":
        """Build a matrix from its non-zero entries, each of them (feature, rows, beta, coefficients)."""
        layer = _layer_numbers(entry[0] for entry in entries)
        layers = _zeros(len(layer), rows, betas)
        for feature, row, beta, coefficient in entries:
            layers[layer[feature], row, beta] = coefficient
        return cls(tuple(layer), layers)

    @classmethod
    def block_diagonal(cls, blocks: Sequence["FactoredMatrix"]) -> "FactoredMatrix":
        layer = _layer_numbers(feature for block in blocks for feature in block.features)
        layers = _zeros(len(layer), *np.sum([block.layers.shape[1:] for block in blocks], axis=0).tolist())
        row = beta = 0
        for block in blocks:
            _, rows, betas = block.layers.shape
            block_layers = [layer[feature] for feature in block.features]
            layers[block_layers, row : row + rows, beta : beta + betas] = block.layers
            row, beta = row + rows, beta + betas
        return cls(tuple(layer), layers)

    def take(self, rows: Array | slice = slice(None), betas: Array | slice = slice(None)) -> "FactoredMatrix":
        """Select rows and betas, and drop the features that none of them uses."""
        layers = self.layers[:, rows][:, :, betas]
        used = [index for index, layer in enumerate(layers) if index == 0 or layer.any()]
        return FactoredMatrix(tuple(self.features[index] for index in used), layers[used])


def _zeros(features: int, rows: int, betas: int) -> Array:
    if features * rows * betas > MAX_DESIGN_ENTRIES:
        raise DesignTooLarge(
            f"the design has {rows:,} rows, {betas:,} betas and {features - 1:,} functions of covariates. "
            f"The limit on their product is {MAX_DESIGN_ENTRIES:,}."
        )
    return np.zeros((features, rows, betas))


def _layer_numbers(features: Iterable[Expression]) -> dict[Expression, int]:
    return {feature: index for index, feature in enumerate(dict.fromkeys((ONE, *features)))}


def feature_values(features: Sequence[Expression], names: Sequence[str], covariates: Array) -> Array:
    """Evaluate the features on covariates, (animal, covariate), and return (feature, animal)."""
    columns = dict(zip(names, covariates.T, strict=True))
    return np.array([np.broadcast_to(evaluate(feature, columns), len(covariates)) for feature in features])


def gram_factor(matrix: Array, features: Array) -> Array:
    """Return a small matrix with the same cross-products as the design matrices of all the animals, stacked.

    `matrix` is (feature, row, beta) and `features` is (feature, animal). The cross-products are divided by
    the number of animals. The result serves in place of the full matrix for finding its rank and singular
    vectors.
    """
    finite = features[:, np.isfinite(features).all(axis=0)]
    r = np.linalg.qr(finite.T / np.sqrt(max(finite.shape[1], 1)), mode="r")
    return np.tensordot(r, matrix, axes=1).reshape(len(r) * matrix.shape[1], matrix.shape[2])


@dataclass(frozen=True)
class Row:
    """What a row of the design matrix has besides its entries."""

    link: str
    mlogit_set: int | None = None
    """The j of MARK's mlogit(j). Without it, an mlogit row joins the set that its cells belong to."""
    clogit: tuple[int, int] | None = None
    """The two numbers of MARK's clogit(set,order)."""
    fixed: float | None = None
    fixed_at: str = ""
    """The place in the spec that fixes it, for messages."""
    label: str = field(default="", compare=False)
    """If this is empty, a label is made from the cells."""


@dataclass(frozen=True)
class Beta:
    """A column of the design matrix."""

    label: str = ""
    """If this is empty, a label is made from the reals that the beta acts on."""
    parameter: str | None = None
    effect: str | None = None
    """The random effect that this is a level of, such as 'S|time'."""


@dataclass(frozen=True)
class Rows:
    """The rows of a design matrix, and which cells each one fills."""

    rows: list[Row]
    matrix: FactoredMatrix
    of_cell: dict[str, Array]
    """For each parameter, each cell's row: -1 where the cell is subtracted."""
    betas: list[Beta]
    name: str
    """The model's name, where the spec gives none."""
    notes: list[str]
    numbered_by_user: bool
    """Whether the rows are the indices of PIMs, so that each must stay one real, in this order."""


def clogit_sets(rows: Sequence[Row]) -> list[list[int]]:
    """Return the positions in `rows` of each clogit set's members, in their order."""
    sets: dict[int, list[int]] = {}
    for (name, _), index in sorted((row.clogit, index) for index, row in enumerate(rows) if row.clogit):
        sets.setdefault(name, []).append(index)
    return list(sets.values())


def fixed_per_cell(rows: Sequence[Row], of_cell: Array) -> Array:
    """Return each cell's fixed value, or NaN."""
    return np.array([*(np.nan if row.fixed is None else row.fixed for row in rows), np.nan])[of_cell]


def free_mass(parameter: Parameter, fixed: Array) -> Array:
    """Return 1 minus the fixed values, for each set that sums to 1.

    The result is rounded, so that 0.7 + 0.2 + 0.1 leaves exactly 0.
    """
    return (1 - np.nansum(fixed[parameter.sets], axis=1)).round(12)


def forced_to_zero(parameter: Parameter, fixed: Array, place: str) -> Array:
    """Return the free cells that must be 0 because the fixed cells of their set sum to 1."""
    mass = free_mass(parameter, fixed)
    for overfull in np.flatnonzero(mass < 0)[:1]:
        cells = parameter.sets[overfull]
        label, _ = describe(parameter, cells[~np.isnan(fixed[cells])])
        raise SpecError(
            f"{place}: the fixed values of {label} sum to {1 - mass[overfull]:g}, but can't exceed 1."
        )
    cells = parameter.sets[mass == 0].ravel()
    return cells[np.isnan(fixed[cells]) & ~parameter.subtracted[cells]]
