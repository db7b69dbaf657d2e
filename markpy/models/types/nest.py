"""Nest survival. A nest that fails between two visits may have failed on any of the days between."""

from dataclasses import replace
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.encounters import NOT_SEEN, Encounters, first_capture
from markpy.data.nests import ACTIVE, FAILED
from markpy.data.records import require_room
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Faults, Process, RoughValues, Totals
from markpy.models.batch import FREE, Batch, Units
from markpy.models.chains import over_intervals, tabled_chain
from markpy.models.conditioning import FromRelease
from markpy.models.derived import Derived
from markpy.models.diagram import Diagram, one_state

_ACTIVE, _FAILED = 1, 2


class Nest(FromRelease):
    name = "nest"
    title = "Nest survival"
    coding = "nest"
    subject = "fates"
    states = (ACTIVE, FAILED)
    has_losses = False
    meanings: ClassVar = {"S": "survival for one day"}

    def declare_parameters(self) -> list[Parameter]:
        axes, lengths = self.axes(time=self.study.times[:-1]), np.array(self.study.intervals)
        return [Parameter("S", axes, power=lengths, shorthands={"NestAge": "I(AgeDay1 + Time)"})]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        failures = encounters.count @ np.any(encounters.symbols == _FAILED, axis=1)
        return {"S": 1 - (failures + 0.5) / (self.effective_sample_size(encounters) + 1)}

    def steps(self, cells: Cells, units: Units) -> tuple[Array, Array]:
        survival = over_intervals(cells["S"], self.study.intervals)
        shape = self.study.occasions, 1, len(units.group)
        return tabled_chain([1, 0], [[survival, 1 - survival], [0, 1]], [[0, 1, 0], [0, 0, 1]], shape)[1:]

    def state_names(self) -> tuple[str, ...]:
        return "active", "failed"

    def log_chances(self, cells: Cells, batch: Batch) -> Array:
        """In closed form, since a season has too many days to step through."""
        found = batch.start[batch.unit]
        active, failed = _last_active_and_failure(batch.symbols.T, found)
        survival = over_intervals(cells["S"], self.study.intervals)[:, batch.unit]
        day = np.arange(len(survival))[:, None]

        def log_survival(first: Array, last: Array) -> Array:
            return anp.sum(anp.log(anp.where((day >= first) & (day < last), survival, 1.0)), axis=0)

        failure = anp.where(failed > 0, -anp.expm1(log_survival(active, failed)), 1.0)
        return log_survival(found, active) + anp.log(failure)

    def schedules(self, encounters: Encounters) -> Array:
        symbols = encounters.symbols
        is_found = np.arange(symbols.shape[1]) == first_capture(symbols)[:, None]
        return np.select([is_found, symbols > NOT_SEEN], [_ACTIVE, FREE], NOT_SEEN).astype(np.int8)

    def planned_schedules(self) -> Array:
        return super().planned_schedules()[:, :1]

    def draw(self, process: Process, unit: Array, rng: np.random.Generator) -> Array:
        found = process.units.start[unit]
        return self._histories(found, *_last_active_and_failure(super().draw(process, unit, rng), found))

    def _histories(self, found: Array, active: Array, failed: Array) -> Array:
        day = np.arange(self.study.occasions)
        marks = [(day >= found[:, None]) & (day <= active[:, None]), (day == failed[:, None]) & (day > 0)]
        return np.select(marks, [_ACTIVE, _FAILED], NOT_SEEN).astype(np.int8)

    def faults(self, encounters: Encounters) -> Faults:
        yield from super().faults(encounters)
        symbols, found = encounters.symbols, first_capture(encounters.symbols)
        active, failed = _last_active_and_failure(symbols, found)
        is_odd = np.any(symbols != self._histories(found, active, failed), axis=1) | (
            (failed > 0) & (failed < active)
        )
        yield is_odd, "is not of a nest that is found active, and then fails once at most"

    def effective_sample_size(self, encounters: Encounters) -> float:
        return float(encounters.count @ np.sum(self.schedules(encounters) == FREE, axis=1))

    def why_uninformative(self, encounters: Encounters) -> str | None:
        return None if self.effective_sample_size(encounters) else "no nest is checked after it is found"

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return 0.0

    def trials(self, encounters: Encounters) -> Encounters:
        """One for each day of exposure. A failure is put on a random day between its two visits.

        The midpoint would heap the failures on a few days wherever nests are visited together.
        """
        encounters = _one_failure_a_row(encounters)
        found = first_capture(encounters.symbols)
        active, failed = _last_active_and_failure(encounters.symbols, found)
        day_of_failure = np.random.default_rng(0).integers(active, np.maximum(failed, active + 1))
        last = np.where(failed > 0, day_of_failure, active - 1)
        days = np.arange(self.study.occasions)
        row, day = np.nonzero((days >= found[:, None]) & (days <= last[:, None]))
        fails = (failed[row] > 0) & (day == last[row])
        return replace(encounters.subset(row), symbols=self._histories(day, day + ~fails, (day + 1) * fails))

    def diagram(self) -> Diagram:
        return one_state("S", [], names=("active", "failed"))

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        overall = np.prod(over_intervals(cells["S"], self.study.intervals), axis=0)
        return [Derived("S_overall", "Survival through the whole season", overall, "logit")]


def _one_failure_a_row(encounters: Encounters) -> Encounters:
    """In an order that is not the file's."""
    rows, kind = distinct_rows(encounters.distinct_histories[1], encounters.group, *encounters.covariates.T)
    count = np.bincount(kind, encounters.count)
    copies = np.where(np.any(encounters.symbols[rows] == _FAILED, axis=1), np.ceil(count), 1).astype(np.intp)
    require_room(int(copies.sum()), encounters.study.occasions, "days", encounters.source)
    return replace(encounters.subset(np.repeat(rows, copies)), count=np.repeat(count / copies, copies))


def _last_active_and_failure(symbols: Array, found: Array) -> tuple[Array, Array]:
    """From (nest, day) to two days for each nest. The second is 0 for one that did not fail."""
    days = np.arange(symbols.shape[1])
    return np.maximum(np.max(days * (symbols == _ACTIVE), axis=1), found), np.argmax(
        symbols == _FAILED, axis=1
    )
