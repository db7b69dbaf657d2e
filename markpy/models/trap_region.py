"""The region around some traps as a grid of cells, and the chance of a history of captures from each cell."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from autograd.extend import defvjp_argnums, primitive

from markpy.arrays import Array
from markpy.limits import MAX_TRAP_CELL_PAIRS
from markpy.spec.schema import Spec
from markpy.spec.traps import TrapsSection

# Keeps a miss possible where a trap that is certain to catch stands at a cell's centre.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Region:
    traps: Array
    """(trap, 2)"""
    centres: Array
    """(cell, 2)"""
    area: float
    side: float
    """Of a cell, the longer way."""
    squares: Array
    """The distinct squared distances, of which a regular array has few."""
    square_of_pair: Array
    """(trap, cell)"""

    @classmethod
    def of(cls, section: TrapsSection, spec: Spec) -> "Region":
        traps = np.array(list(section.places.values()), dtype=float)
        corner, extent = traps.min(axis=0) - section.buffer, np.ptp(traps, axis=0) + 2 * section.buffer
        counts = np.ceil(extent / (section.cell or _default_side(traps, section.buffer)) - 1e-9)
        if counts.prod() * len(traps) > MAX_TRAP_CELL_PAIRS:
            raise spec.error(
                ("traps", "cell"),
                f"{counts.prod():,.0f} cells by {len(traps):,} traps is over the limit of "
                f"{MAX_TRAP_CELL_PAIRS:,}. Give a larger 'cell'.",
            )
        sides = extent / counts
        centres = corner + sides * (np.indices(counts.astype(np.intp)).reshape(2, -1).T + 0.5)
        in_cells = np.sum((traps[:, None] - centres) ** 2, axis=2) / sides.prod()
        squares, pair = np.unique(in_cells.round(9), return_inverse=True)
        return cls(
            traps, centres, extent.prod(), sides.max(), squares * sides.prod(), pair.reshape(in_cells.shape)
        )

    def chances(self, peak: Array, sigma: Array, cell: Array) -> Array:
        """(trap, animal), for animals with their own parameters and cells."""
        return peak * np.exp(-self.squares[self.square_of_pair[:, cell]] / (2 * sigma**2 + 1e-200))

    def log_chances(self, peak: Array, sigma: Array, counts: Array, unit: Array, effort: Array) -> Array:
        """From each unit's parameters and (trap, history), to (cell, history), less the binomial constants.

        `effort` is the number of occasions on which each trap was set. autograd can differentiate this.
        """
        return _log_chances(peak, sigma, self, counts, unit, effort, [])


def _default_side(traps: Array, buffer: float) -> float:
    """A sixth of the buffer or less, and a whole part of the usual spacing, so that distances repeat."""
    gaps = np.linalg.norm(traps[:, None] - traps, axis=2)
    nearest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    spacing = float(np.median(nearest))
    return spacing / math.ceil(6 * spacing / buffer - 1e-9) if buffer / 6 < spacing < math.inf else buffer / 6


@primitive
def _log_chances(
    peak: Array, sigma: Array, region: Region, counts: Array, unit: Array, effort: Array, kept: list[Any]
) -> Array:
    logs = np.empty((len(region.centres), len(unit)))
    for own in np.unique(unit):
        rows, exponents = np.flatnonzero(unit == own), -region.squares / (2 * sigma[own] ** 2)
        chances = peak[own] * np.exp(exponents) * (1 - _ROUNDING)
        missed, traps = np.log1p(-chances), np.flatnonzero(counts[:, rows].any(axis=1))
        caught = counts[traps][:, rows]
        logits = (np.log(peak[own]) + exponents - missed).take(region.square_of_pair[traps])
        logs[:, rows] = logits.T @ caught + (effort @ missed.take(region.square_of_pair))[:, None]
        kept.append((own, rows, traps, caught, chances))
    return logs


def _adjoint(
    argnums: tuple[int, ...], _result: Array, args: tuple[Any, ...], _kwargs: dict[str, Any]
) -> Callable[[Array], list[Array]]:
    peak, sigma, region, _, _, effort, kept = args
    pairs, size = region.square_of_pair, len(region.squares)

    def pull_back(weight: Array) -> list[Array]:
        gradient = np.zeros((2, len(peak)))
        for own, rows, traps, caught, chances in kept:
            hits = np.bincount(pairs[traps].ravel(), (caught @ weight[:, rows].T).ravel(), size)
            trials = np.bincount(pairs.ravel(), np.outer(effort, weight[:, rows].sum(axis=1)).ravel(), size)
            by_log_chance = (hits - trials * chances) / (1 - chances)
            gradient[:, own] = (
                by_log_chance.sum() / peak[own],
                by_log_chance @ region.squares / sigma[own] ** 3,
            )
        return [gradient[argnum] for argnum in argnums]

    return pull_back


defvjp_argnums(_log_chances, _adjoint)
