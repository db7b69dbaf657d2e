"""A model, a design and the data, as a function of the betas."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import product

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from markpy.arrays import Array, differences_at_once, distinct_rows
from markpy.data.encounters import Encounters
from markpy.design.design import Cells, Design
from markpy.design.features import condensed
from markpy.design.inverse import beta_directions
from markpy.errors import DataError, quote
from markpy.models.base import Derived, Footprint, Model
from markpy.models.batch import Batch, make_batches
from markpy.progress import quietly

_PROBES = 16
# Passes that outgrow the processor's cache gain nothing more.
_PASS_SIZE = 250_000


class Likelihood:
    def __init__(self, model: Model, design: Design, encounters: Encounters) -> None:
        self.model, self.design, self.encounters = model, design, encounters
        features = design.features(encounters.covariates)
        for feature, row in np.argwhere(~np.isfinite(features))[:1]:
            raise DataError(
                f"{encounters.place(row)}: {quote(design.matrix.features[feature])} is not a finite number "
                "for this record's covariates."
            )
        footprint = Footprint.of(model, design)
        self.batches = make_batches(encounters, features, footprint.max_units, footprint.max_histories)
        self.work = sum(map(footprint.numbers_in, self.batches))
        """How many numbers one evaluation works through: a measure of time that is the same everywhere."""
        self.points_per_pass = max(_PASS_SIZE // self.work, 1)
        self.features = features[:, distinct_rows(*features)[0]]
        """(feature, pattern): each distinct pattern among the animals."""

    def cells(self, betas: Array, batch: Batch) -> Cells:
        """For several points, (point, beta), these are the cells of the batch repeated that many times."""
        values = self.design.values(betas, batch.features)
        return self.design.cells(values, np.tile(batch.group, values.shape[1] // len(batch.group)))

    def log_likelihoods(self, points: Array, batch: Batch) -> Array:
        """From (point, beta) to (point, history)."""
        each = self.model.log_likelihoods(self.cells(points, batch), batch.repeated(len(points)))
        return anp.reshape(each, (len(points), -1))

    def value(self, betas: Array) -> float:
        """Return -ln L, which is infinite where the data are impossible."""
        with np.errstate(all="ignore"):
            total = -sum(
                float(self.log_likelihoods(betas[None], batch)[0] @ batch.count) for batch in self.batches
            )
        return total if math.isfinite(total) else math.inf

    def value_and_gradient(self, betas: Array) -> tuple[float, Array]:
        [value], [gradient] = self.values_and_gradients(betas[None])
        return float(value), gradient

    def values_and_gradients(
        self, points: Array, count_done: Callable[[int], None] = quietly
    ) -> tuple[Array, Array]:
        """For each row of (point, beta). The gradient is 0 where the value is infinite."""
        totals, gradients = np.zeros(len(points)), np.zeros(points.shape)
        if self.design.is_constant.all():
            return totals + self.value(points[0]), gradients
        with np.errstate(all="ignore"):
            for start, batch in product(range(0, len(points), self.points_per_pass), self.batches):
                count_done(start)
                own = slice(start, start + self.points_per_pass)
                pull_back, each = make_vjp(self.log_likelihoods)(points[own], batch)
                totals[own] -= each @ batch.count
                gradients[own] -= pull_back(np.tile(batch.count, (len(each), 1)))
        is_finite = np.isfinite(totals) & np.isfinite(gradients).all(axis=1)
        return np.where(is_finite, totals, math.inf), np.where(is_finite[:, None], gradients, 0.0)

    def scores(self, betas: Array, directions: Array, batch: Batch) -> Array:
        """(history, direction): the slopes of each history's log-likelihood."""

        def each(points: Array) -> Array:
            size = self.points_per_pass
            return np.concatenate(
                [self.log_likelihoods(points[at : at + size], batch) for at in range(0, len(points), size)]
            )

        with np.errstate(all="ignore"):
            return differences_at_once(each, betas, directions)

    @property
    def is_constrained(self) -> bool:
        """Whether some betas give values that are not probabilities."""
        return any(len(reals) for reals in self.design.limits)

    def slack(self, betas: Array) -> Array:
        return self.design.slack(betas, self.features) if self.is_constrained else np.empty(0)

    def feasible_value(self, betas: Array, trespass: float = 1e-9) -> float:
        """Like `value`, but also infinite where a probability is further than `trespass` outside 0 to 1."""
        return self.value(betas) if np.all(self.slack(betas) > -trespass) else math.inf

    def derived(
        self, betas: Array, adjust: Callable[[Array], Array] = lambda values: values
    ) -> list[Derived]:
        """`adjust` may change the real values, (real, unit), on their way to the model."""
        totals: dict[str, Array] = {}
        with np.errstate(all="ignore"):
            for batch in self.batches:
                cells = self.design.cells(adjust(self.design.values(betas, batch.features)), batch.group)
                for name, total in self.model.totals(cells, batch).items():
                    totals[name] = totals.get(name, 0.0) + total
            return self.model.derived(totals)

    @cached_property
    def mean_features(self) -> Array:
        """(feature, 1): at the covariate means, where real values are reported."""
        return self.design.features(self.encounters.covariate_means[None])

    @cached_property
    def probes(self) -> Array:
        """(feature, probe): a few animals that span the range of every feature."""
        ranks = np.linspace(0, self.features.shape[1] - 1, _PROBES).astype(np.intp)
        return self.features[:, np.unique(np.argsort(self.features, axis=1, kind="stable")[:, ranks])]

    def probed_values(self, betas: Array) -> Array:
        """(real, probe): effective values."""
        return self.design.to_effective(self.design.values(betas, self.probes))

    @cached_property
    def scaling(self) -> tuple[Array, Array]:
        """The directions that move the reals, and those that don't."""
        return beta_directions(self.design, self.features)

    @cached_property
    def link_effects(self) -> Array:
        """(row, beta): each beta's effect on the link scale, as root mean squares over the animals."""
        return condensed(self.design.matrix.layers, self.features)

    @cached_property
    def edge(self) -> float:
        return boundary_width(self.encounters.count.sum())


def boundary_width(animals: float) -> float:
    """A probability this near 0 or 1 is on the boundary: the data could not tell it from there."""
    return float(np.clip(0.1 / animals, 1e-8, 1e-5))
