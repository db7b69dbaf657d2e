"""The log-likelihood of a tally as a sum of terms of bounded size, by whichever method is least work."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from markpy.arrays import Array, distinct_rows
from markpy.data.encounters import NOT_SEEN
from markpy.design.design import Cells, Design
from markpy.hmm.detection import chance_of_detection, chances_of_sighting
from markpy.hmm.segment_sums import OneClass, SeveralClasses, summed_logs
from markpy.hmm.segments import cut, segment_probabilities
from markpy.models.base import Model
from markpy.models.batch import Batch, units_of
from markpy.models.footprint import Footprint
from markpy.models.tally import Tally

# Segments are not rescaled at each step, so a longer one could underflow.
_LONGEST_SPLIT = 100


class Term(NamedTuple):
    total: Callable[[Array], Array]
    """From (point, beta) to (point,), in autograd.numpy."""
    work: int
    """For each point."""

    def with_gradients(self, points: Array) -> tuple[Array, Array]:
        pull_back, totals = make_vjp(self.total)(points)
        return totals, pull_back(np.ones(len(points)))


def cheapest_terms(
    model: Model, design: Design, tally: Tally, footprint: Footprint, is_constrained: bool
) -> list[Term]:
    # Logs lose the slope of a class whose chance a limit holds at 0.
    can_split = model.splits_at_sightings and not (is_constrained and footprint.classes > 1)
    if can_split and model.study.history_length <= _LONGEST_SPLIT:
        split = footprint.of_segments(model.study)
        whole, patterns = _work(tally, footprint), len(distinct_rows(*tally.histories.features)[0])
        if split.numbers_in(patterns, 0) * len(tally.weights) < whole:
            pooled = pool(model, design, tally)
            if _work(pooled.tally, split) < whole:
                return segment_terms(model, design, pooled, split)
    return history_terms(model, design, tally, footprint)


def _work(tally: Tally, footprint: Footprint) -> int:
    return len(tally.weights) * footprint.numbers_in(len(tally.histories.group), len(tally.histories.count))


def history_terms(model: Model, design: Design, tally: Tally, footprint: Footprint) -> list[Term]:
    """By the forward pass over each history."""

    def total(batch: Batch, points: Array) -> Array:
        return anp.dot(each_history(model, design, model.log_likelihoods, batch, points), batch.count)

    batches = [part.as_batch() for part in tally.in_parts(footprint.max_units, footprint.max_histories)]
    return [
        Term(partial(total, own), footprint.numbers_in(len(own.group), len(own.count))) for own in batches
    ]


def each_history(
    model: Model, design: Design, of_histories: Callable[[Cells, Batch], Array], batch: Batch, points: Array
) -> Array:
    """From (point, beta) to (point, history)."""
    repeated = batch.repeated(len(points))
    cells = model.cells(design, design.values(points, batch.features), repeated)
    return anp.reshape(of_histories(cells, repeated), (len(points), -1))


class Pooled(NamedTuple):
    tally: Tally
    """Its symbols include the sightings that are given."""
    has_head: bool
    """Whether the histories are left to chance from the beginning."""


def pool(model: Model, design: Design, tally: Tally) -> Pooled:
    """Merge the units that differ only in what the segments themselves tell, such as the cohort."""
    histories = tally.histories
    units, unit = units_of(histories.group, histories.features, model.pooled_schedules(design, histories).T)
    given, order = histories.schedule[:, histories.unit], np.argsort(unit[histories.unit], kind="stable")
    pooled = Batch(
        units.group,
        units.features,
        units.schedule,
        symbols=np.where(given > NOT_SEEN, given, histories.symbols)[:, order],
        gone=histories.gone[:, order],
        count=histories.count[order],
        unit=unit[histories.unit[order]],
        row=histories.row[order],
    )
    return Pooled(
        replace(tally, histories=pooled, weights=tally.weights[:, order]), not np.any(given > NOT_SEEN)
    )


def segment_terms(model: Model, design: Design, pooled: Pooled, footprint: Footprint) -> list[Term]:
    """By the segments between sightings."""
    # One class needs no arrays by history.
    most = footprint.max_histories * 10 if footprint.classes > 1 else pooled.tally.weights.size
    parts = pooled.tally.in_parts(footprint.max_units, most)
    return [_segment_term(model, design, part, pooled.has_head, footprint) for part in parts]


def _segment_term(model: Model, design: Design, tally: Tally, has_head: bool, footprint: Footprint) -> Term:
    histories, units, weights = tally.histories, tally.units, tally.weights
    segments, cuts = cut(model.states_shown(histories.symbols), histories.unit, has_head, ~histories.gone[-1])
    sums = (
        OneClass(cuts, weights)
        if footprint.classes == 1
        else SeveralClasses(cuts, weights, footprint.classes)
    )
    animals = np.concatenate([np.bincount(histories.unit, own) for own in weights])

    repeated_units = lru_cache(2)(units.repeated)

    def total(points: Array) -> Array:
        repeated = repeated_units(len(points))
        chain = model.chain(model.cells(design, design.values(points, units.features), repeated), repeated)
        detected = chances_of_sighting(chain, repeated.sampled)
        logs = summed_logs(segment_probabilities(chain.initial, chain.transition, detected, segments), sums)
        if not model.divides_by_detection:
            return logs
        recorded = anp.log(chance_of_detection(chain, detected))
        return logs - anp.dot(anp.reshape(recorded, (len(points), -1)), animals)

    return Term(total, footprint.numbers_in(len(units.group), weights.size * (footprint.classes > 1)))
