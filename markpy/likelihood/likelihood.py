"""The likelihood of a model, a design and the data, as a function of the betas.

A small model costs hardly more at many sets of betas than at one, so most methods take several at once. Each
set is a *point*, and an array of them is (point, beta).
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from itertools import product

import autograd.numpy as anp
import numpy as np

from markpy.data.encounters import NOT_SAMPLED, Encounters
from markpy.design.design import Cells, Design
from markpy.design.inverse import beta_directions
from markpy.design.matrix import gram_factor
from markpy.errors import DataError, quote
from markpy.likelihood.memory import ArraySizes
from markpy.likelihood.missing_effects import constraint_warnings
from markpy.likelihood.never_caught import NeverCaughtTerm
from markpy.likelihood.summation import Term, cheapest_terms, each_history
from markpy.likelihood.weighted_histories import WeightedHistories
from markpy.models.derived.derivation import CAUGHT, Derived, Totals
from markpy.models.model import Model
from markpy.models.patterns import HistoryBatch, Patterns, collapsed
from markpy.numerics.arrays import Array, batched_central_differences, distinct_rows
from markpy.numerics.threads import on_cores
from markpy.progress import quietly

_REPRESENTATIVES = 16
# In array elements. Adding points to a pass gains nothing once it outgrows the processor's cache.
_PASS_SIZE = 250_000
_COUNTED_AT_ONCE = 1_000_000
# Fixed values can hold one of the model's own constraints at exactly 0, and that doesn't violate it.
_MARGIN = 1e-12


class Likelihood:
    def __init__(
        self, model: Model, design: Design, encounters: Encounters, covariate_means: Array | None = None
    ) -> None:
        """Unless the spec gives others, values are reported at `covariate_means`, or else at the data's."""
        self._covariate_means = covariate_means
        design = design.for_animals(encounters.animals_by_group)
        self.model, self.design, self.encounters = model, design, encounters
        features = design.features(encounters.covariates)
        for feature, row in np.argwhere(~np.isfinite(features))[:1]:
            raise DataError(
                f"{encounters.place(row)}: {quote(design.matrix.features[feature])} is not a finite number "
                "for this record's covariates."
            )
        self.array_sizes = ArraySizes.of(model, design)
        self.histories, self.history_of_row = collapsed(encounters, model.schedules(encounters), features)
        self.weighted = WeightedHistories.of(self.histories)
        """What the log-likelihood and the derived values are summed over."""
        self.work = self.array_sizes.numbers_in(len(self.histories.group), len(self.histories.count))
        """The array elements in a forward pass over every history, which is the same on any computer."""
        self.features = features[:, distinct_rows(*features)[0]]
        """(feature, combination): each distinct combination among the animals."""
        self.uncaught = NeverCaughtTerm.of(model, design, encounters, self.histories, self.typical)

    # The log-likelihood and its derivatives.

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
        """Return -ln L and its gradient at each point. The gradient is 0 where the value is infinite."""
        totals, gradients = np.zeros(len(points)), np.zeros(points.shape)
        if self.design.is_constant.all():
            return totals + self.value(points[0]), gradients

        def evaluate(one_pass: tuple[slice, Term]) -> tuple[Array, Array]:
            span, term = one_pass
            return term.with_gradients(points[span])

        size = self.points_per_pass
        spans = [slice(start, start + size) for start in range(0, len(points), size)]
        passes = list(product(spans, self.terms))
        with np.errstate(all="ignore"):
            results = on_cores(evaluate, passes, self._is_large)
            for (span, _), (total, gradient) in zip(passes, results, strict=True):
                count_done(span.start)
                totals[span] -= total
                gradients[span] -= gradient
        is_finite = np.isfinite(totals) & np.isfinite(gradients).all(axis=1)
        return np.where(is_finite, totals, math.inf), np.where(is_finite[:, None], gradients, 0.0)

    def log_probabilities(self, betas: Array, batch: HistoryBatch) -> Array:
        with np.errstate(all="ignore"):
            return self.model.log_probabilities(self.cells(betas, batch), batch)

    def scores(self, betas: Array, directions: Array, batch: HistoryBatch) -> Array:
        """Return (history, direction): the derivatives of each history's log-probability."""
        model, size = self.model, self.array_sizes.numbers_in(len(batch.group), len(batch.count))
        at_once = max(_PASS_SIZE // size, 1)

        def log_probabilities(points: Array) -> Array:
            runs = np.split(points, range(at_once, len(points), at_once))
            return np.concatenate(
                [each_history(model, self.design, model.log_probabilities, batch, run) for run in runs]
            )

        with np.errstate(all="ignore"):
            return batched_central_differences(log_probabilities, betas, directions)

    # How the sum is divided up.

    @cached_property
    def terms(self) -> list[Term]:
        terms = cheapest_terms(self.model, self.design, self.weighted, self.array_sizes, self.is_constrained)
        return [*terms, Term(self.uncaught.log_likelihoods, 0)] if self.uncaught else terms

    @property
    def summed_work(self) -> int:
        """Like `work`, but with the shortcuts that the terms take."""
        return sum(term.work for term in self.terms)

    @cached_property
    def points_per_pass(self) -> int:
        return max(_PASS_SIZE // self.summed_work, 1)

    @property
    def _is_large(self) -> bool:
        return self.points_per_pass == 1

    @cached_property
    def batches(self) -> list[HistoryBatch]:
        """The histories, as many at a time as the forward algorithm can take."""
        spans = self.histories.spans(self.array_sizes.max_patterns, self.array_sizes.max_histories)
        return list(map(self.histories.with_only, spans))

    @cached_property
    def counted_batches(self) -> list[HistoryBatch]:
        """The weighted histories, for sums that need an HMM for each pattern but no forward pass."""
        parts = self.weighted.in_parts(self.array_sizes.max_patterns, _COUNTED_AT_ONCE)
        return [part.as_batch() for part in parts]

    def over(self, weighted: WeightedHistories) -> "Likelihood":
        """Return a copy that is summed over these weighted histories."""
        other = copy.copy(self)
        other.weighted = weighted
        for cached in ("terms", "points_per_pass", "counted_batches"):
            vars(other).pop(cached, None)
        return other

    def with_terms(self, terms: list[Term]) -> "Likelihood":
        other = self.over(self.weighted)
        other.terms = terms
        return other

    @cached_property
    def with_features_alike(self) -> tuple["Likelihood", Array]:
        """The likelihood if all the animals had the same covariates, and each history's index in it.

        Histories that differ only in their covariates become one, and so share an index.
        """
        if self.features.shape[1] == 1:
            return self, np.arange(len(self.histories.count))
        encounters = self.encounters
        alike = np.broadcast_to(self.features[:, :1], (len(self.features), len(encounters.count)))
        histories, history_of_row = collapsed(encounters, self.model.schedules(encounters), alike)
        return self.over(WeightedHistories.of(histories)), history_of_row[self.histories.row]

    # The model at given betas.

    def cells(self, betas: Array, patterns: Patterns) -> Cells:
        """Given several points, return the cells of the patterns repeated that many times."""
        values = self.design.values(betas, patterns.features)
        return self.model.cells(
            self.design, values, patterns.repeated(values.shape[1] // len(patterns.group))
        )

    def cells_at(self, values: Array, patterns: Patterns) -> Cells:
        """Give every pattern the same real values, whatever its covariates."""
        by_pattern = np.repeat(values[:, None], len(patterns.group), axis=1)
        return self.model.cells(self.design, by_pattern, patterns)

    def inclusion_probability(self, points: Array, patterns: Patterns) -> Array:
        """Return p* for the patterns, repeated for each point."""
        return self.model.p_star(self.cells(points, patterns), patterns.repeated(len(points)))

    def derived(
        self,
        betas: Array,
        adjust: Callable[[Array], Array] = lambda values: values,
        as_expected: bool = False,
    ) -> list[Derived]:
        """Return the derived values. `adjust` may first change the real values, (real, pattern).

        Far from the optimum, f0 and the number really caught don't go together. `as_expected` then uses the
        number that these betas expect to be caught.
        """
        model, derivation = self.model, self.model.type.derived

        def cells(patterns: Patterns) -> Cells:
            return model.cells(self.design, adjust(self.design.values(betas, patterns.features)), patterns)

        totals: Totals = {}
        batches = self.counted_batches if model.has_totals else []
        with np.errstate(all="ignore"):
            for of_batch in on_cores(
                lambda batch: model.totals(cells(batch), batch), batches, self._is_large
            ):
                totals = {name: totals.get(name, 0.0) + total for name, total in of_batch.items()}
            if as_expected and self.uncaught:
                totals[CAUGHT] = self.uncaught.expected_caught(betas)
            at_means = cells(self.typical)
            totals |= derivation.totals_of_groups(model, at_means, self.typical)
            return derivation.values(model, at_means, totals)

    def warnings(self, betas: Array) -> list[str]:
        """Return the model's warnings about these estimates."""
        with np.errstate(all="ignore"):
            warnings = self.model.warnings(self.cells(betas, self.typical), self.encounters)
        warnings += constraint_warnings(self.model, self.design, betas, self.encounters)
        return warnings + (self.uncaught.warnings if self.uncaught else [])

    # Constraints, for links that can leave 0 to 1 and for parts that have their own.

    @property
    def is_constrained(self) -> bool:
        return self.model.has_constraints or any(len(reals) for reals in self.design.limits)

    def slack(self, betas: Array) -> Array:
        """Return each constraint's least slack over the animals, which is negative if it is violated."""
        if not self.is_constrained:
            return np.empty(0)
        of_model = [anp.min(self.model_slack(betas), axis=1)] if self.model.has_constraints else []
        return anp.concatenate([self.design.slack(betas, self.features), *of_model])

    def model_slack(self, betas: Array) -> Array:
        """Return (constraint, pattern), with the patterns repeated for each of several points."""
        return self.model.slack(self.cells(betas, self._patterns_by_covariates)) + _MARGIN

    @cached_property
    def _patterns_by_covariates(self) -> Patterns:
        group, features = self.encounters.group, self.design.features(self.encounters.covariates)
        first, _ = distinct_rows(group, *features)
        return Patterns(group[first], features[:, first], self.typical.schedule[:, group[first]])

    def feasible_value(self, betas: Array, tolerance: float = 1e-9) -> float:
        """Like `value`, but also infinite where a constraint is violated by more than `tolerance`."""
        return self.value(betas) if np.all(self.slack(betas) > -tolerance) else math.inf

    # The covariate values at which the real parameters are reported and judged.

    @cached_property
    def reported_features(self) -> Array:
        """(feature, 1): at the spec's `report_at`, and the means of any other covariates."""
        means = self.encounters.covariate_means if self._covariate_means is None else self._covariate_means
        values = dict(zip(self.design.covariates, means, strict=True)) | self.model.spec.report_at
        return self.design.features(np.array([[values[name] for name in self.design.covariates]]))

    @cached_property
    def typical(self) -> Patterns:
        """A pattern for each group: of the first cohort, and at `reported_features` if those are finite."""
        skipped = self.encounters.skipped
        features = (
            self.reported_features
            if np.isfinite(self.reported_features).all()
            else self.representative_features[:, :1]
        )
        schedules = np.where(skipped, np.int8(NOT_SAMPLED), self.model.planned_schedules()[0, 0])
        return Patterns(np.arange(len(skipped)), np.tile(features, len(skipped)), schedules.T)

    @cached_property
    def representative_features(self) -> Array:
        """(feature, animal): a few animals that between them span the range of every feature."""
        ranks = np.linspace(0, self.features.shape[1] - 1, _REPRESENTATIVES).astype(np.intp)
        return self.features[:, np.unique(np.argsort(self.features, axis=1, kind="stable")[:, ranks])]

    def representative_values(self, betas: Array) -> Array:
        """Return (real, animal): those animals' values on the effective scale, repeated for each point."""
        return self.design.to_effective(self.design.values(betas, self.representative_features))

    @cached_property
    def beta_directions(self) -> tuple[Array, Array]:
        """The directions in the space of the betas that move the real parameters, and those that don't."""
        return beta_directions(self.design, self.features)

    @cached_property
    def link_effects(self) -> Array:
        """(row, beta): each beta's effect on the link scale, as root mean squares over the animals."""
        return gram_factor(self.design.unitless_layers, self.features)

    @cached_property
    def boundary_width(self) -> float:
        return boundary_width(self.encounters.count.sum())


def boundary_width(animals: float) -> float:
    """Return how near 0 or 1 a probability must be for so many animals not to tell it from the boundary."""
    return float(np.clip(0.1 / animals, 1e-8, 1e-5))
