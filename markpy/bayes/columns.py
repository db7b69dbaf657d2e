"""Every reported value as a column of draws, with its keys and whether the data can tell it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from markpy.arrays import Array, central_differences
from markpy.bayes.census import in_runs
from markpy.bayes.nuts import Chains
from markpy.bayes.prior import Prior
from markpy.design.inverse import beta_directions
from markpy.estimate.confounding import model_ridges
from markpy.estimate.curvature import LEAK
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.starts import arbitrary_point
from markpy.models.derived import Derived


@dataclass(frozen=True)
class Column:
    table: Literal["beta", "sd", "real", "derived"]
    variable: str
    """Its name in the saved draws."""
    label: str
    keys: dict[str, Any]
    draws: Array
    """(chain, draw)"""
    is_confounded: bool = False
    is_abundance: bool = False

    @property
    def varies(self) -> bool:
        """By more than rounding."""
        return bool(np.isfinite(self.draws).all() and np.ptp(self.draws) > 1e-12 * np.abs(self.draws).max())


@dataclass(frozen=True)
class Ridges:
    """The directions in the fixed effects that no data of this kind could see, at a point of no symmetry."""

    likelihood: Likelihood
    point: Array
    directions: Array
    is_redundant: Array
    """Marks the betas that others can stand in for, without changing any real value."""

    @classmethod
    def of(cls, likelihood: Likelihood, prior: Prior) -> "Ridges":
        # Any point will do, so this needs no seed of the user's.
        rng, is_fixed = np.random.default_rng(0), np.count_nonzero(prior.to_betas, axis=1) > 0
        point = arbitrary_point(likelihood, rng)
        directions, inert = beta_directions(likelihood.design, likelihood.features, is_fixed)
        is_redundant = is_fixed & (np.linalg.norm(inert, axis=1) > LEAK)
        return cls(likelihood, point, model_ridges(likelihood, point, directions, rng), is_redundant)

    def move(self, function: Callable[[Array], Array]) -> Array:
        with np.errstate(all="ignore"):
            drift = np.linalg.norm(central_differences(function, self.point, self.directions), axis=1)
            return drift > 1e-6 * np.maximum(np.abs(function(self.point)), 1e-2)

    def move_betas(self) -> Array:
        size = np.linalg.norm(self.likelihood.scaling[0], axis=1)
        return self.is_redundant | (np.linalg.norm(self.directions, axis=1) > LEAK * size)


def columns_of(likelihood: Likelihood, prior: Prior, chains: Chains, derived: list[Derived]) -> list[Column]:
    design, ridges = likelihood.design, Ridges.of(likelihood, prior)
    betas = zip(design.betas, np.moveaxis(chains.betas, 2, 0), ridges.move_betas().tolist(), strict=True)
    sds = zip(design.random_effects, np.moveaxis(chains.sds, 2, 0), strict=True)
    return [
        *(Column("beta", "beta", own.label, {"label": own.label}, *rest) for own, *rest in betas),
        *(Column("sd", "sd", f"sd({effect})", {"label": effect}, draws) for effect, draws in sds),
        *_reals(likelihood, chains.betas, ridges),
        *_derived(likelihood, derived, chains.betas.shape[:2], ridges),
    ]


def _reals(likelihood: Likelihood, betas: Array, ridges: Ridges) -> Iterator[Column]:
    design = likelihood.design

    def values_at(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return design.within_range(design.values(points, likelihood.mean_features))

    values = np.hstack(list(map(values_at, in_runs(np.concatenate(betas), len(design.reals)))))
    shown = (values + design.offsets[:, None]).reshape(len(values), *betas.shape[:2])
    moved = ridges.move(lambda point: values_at(point)[:, 0]).tolist()
    for real, draws, is_moved in zip(design.reals, shown, moved, strict=True):
        if not real.trivial:
            keys = {"parameter": real.parameter, "label": real.label, "subtracted": real.link is None}
            yield Column("real", real.parameter, real.label, keys | real.keys, draws, is_moved)


def _derived(
    likelihood: Likelihood, tables: list[Derived], shape: tuple[int, ...], ridges: Ridges
) -> Iterator[Column]:
    if not tables:
        return
    groups, expected = likelihood.model.study.groups, likelihood.derived(ridges.point)
    flat = ridges.move(
        lambda point: np.concatenate(
            [own.estimate.ravel() for own in likelihood.derived(point, as_expected=True)]
        )
    )
    parts = np.split(flat, np.cumsum([own.estimate.size for own in expected])[:-1])
    moved = {own.quantity: part.tolist() for own, part in zip(expected, parts, strict=True)}
    for table in tables:
        name = table.quantity
        variable = f"{name}_derived" if name in likelihood.design.real_of_cell else name
        draws = table.estimate.reshape(len(table.estimate), -1).T.reshape(-1, *shape)
        for keys, own, is_moved in zip(
            table.keys(groups), draws, moved[table.expected_as or name], strict=True
        ):
            label = " ".join(
                [name, *(f"{axis} {level}" for axis, level in keys.items() if level is not None)]
            )
            is_abundance = table.interval == "abundance"
            yield Column("derived", variable, label, {"quantity": name} | keys, own, is_moved, is_abundance)
