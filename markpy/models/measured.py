"""What the types share whose rows are measurements or counts: a chain of one step, with a class for each row.

Evidence is then a density for each row, where a history has a table of symbols.
"""

import re
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval

from markpy.arrays import Array
from markpy.blocks import from_blocks
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters
from markpy.data.files import File
from markpy.data.measures import Measures
from markpy.data.reading import Reading, read_measures
from markpy.data.study import Study
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.errors import listing, plural
from markpy.hmm.chain import Chain
from markpy.hmm.forward_sampling import choose
from markpy.models.base import Model, Process
from markpy.models.batch import FREE, Batch, Units
from markpy.models.factorials import log_choices
from markpy.models.statistics import Statistics, histogram, moments
from markpy.spec.schema import Spec


class Measured(Model):
    coding = "measures"
    has_losses = False
    measures: ClassVar[Measures]

    @classmethod
    def measures_for(cls, spec: Spec) -> Measures:
        return cls.measures

    @classmethod
    def read(cls, file: File, spec: Spec) -> Reading:
        formulas = " ".join(parameter.formula or "" for parameter in spec.parameters.values())
        wanted = replace(cls.measures_for(spec), modelled=tuple(re.findall(r"[^\W\d][\w.]*", formulas)))
        return read_measures(file, spec.declared, wanted)

    @classmethod
    def study_declared_by(cls, spec: Spec) -> Study:
        responses, trials = cls.measures_for(spec).simulated(spec.declared)
        columns, given = (
            [own for own in dict.fromkeys(trials) if not own.isdecimal()],
            _simulated_trials(spec),
        )
        if len(given) != len(columns) and not (len(given) == 1 and columns):
            fault = f"{plural(len(given), 'number')} given, for these columns: {listing(columns) or 'none'}."
            raise spec.error(("simulate", "trials"), fault)
        return replace(super().study_declared_by(spec), responses=responses, trials=trials)

    @abstractmethod
    def shares(self, cells: Cells) -> list[Array] | Array:
        """(class, unit)"""

    @abstractmethod
    def class_labels(self) -> list[str]: ...

    @abstractmethod
    def log_densities(self, cells: Cells, batch: Batch) -> Array:
        """(class, history)"""

    @abstractmethod
    def draw_responses(self, process: Process, kind: Array, unit: Array, rng: np.random.Generator) -> Array:
        """(response, row), for rows of these classes and units."""

    def chain(self, cells: Cells, units: Units) -> Chain:
        shares = self.shares(cells)
        initial = (stacked(shares) if isinstance(shares, list) else shares)[:, None]
        return Chain(initial, np.empty((0, len(initial), 1, 1, 1)), np.ones((1, len(initial), 1, 1, 1)))

    def log_chances(self, cells: Cells, batch: Batch) -> Array:
        evidence, shift = self._scaled_densities(cells, batch)
        chain = self.chain(cells, batch)
        logs = anp.log(anp.sum(chain.initial[:, 0, batch.unit] * evidence, axis=0)) + shift
        return logs - anp.log(self.chance_recorded(chain, batch))[batch.unit]

    def _scaled_densities(self, cells: Cells, batch: Batch) -> tuple[Array, Array]:
        """Relative to each row's best class, or a far outlier's would all underflow."""
        logs = self.log_densities(cells, batch)
        shift = np.maximum(np.max(getval(logs), axis=0), -1e300)
        return anp.exp(logs - shift), shift

    def evidence(self, process: Process, batch: Batch) -> tuple[Chain, Array, Array]:
        rows, initial = len(batch.unit), process.chain.initial[..., batch.unit]
        with np.errstate(all="ignore"):
            emission = self._scaled_densities(process.cells, batch)[0][None, :, None, None]
        chain = Chain(initial, np.empty((0, len(initial), 1, 1, rows)), emission)
        return chain, np.zeros((1, rows), dtype=np.int8), np.arange(rows)

    def draw(self, process: Process, unit: Array, rng: np.random.Generator) -> Array:
        histories = process.units.schedule[:, unit]
        responses = self.draw_responses(process, choose(process.chain.initial[:, 0], unit, rng), unit, rng)
        given = histories[: len(responses)]
        return np.vstack([np.where(given == FREE, responses, given), histories[len(responses) :]]).T

    def state_names(self) -> list[list[str]]:
        return [[label] for label in self.class_labels()]

    def stages(self) -> dict[int, float | None]:
        return {0: None}

    def responses(self, encounters: Encounters) -> Array:
        """(row, response)"""
        return encounters.symbols[:, : len(self.study.responses)]

    def schedules(self, encounters: Encounters) -> Array:
        responses, trials = np.split(encounters.symbols, [len(self.study.responses)], axis=1)
        is_skipped = trials == 0 if trials.size else np.zeros(responses.shape, dtype=bool)
        return np.hstack([np.where(is_skipped, NOT_SAMPLED, FREE), trials])

    def planned_schedules(self) -> Array:
        names = self.study.trials
        columns = [own for own in dict.fromkeys(names) if not own.isdecimal()]
        given = dict(zip(columns, np.resize(_simulated_trials(self.spec) or [1], len(columns)), strict=True))
        trials = [given.get(own, own) for own in names]
        return np.array([[[*[FREE] * len(self.study.responses), *map(float, trials)]]], dtype=float)

    def effective_sample_size(self, encounters: Encounters) -> float:
        return float(encounters.count @ np.any(self.schedules(encounters) == FREE, axis=1))

    def why_uninformative(self, encounters: Encounters) -> str | None:
        return None if np.any(self.responses(encounters) > NOT_SEEN) else "no count is above 0"

    def statistics(self, encounters: Encounters) -> Statistics:
        totals, count = np.maximum(self.responses(encounters), 0).sum(axis=1), encounters.count
        mean, deviation = moments(totals, count)
        return {
            "rows with only zeros": count @ (totals == 0),
            "mean of a row's counts": mean,
            "sd of a row's counts": deviation,
            "largest of a row's counts": totals.max(),
            "rows by their counts": histogram(2 * np.sqrt(totals), 60, encounters),
        }

    def binomial(self, chances: Array, batch: Batch) -> Array:
        """From the chance of a success, (..., response, unit), to log-probabilities, (..., history)."""
        several, own = len(self.study.responses), chances[..., batch.unit]
        successes, trials = np.maximum(batch.symbols[:several], 0), batch.schedule[several:, batch.unit]
        logs = times_log(successes, own) + times_log(trials - successes, 1 - own)
        return anp.sum(logs + log_choices(trials, successes), axis=-2)

    def draw_binomial(self, chances: Array, units: Units, unit: Array, rng: np.random.Generator) -> Array:
        """`chances` is (response, row)."""
        return rng.binomial(units.schedule[len(self.study.responses) :, unit].astype(np.int64), chances)

    def rough_share_positive(self, encounters: Encounters) -> float:
        is_positive = np.any(self.responses(encounters) > NOT_SEEN, axis=1)
        return float(np.clip(np.average(is_positive, weights=encounters.count), 0.1, 0.9))

    def rough_success(self, encounters: Encounters) -> Array:
        """For each response, among the rows that have any success."""
        successes, trials = np.split(np.maximum(encounters.symbols, 0), 2, axis=1)
        weight = encounters.count * successes.any(axis=1)
        return np.clip((weight @ successes + 0.5) / (weight @ trials + 1), 0.001, 0.9)


class ByMethod(Measured):
    """Each method has its successes out of some trials, and is independent of the others within a class."""

    @abstractmethod
    def chances(self, cells: Cells) -> list[Array]:
        """For each class, (method, unit)."""

    def by_method(self, name: str) -> Parameter:
        methods = self.study.responses
        return Parameter(name, self.axes(method=methods), "~ method" if len(methods) > 1 else "~ 1")

    def log_densities(self, cells: Cells, batch: Batch) -> Array:
        return self.binomial(stacked(self.chances(cells)), batch)

    def draw_responses(self, process: Process, kind: Array, unit: Array, rng: np.random.Generator) -> Array:
        return self.draw_binomial(
            np.array(self.chances(process.cells))[kind, :, unit].T, process.units, unit, rng
        )

    def statistics(self, encounters: Encounters) -> Statistics:
        is_positive = self.responses(encounters) > NOT_SEEN
        # Methods that are not independent agree more often than the model expects.
        pairs = (is_positive.T * encounters.count) @ is_positive
        return super().statistics(encounters) | {"rows positive by each pair of methods": np.triu(pairs)}


def stacked(rows: list[Array]) -> Array:
    return from_blocks((len(rows), *anp.shape(rows[0])), [((at,), row) for at, row in enumerate(rows)])


def times_log(count: Array, chance: Array) -> Array:
    """count ln chance, which is 0 if the count is. It has a finite slope where a chance is fixed at 0."""
    is_possible = chance > 0
    return count * anp.log(anp.where(is_possible, chance, 1.0)) + np.where(
        is_possible | (count == 0), 0, -np.inf
    )


def _simulated_trials(spec: Spec) -> list[int]:
    return (spec.simulate and spec.simulate.trials) or []
