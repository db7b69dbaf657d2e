"""A model, a design and the data, as a function of the betas."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from itertools import product

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, differences_at_once, distinct_rows
from markpy.cores import on_cores
from markpy.data.encounters import NOT_SAMPLED, Encounters
from markpy.design.design import Cells, Design
from markpy.design.features import condensed
from markpy.design.inverse import beta_directions
from markpy.errors import DataError, quote
from markpy.estimate.missing_effects import limit_cautions
from markpy.estimate.terms import Term, cheapest_terms, each_history
from markpy.estimate.unseen_term import UnseenTerm
from markpy.models.base import Model, Totals
from markpy.models.batch import Batch, Units, collapsed
from markpy.models.derived import Derived
from markpy.models.footprint import Footprint
from markpy.models.tally import Tally
from markpy.models.unseen import CAUGHT, WithUnseen
from markpy.progress import quietly

_PROBES = 16
# Passes that outgrow the processor's cache gain nothing more.
_PASS_SIZE = 250_000
_COUNTED_AT_ONCE = 1_000_000
# Fixed values can hold one of the model's own limits at exactly 0, and that is not outside it.
_MARGIN = 1e-12


class Likelihood:
    def __init__(
        self, model: Model, design: Design, encounters: Encounters, covariate_means: Array | None = None
    ) -> None:
        """Real values are reported at `covariate_means`, which by default are those of these animals."""
        self._covariate_means = covariate_means
        design = design.for_animals(encounters.animals_by_group)
        self.model, self.design, self.encounters = model, design, encounters
        features = design.features(encounters.covariates)
        for feature, row in np.argwhere(~np.isfinite(features))[:1]:
            raise DataError(
                f"{encounters.place(row)}: {quote(design.matrix.features[feature])} is not a finite number "
                "for this record's covariates."
            )
        self.footprint = footprint = Footprint.of(model, design)
        self.histories, self.history_of_row = collapsed(encounters, model.schedules(encounters), features)
        self.tally = Tally.of(self.histories)
        """What the value and the derived values are summed over."""
        self.work = footprint.numbers_in(len(self.histories.group), len(self.histories.count))
        """The numbers in a pass over every history: a measure of size that is the same everywhere."""
        self.features = features[:, distinct_rows(*features)[0]]
        """(feature, pattern): each distinct pattern among the animals."""
        self.unseen = (
            UnseenTerm.of(model, design, encounters, self.histories, self.typical)
            if isinstance(model, WithUnseen)
            else None
        )

    def over(self, tally: Tally) -> "Likelihood":
        """Return the same, but summed over a tally that stands for the histories."""
        twin = copy.copy(self)
        twin.tally = tally
        for name in ("terms", "points_per_pass", "counted_batches"):
            vars(twin).pop(name, None)
        return twin

    def with_terms(self, terms: list[Term]) -> "Likelihood":
        twin = self.over(self.tally)
        twin.terms = terms
        return twin

    @cached_property
    def with_features_alike(self) -> tuple["Likelihood", Array]:
        """As if every animal had the same covariates; and which history each of `histories` then has."""
        if self.features.shape[1] == 1:
            return self, np.arange(len(self.histories.count))
        encounters = self.encounters
        alike = np.broadcast_to(self.features[:, :1], (len(self.features), len(encounters.count)))
        histories, history = collapsed(encounters, self.model.schedules(encounters), alike)
        return self.over(Tally.of(histories)), history[self.histories.row]

    @cached_property
    def batches(self) -> list[Batch]:
        """The histories, as many at a time as the forward pass can take."""
        spans = self.histories.spans(self.footprint.max_units, self.footprint.max_histories)
        return list(map(self.histories.with_only, spans))

    @cached_property
    def counted_batches(self) -> list[Batch]:
        """The tally, for sums that need a chain for each unit but no pass over the histories."""
        return [part.as_batch() for part in self.tally.in_parts(self.footprint.max_units, _COUNTED_AT_ONCE)]

    @cached_property
    def terms(self) -> list[Term]:
        terms = cheapest_terms(self.model, self.design, self.tally, self.footprint, self.is_constrained)
        return terms + ([Term(self.unseen.log_likelihoods, 0)] if self.unseen else [])

    @property
    def summed_work(self) -> int:
        """Like `work`, but as the terms do it."""
        return sum(term.work for term in self.terms)

    @cached_property
    def points_per_pass(self) -> int:
        return max(_PASS_SIZE // self.summed_work, 1)

    def cells(self, betas: Array, units: Units) -> Cells:
        """For several points, (point, beta), these are the cells of the units repeated that many times."""
        values = self.design.values(betas, units.features)
        return self.model.cells(self.design, values, units.repeated(values.shape[1] // len(units.group)))

    def chance_recorded(self, points: Array, units: Units) -> Array:
        """From (point, beta), with the units repeated for each point."""
        repeated = units.repeated(len(points))
        return self.model.chance_recorded(self.model.chain(self.cells(points, units), repeated), repeated)

    def cautions(self, betas: Array) -> list[str]:
        """The model type's warnings about these estimates."""
        with np.errstate(all="ignore"):
            own = self.model.cautions(self.cells(betas, self.typical), self.encounters)
        own += limit_cautions(self.model, self.design, betas, self.encounters)
        return own + (self.unseen.cautions if self.unseen else [])

    def cells_at(self, values: Array, units: Units) -> Cells:
        """With the same real values in every unit, whatever its covariates."""
        return self.model.cells(self.design, np.repeat(values[:, None], len(units.group), axis=1), units)

    @property
    def _is_large(self) -> bool:
        return self.points_per_pass == 1

    def log_chances(self, betas: Array, batch: Batch) -> Array:
        with np.errstate(all="ignore"):
            return self.model.log_chances(self.cells(betas, batch), batch)

    def value(self, betas: Array) -> float:
        """Return -ln L, which is infinite where the data are impossible."""
        with np.errstate(all="ignore"):
            total = -sum(on_cores(lambda term: float(term.total(betas[None])[0]), self.terms, self._is_large))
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
        size = self.points_per_pass
        passes = list(product([slice(at, at + size) for at in range(0, len(points), size)], self.terms))
        with np.errstate(all="ignore"):
            found = on_cores(lambda own: own[1].with_gradients(points[own[0]]), passes, self._is_large)
            for (some, _), (total, gradient) in zip(passes, found, strict=True):
                count_done(some.start)
                totals[some] -= total
                gradients[some] -= gradient
        is_finite = np.isfinite(totals) & np.isfinite(gradients).all(axis=1)
        return np.where(is_finite, totals, math.inf), np.where(is_finite[:, None], gradients, 0.0)

    def scores(self, betas: Array, directions: Array, batch: Batch) -> Array:
        """(history, direction): the slopes of each history's log-probability."""

        def each(points: Array) -> Array:
            size = max(_PASS_SIZE // self.footprint.numbers_in(len(batch.group), len(batch.count)), 1)
            return np.concatenate(
                [
                    each_history(
                        self.model, self.design, self.model.log_chances, batch, points[at : at + size]
                    )
                    for at in range(0, len(points), size)
                ]
            )

        with np.errstate(all="ignore"):
            return differences_at_once(each, betas, directions)

    @property
    def is_constrained(self) -> bool:
        """Whether some betas give values that are not probabilities."""
        return self.model.has_limits or any(len(reals) for reals in self.design.limits)

    def slack(self, betas: Array) -> Array:
        """Return how far inside each limit the nearest animal is; negative outside."""
        if not self.is_constrained:
            return np.empty(0)
        own = [anp.min(self.model_slack(betas), axis=1)] if self.model.has_limits else []
        return anp.concatenate([self.design.slack(betas, self.features), *own])

    def model_slack(self, betas: Array) -> Array:
        """(limit, unit), with the units repeated for each of several points."""
        return self.model.slack(self.cells(betas, self._kinds_of_animal)) + _MARGIN

    @cached_property
    def _kinds_of_animal(self) -> Units:
        group, features = self.encounters.group, self.design.features(self.encounters.covariates)
        first, _ = distinct_rows(group, *features)
        return Units(group[first], features[:, first], self.typical.schedule[:, group[first]])

    def feasible_value(self, betas: Array, trespass: float = 1e-9) -> float:
        """Like `value`, but also infinite where a probability is further than `trespass` outside 0 to 1."""
        return self.value(betas) if np.all(self.slack(betas) > -trespass) else math.inf

    def derived(
        self,
        betas: Array,
        adjust: Callable[[Array], Array] = lambda values: values,
        as_expected: bool = False,
    ) -> list[Derived]:
        """`adjust` may change the real values, (real, unit), on their way to the model.

        Far from the optimum, f0 and the number really caught don't go together. `as_expected` uses the number
        that these betas expect instead.
        """

        def cells(units: Units) -> Cells:
            return self.model.cells(self.design, adjust(self.design.values(betas, units.features)), units)

        def totals_of(batch: Batch) -> Totals:
            return self.model.totals(cells(batch), batch)

        totals: Totals = {}
        with np.errstate(all="ignore"):
            for own in on_cores(
                totals_of, self.counted_batches if self.model.has_totals else [], self._is_large
            ):
                totals = {name: totals.get(name, 0.0) + total for name, total in own.items()}
            if as_expected and self.unseen:
                totals[CAUGHT] = self.unseen.expected_caught(betas)
            typical = cells(self.typical)
            return self.model.derived(typical, totals | self.model.totals_of_groups(typical, self.typical))

    @cached_property
    def typical(self) -> Units:
        """A unit for each group: of the first cohort, at the covariate means if the model allows those."""
        skipped = self.encounters.skipped
        features = self.mean_features if np.isfinite(self.mean_features).all() else self.probes[:, :1]
        schedules = np.where(skipped, np.int8(NOT_SAMPLED), self.model.planned_schedules()[0, 0])
        return Units(np.arange(len(skipped)), np.tile(features, len(skipped)), schedules.T)

    @cached_property
    def mean_features(self) -> Array:
        """(feature, 1): at the covariate means, where real values are reported."""
        means = self.encounters.covariate_means if self._covariate_means is None else self._covariate_means
        return self.design.features(means[None])

    @cached_property
    def probes(self) -> Array:
        """(feature, probe): a few animals that span the range of every feature."""
        ranks = np.linspace(0, self.features.shape[1] - 1, _PROBES).astype(np.intp)
        return self.features[:, np.unique(np.argsort(self.features, axis=1, kind="stable")[:, ranks])]

    def probed_values(self, betas: Array) -> Array:
        """(real, probe): effective values. For several points, the probes are repeated."""
        return self.design.to_effective(self.design.values(betas, self.probes))

    @cached_property
    def scaling(self) -> tuple[Array, Array]:
        """The directions that move the reals, and those that don't."""
        return beta_directions(self.design, self.features)

    @cached_property
    def link_effects(self) -> Array:
        """(row, beta): each beta's effect on the link scale, as root mean squares over the animals."""
        return condensed(self.design.unitless_layers, self.features)

    @cached_property
    def edge(self) -> float:
        return boundary_width(self.encounters.count.sum())


def boundary_width(animals: float) -> float:
    """A probability this near 0 or 1 is on the boundary: the data could not tell it from there."""
    return float(np.clip(0.1 / animals, 1e-8, 1e-5))
