"""Which records need a covariate that they lack.

No model type says which values it needs. The real values that a missing covariate would set are perturbed,
and a record needs it if that changes its likelihood, its chance of detection or a derived value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.compile import compile_design
from markpy.design.design import Cells, Design
from markpy.design.unknowns import perturbed, reals_of_features, unknown_features, with_linked_values
from markpy.models.base import Model
from markpy.models.batch import Batch, Units, collapsed, units_of
from markpy.models.footprint import Footprint

# Rounding changes a log-likelihood by about 1e-14 of itself, and a perturbation by about 0.1.
_TOLERANCE = 1e-10
_HISTORIES_DRAWN = 8


class _EveryBeta:
    def __contains__(self, label: object) -> bool:
        return True


@dataclass(frozen=True)
class MissingProbe:
    """In its batches, a unit's `features` are marks of which features are unknown."""

    model: Model
    design: Design
    moves: Array
    """(linked real, feature)"""

    @classmethod
    def of(cls, model: Model, encounters: Encounters) -> "MissingProbe":
        # A column may look redundant only because values are missing, so none is dropped here.
        design = compile_design(
            model.spec, model.study, model.parameters, encounters.covariates, _EveryBeta()
        )
        return cls(model, design.for_animals(encounters.animals_by_group), reals_of_features(design))

    def unknown(self, encounters: Encounters, column: str | None = None) -> Array:
        """(feature, row): for want of one column, or of any."""
        is_missing, study = encounters.is_missing, encounters.study
        if column:
            is_missing = is_missing & [
                study.indicators.get(name, name) == column for name in study.covariates
            ]
        return unknown_features(self.design, encounters.covariates, is_missing)

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint.of(self.model, self.design)

    @cached_property
    def points(self) -> list[Array]:
        """Effective values, each (real, 1): middling ones, and then each parameter low with the rest high.

        An effect many occasions after the last sighting shows only if survival is high and detection low.
        """
        design = self.design
        jitter = np.random.default_rng(0).uniform(0.8, 1, design.starts.shape)
        middling = design.starts * jitter
        can_rise = ~design.is_unbounded
        can_rise[np.flatnonzero(design.remainders.counts.any(axis=0))] = False
        high = np.where(can_rise[:, None], 1 - 0.02 * jitter, middling)
        owners = np.array([[real.parameter] for real in design.reals])
        return [middling, *(np.where(owners == name, 0.04 * middling, high) for name in design.real_of_cell)]

    def cells(self, point: Array, units: Units, is_perturbed: bool) -> Cells:
        values = np.repeat(with_linked_values(self.design, point), len(units.group), axis=1)
        if is_perturbed:
            values = perturbed(self.design, point, self.moves @ units.features)
        return self.model.cells(self.design, values, units)

    def needs(self, encounters: Encounters, schedules: Array, unknown: Array) -> Array:
        """Mark the rows that need the features that are `unknown`, (feature, row).

        Of those that only a derived value needs, at least one is marked.
        """
        needy = np.zeros(len(schedules), dtype=bool)
        if len(rows := np.flatnonzero(unknown.any(axis=0))):
            # Records that differ only in the values of their covariates are tried once.
            histories, history = collapsed(encounters.subset(rows), schedules[rows], unknown[:, rows])
            found = [
                self._changes_likelihood(part) | self._changes_derived(part)
                for part in self._parts(histories)
            ]
            needy[rows] = np.concatenate(found)[history]
        return needy

    def could_need(self, encounters: Encounters, schedules: Array, unknown: Array) -> Array:
        """The same, but for other histories that the rows might have had."""
        needy = np.zeros(len(schedules), dtype=bool)
        if not len(rows := np.flatnonzero(unknown.any(axis=0))):
            return needy
        units, unit = units_of(encounters.group[rows], unknown[:, rows], schedules[rows])
        is_needy, rng = np.zeros(len(units.group), dtype=bool), np.random.default_rng(0)
        size = max(min(self.footprint.max_units, self.footprint.max_histories // _HISTORIES_DRAWN), 1)
        for start in range(0, len(is_needy), size):
            some = units.take(np.arange(start, min(start + size, len(is_needy))))
            of_history = np.repeat(np.arange(len(some.group)), _HISTORIES_DRAWN)
            with np.errstate(all="ignore"):
                processes = (self.model.process(self.cells(at, some, False), some) for at in self.points)
                drawn = [self.model.draw(process, of_history, rng) for process in processes]
            for symbols in drawn:
                changes = self._changes_likelihood(
                    some.with_histories(symbols.T, of_history), if_untested=False
                )
                is_needy[start + of_history[changes & self.model.is_recorded(symbols)]] = True
        needy[rows] = is_needy[unit]
        return needy

    def _parts(self, histories: Batch) -> Iterator[Batch]:
        return map(
            histories.with_only, histories.spans(self.footprint.max_units, self.footprint.max_histories)
        )

    def _changes_likelihood(self, batch: Batch, if_untested: bool = True) -> Array:
        """For each history. `if_untested` is the answer for one whose likelihood is never a number."""
        model = self.model

        def outcomes(cells: Cells) -> Array:
            detection = model.chance_recorded(model.chain(cells, batch), batch)
            return np.array([model.log_likelihoods(cells, batch), np.log(detection)[batch.unit]])

        changes, is_tested = np.zeros((2, len(batch.unit)), dtype=bool)
        for point in self.points:
            with np.errstate(all="ignore"):
                before, after = (outcomes(self.cells(point, batch, moved)) for moved in (False, True))
            # Some types have limits that these points can break.
            is_number = ~np.isnan([before, after]).any(axis=(0, 1))
            changes |= is_number & ~np.isclose(before, after, _TOLERANCE, _TOLERANCE).all(axis=0)
            is_tested |= is_number
        return changes | (~is_tested & if_untested)

    def _changes_derived(self, batch: Batch) -> Array:
        """Derived values are sums, so halve the batch to find one history that changes them, if any does."""
        changes = np.zeros(len(batch.unit), dtype=bool)
        if self.model.has_totals and self._derived_differ(batch):
            low, high = 0, len(changes)
            while high - low > 1:
                middle = (low + high) // 2
                is_early = self._derived_differ(batch.with_only(slice(low, middle)))
                low, high = (low, middle) if is_early else (middle, high)
            changes[low] = True
        return changes

    def _derived_differ(self, batch: Batch) -> bool:
        model, point, groups = self.model, self.points[0], np.arange(len(self.model.study.groups))
        schedules = np.tile(model.planned_schedules()[0, :1].T, len(groups))
        typical = Units(groups, np.zeros((len(batch.features), len(groups)), dtype=bool), schedules)
        batch = replace(batch, count=np.ones(len(batch.count)))
        with np.errstate(all="ignore"):
            cells = self.cells(point, typical, False)
            of_groups = model.totals_of_groups(cells, typical)
            before, after = (
                model.derived(cells, model.totals(self.cells(point, batch, moved), batch) | of_groups)
                for moved in (False, True)
            )
        return not all(
            np.allclose(one.estimate, other.estimate, _TOLERANCE, _TOLERANCE, equal_nan=True)
            for one, other in zip(before, after, strict=True)
        )
