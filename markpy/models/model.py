"""A model type laid out for one study: its parameters, its HMM and its likelihood.

Fitting, simulation, decoding and the checks all work through this class, and know nothing of any one type.
Whatever leads from the cells to the likelihood is written in autograd.numpy.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import autograd.numpy as anp
import numpy as np

from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.data.study import Study
from markpy.design.design import Cells, Design
from markpy.design.parameters import Parameter
from markpy.errors import listing, plural, suggest
from markpy.hmm.definition import HMM
from markpy.models.conditioning import Augmentation
from markpy.models.declaration import Along, Computed, Declaration
from markpy.models.derived.derivation import CAUGHT, Derivation, Totals
from markpy.models.hmm_builder import HMMBuilder
from markpy.models.hmm_structure import HMMStructure
from markpy.models.layout import Layout
from markpy.models.model_type import ModelType
from markpy.models.part import Faults, Part
from markpy.models.patterns import EvaluatedModel, HistoryBatch, Patterns
from markpy.numerics.arrays import Array
from markpy.spec.schema import TYPE_OPTIONS, Spec


class Model:
    def __init__(self, model_type: ModelType, study: Study, spec: Spec) -> None:
        self.type: ModelType = model_type
        self.study: Study = study
        self.spec: Spec = spec
        self.observation = model_type.observation_part
        self.augmentation = model_type.uncaught if isinstance(model_type.uncaught, Augmentation) else None
        self.layout: Layout = Layout(
            study, spec, model_type.name, model_type.has_sessions, model_type.has_strata
        )
        self._require_suitable_study()
        declared = self._declared()
        self.structure = HMMStructure(model_type, self.layout)
        self.builder = HMMBuilder(model_type, self.layout, self.structure, declared)
        names = [name for name, (_, declaration) in declared.items() if not isinstance(declaration, Computed)]
        self.declarations = {name: declared[name][1] for name in sorted(names, key=model_type.position_of)}
        self.parameters = [
            declaration.parameter(self.layout, model_type.given.has_cohorts)
            for declaration in self.declarations.values()
        ]
        """In MARK's order."""

    def _require_suitable_study(self) -> None:
        study, spec, name, codes = self.study, self.spec, self.type.name, self.type.states
        if codes and len(study.states) != len(codes):
            fault = f"{name} has {plural(len(codes), 'state')}, but there are {listing(study.states)}."
            raise spec.error(("data", "states"), fault)
        if 0 in study.intervals and not self.type.has_sessions:
            fault = f"an interval of 0 joins occasions in a session, and {name} has no sessions."
            raise spec.error(("data", "intervals"), fault)
        if spec.data.augment and not self.augmentation:
            fault = f"{name} can't be augmented. The closed types, js, jsdead and scr can."
            raise spec.error(("data", "augment"), fault)
        if spec.count and not self.augmentation:
            raise spec.error(("count",), "this goes with data augmentation, as in 'data: {augment: 500}'.")
        for key in TYPE_OPTIONS:
            if getattr(spec, key) is not None and key not in self.type.options:
                raise spec.error((key,), f"{name} has no use for this. Remove it, or choose another type.")
        for key in ("report_at", "standardize"):
            for covariate in getattr(spec, key).keys() - set(study.covariates):
                fault = f"there is no such individual covariate. {suggest(covariate, study.covariates)}"
                raise spec.error((key, covariate), fault)
        if self.type.has_sessions:
            self.layout.require_sessions()

    # The parameters.

    def _declared(self) -> dict[str, tuple[Part, Declaration]]:
        declared, heterogeneity = {}, self.type.heterogeneity
        for part in self.type.parts:
            for declaration in part.declare(self.layout):
                name = declaration.name
                if name in heterogeneity.on:
                    declaration = heterogeneity.applied_to(self.layout, declaration)
                if name in self.type.default_formulas:
                    declaration = replace(declaration, formula=self.type.default_formulas[name])
                declared[name] = part, declaration
        return declared

    def parameter(self, name: str) -> Parameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def parameters_with_starting_values(self, encounters: Encounters) -> list[Parameter]:
        parameters, heterogeneity = [], self.type.heterogeneity
        for parameter, declaration in zip(self.parameters, self.declarations.values(), strict=True):
            start = declaration.start(self, encounters) if callable(declaration.start) else declaration.start
            grid = start.broadcastable_to(parameter.axes) if isinstance(start, Along) else start
            parameter = replace(parameter, start=grid)
            if parameter.name in heterogeneity.on:
                parameter = replace(parameter, start=heterogeneity.spread_start(parameter))
            parameters.append(parameter)
        return parameters

    @cached_property
    def form(self) -> str:
        """A key that is the same for two models whose real parameters mean the same."""
        shapes, spec = [(parameter.name, parameter.shape) for parameter in self.parameters], self.spec
        return repr((self.type.name, shapes, spec.data.augment, spec.count, spec.recovered, spec.traps))

    def cells(self, design: Design, values: Array, patterns: Patterns) -> Cells:
        """Spread the real values, (real, pattern), over the cells of each pattern's group and cohort."""
        cohort = self.layout.session_of_character[patterns.start] if self.type.given.has_cohorts else None
        return design.cells(values, patterns.group, cohort)

    @cached_property
    def _constrained_parts(self) -> list[Part]:
        return [part for part in self.type.parts if part.has_constraints(self.layout)]

    @property
    def has_constraints(self) -> bool:
        """Whether the parameters have constraints besides those of their links."""
        return bool(self._constrained_parts)

    def slack(self, cells: Cells) -> Array:
        """Return (constraint, pattern): functions of the cells that must not be negative."""
        return anp.concatenate([part.slack(cells) for part in self._constrained_parts])

    # The hidden states.

    def hmm(self, cells: Cells, patterns: Patterns) -> HMM:
        return self.observation.hmm(self, cells, patterns)

    def evaluated(self, cells: Cells, patterns: Patterns) -> EvaluatedModel:
        return EvaluatedModel(patterns, cells, self.hmm(cells, patterns))

    def evidence(self, at: EvaluatedModel, batch: HistoryBatch) -> tuple[HMM, Array, Array]:
        """Return an HMM, its symbols and their patterns, from which to infer the batch's hidden states."""
        return self.observation.evidence(self, at, batch)

    def state_names(self) -> Sequence[str] | Sequence[Sequence[str]]:
        return self.type.heterogeneity.state_names(self)

    def decoded_times(self) -> dict[int, float | None]:
        """Return the characters at which the state can differ from before, with the time of each."""
        if self.structure.is_static:
            return {0: None}
        return dict(zip(self.layout.session_starts.tolist(), self.layout.session_times, strict=True))

    def draw(self, at: EvaluatedModel, pattern: Array, rng: np.random.Generator) -> Array:
        """Draw a history for each entry of `pattern`, as (history, character). Not all need be recorded."""
        symbols = self.observation.draw(self, at, pattern, rng)
        if (window := self.type.given.detection_window(self.layout, at.patterns)) is None:
            return symbols
        # An animal that is seen only outside its window, as after its first session, is not of this pattern.
        is_seen = symbols > NOT_SEEN
        is_included = np.any(is_seen & window.T[pattern], axis=1, keepdims=True)
        return np.where(is_seen & ~is_included, np.int8(NOT_SEEN), symbols)

    # What is conditioned on.

    def schedules(self, encounters: Encounters) -> Array:
        """Return (row, character): what the likelihood takes as given in each history, and FREE elsewhere."""
        return self.type.given.schedules(self, encounters)

    def planned_schedules(self) -> Array:
        """Return a simulated study's schedules, as (occasion of release, state of release, character)."""
        return self.type.given.planned_schedules(self)

    def is_recorded(self, symbols: Array) -> Array:
        """Mark the histories, (history, character), that can appear in the data."""
        return self.type.given.is_recorded(symbols)

    def detection_window(self, patterns: Patterns) -> Array:
        """(character, pattern): if any are marked, an animal is in the data only if it is seen at one."""
        window = self.type.given.detection_window(self.layout, patterns)
        return np.zeros(patterns.schedule.shape, dtype=bool) if window is None else window

    def inclusion_probability(self, hmm: HMM, patterns: Patterns) -> Array:
        """Return each pattern's probability of appearing in the data, which is p* or else 1."""
        window = self.type.given.detection_window(self.layout, patterns)
        return (
            np.ones(len(patterns.group))
            if window is None
            else self.observation.detection_probability(hmm, window)
        )

    def p_star(self, cells: Cells, patterns: Patterns) -> Array:
        """Return the inclusion probabilities, for a caller that has no other use for the HMM."""
        return self.inclusion_probability(self.hmm(cells, patterns), patterns)

    # The likelihood.

    def log_probabilities(self, cells: Cells, batch: HistoryBatch) -> Array:
        """Return the log-probability of each history, given its schedule and that it is recorded."""
        logs, hmm = self.observation.log_probabilities(self, cells, batch)
        if (window := self.type.given.detection_window(self.layout, batch)) is None:
            return logs
        p_star = self.observation.detection_probability(hmm or self.hmm(cells, batch), window)
        return logs - anp.log(p_star)[batch.pattern]

    @property
    def is_given_inclusion(self) -> bool:
        """Whether a history's likelihood is divided by its inclusion probability."""
        return self.type.uncaught is None or self.type.uncaught.is_given_detection

    def log_likelihoods(self, cells: Cells, batch: HistoryBatch) -> Array:
        """Return what one animal with each history adds to the log-likelihood."""
        if self.is_given_inclusion:
            logs = self.log_probabilities(cells, batch)
        else:
            logs, _ = self.observation.log_probabilities(self, cells, batch)
        for term in self.type.extra_terms:
            logs = logs + term.log_likelihoods(self, cells, batch)
        return logs

    def effective_sample_size(self, encounters: Encounters) -> float:
        return (self.type.sample_size or self.type.given.effective_sample_size)(self, encounters)

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return (self.type.uncaught or self.type.given).saturated_log_likelihood(self, encounters)

    # What is wrong with the data or the fit.

    def faults(self, encounters: Encounters) -> Faults:
        """Find the histories that no values of the parameters could explain."""
        if not self.type.has_losses:
            yield encounters.lost, f"has a negative frequency, but {self.type.name} has no losses on capture"
        for part in self.type.parts:
            yield from part.faults(self, encounters)

    def why_uninformative(self, encounters: Encounters) -> str | None:
        reasons = (part.why_uninformative(self, encounters) for part in self.type.parts)
        return next(filter(None, reasons), None)

    def why_unidentified(self, encounters: Encounters, known: Collection[str]) -> str | None:
        reasons = (part.why_unidentified(self, encounters, known) for part in self.type.parts)
        return next(filter(None, reasons), None)

    def warnings(self, cells: Cells, encounters: Encounters) -> list[str]:
        """Return warnings about a fit. `cells` has a pattern for each group, at the covariate means."""
        return [warning for part in self.type.parts for warning in part.warnings(self, cells, encounters)]

    # The sums over the animals that the derived values need.

    @property
    def has_totals(self) -> bool:
        return bool(self.type.uncaught) or type(self.type.derived).totals is not Derivation.totals

    def totals(self, cells: Cells, batch: HistoryBatch) -> Totals:
        caught = {CAUGHT: self.type.uncaught.caught(self, batch)} if self.type.uncaught else {}
        return caught | self.type.derived.totals(self, cells, batch)
