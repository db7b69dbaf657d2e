"""What a model type provides. Fitting, simulation, decoding and the checks need nothing else of it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, sum_by
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters
from markpy.data.files import File
from markpy.data.reading import Reading, read_data
from markpy.data.records import Coding, Needs, Subject
from markpy.data.study import Study
from markpy.design.design import Cells, Design
from markpy.design.parameters import Parameter
from markpy.errors import listing, plural
from markpy.hmm.chain import Chain
from markpy.hmm.forward import log_probabilities
from markpy.hmm.forward_sampling import draw_symbols
from markpy.hmm.segments import UNSEEN
from markpy.models.batch import FREE, Batch, Units
from markpy.models.count_errors import CountError
from markpy.models.derived import Comparison, Derived
from markpy.models.diagram import Diagram
from markpy.models.saturated import saturated_multinomial
from markpy.models.statistics import Statistics, history_statistics
from markpy.spec.schema import TYPE_OPTIONS, Spec
from markpy.spec.study import declared_study

RoughValues = dict[str, Array | float]
Totals = dict[str, Array]
Faults = Iterator[tuple[Array, str]]
"""Each marks some rows of the encounters, and says what is wrong with them."""


class Process(NamedTuple):
    """All that it takes to draw the histories of some units."""

    units: Units
    cells: Cells
    chain: Chain


class Census(NamedTuple):
    """Whole animals, seen or not, drawn for each of several sets of parameters."""

    size: Array
    """(draw, group)"""
    states: Array
    """(draw, group, character, state), if the type counts its states."""


class Model(ABC):
    """A model type, laid out for one study. The likelihood is written in autograd.numpy.

    By default every history can be recorded, and its likelihood is its probability under the chain.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    family: ClassVar[str] = ""
    """Types of one family have likelihoods that can be compared."""
    coding: ClassVar[Coding] = "single"
    subject: ClassVar[Subject] = "animals"
    states: ClassVar[tuple[str, ...]] = ("1",)
    """Empty where the data decide."""
    meanings: ClassVar[dict[str, str]]
    """A few words on each parameter."""
    starter_formulas: ClassVar[dict[str, str]] = {}
    """Where a first spec does better not to take the default."""
    variance_notes: ClassVar[dict[str, str]] = {}
    """What a reader should know of the errors, under each choice of variance."""
    posterior_note: ClassVar[str] = ""
    """What a reader should know of the derived values of a posterior."""
    options: ClassVar[tuple[str, ...]] = ()
    """Those of the spec's keys for particular types that this one takes."""
    has_sessions: ClassVar[bool] = False
    has_losses: ClassVar[bool] = True
    has_recapture_tests: ClassVar[bool] = False
    """Whether the data are live recaptures in an open population, which U-CARE's tests are for."""
    splits_at_sightings: ClassVar[bool] = False
    """Whether each sighting shows the state, and the likelihood has no term of its own for each history."""
    divides_by_detection: ClassVar[bool] = False
    """Whether `log_likelihoods` divides by the chance of being seen at all."""
    is_augmented: ClassVar[bool] = False
    is_discrete: ClassVar[bool] = True
    """Whether a history has a probability, and not a density."""
    population: ClassVar[str] = ""
    """The derived quantity that counts every animal of a group, seen or not."""
    population_title: ClassVar[str] = "N, abundance"
    counts_states: ClassVar[bool] = False
    """Whether `realised` needs the number of animals in each state."""
    joint_shares: ClassVar[dict[str, tuple[str, str]]] = {}
    """Names, for a prior, of the product of some shares and the shares within each of those."""
    comparisons: ClassVar[dict[str, Comparison]] = {}
    """By the name of the figure."""

    def __init__(self, study: Study, spec: Spec) -> None:
        self.study, self.spec = study, spec
        self._require_suitable_study()
        self.parameters = self.declare_parameters()

    @classmethod
    def read(cls, file: File, spec: Spec) -> Reading:
        return read_data(file, spec.declared, Needs(cls.coding, cls.states, cls.subject, cls.has_sessions))

    @classmethod
    def study_declared_by(cls, spec: Spec) -> Study:
        return declared_study(spec, cls.coding, cls.states)

    @classmethod
    def is_comparable_with(cls, other: type["Model"]) -> bool:
        return (cls.family or cls.name) == (other.family or other.name)

    def _require_suitable_study(self) -> None:
        study, spec = self.study, self.spec
        if self.states and len(study.states) != len(self.states):
            fault = (
                f"{self.name} has {plural(len(self.states), 'state')}, but there are {listing(study.states)}."
            )
            raise spec.error(("data", "states"), fault)
        if 0 in study.intervals and not self.has_sessions:
            fault = f"an interval of 0 joins occasions in a session, and {self.name} has no sessions."
            raise spec.error(("data", "intervals"), fault)
        if spec.data.augment and not self.is_augmented:
            fault = f"{self.name} can't be augmented. The closed types, js, jsdead and scr can."
            raise spec.error(("data", "augment"), fault)
        if spec.count and not self.is_augmented:
            raise spec.error(("count",), "this goes with data augmentation, as in 'data: {augment: 500}'.")
        for key in TYPE_OPTIONS:
            if getattr(spec, key) is not None and key not in self.options:
                raise spec.error(
                    (key,), f"{self.name} has no use for this. Remove it, or choose another type."
                )

    @cached_property
    def form(self) -> str:
        """The same for two models whose real values mean the same."""
        shapes = [(own.name, own.shape) for own in self.parameters]
        spec = self.spec
        return repr((self.name, shapes, spec.data.augment, spec.count, spec.recovered, spec.traps))

    def parameter(self, name: str) -> Parameter:
        return next(own for own in self.parameters if own.name == name)

    def meaning_of(self, parameter: str) -> str:
        return self.meanings[parameter]

    def axes(self, **labels: Sequence[Any]) -> dict[str, tuple[Any, ...]]:
        """A parameter's axes: the groups, and then these, which must be in MARK's order."""
        return {"group": self.study.groups} | {name: tuple(own) for name, own in labels.items()}

    # The model itself.

    @abstractmethod
    def declare_parameters(self) -> list[Parameter]:
        """Return the parameters in MARK's order."""

    @abstractmethod
    def rough_values(self, encounters: Encounters) -> RoughValues:
        """Return each parameter's `start`, as near its estimate as simple counts can put it."""

    def parameters_started_from(self, encounters: Encounters) -> list[Parameter]:
        rough = self.rough_values(encounters)
        return [replace(parameter, start=rough[parameter.name]) for parameter in self.parameters]

    @abstractmethod
    def chain(self, cells: Cells, units: Units) -> Chain:
        """Return the chain whose emissions are the characters of a history."""

    @abstractmethod
    def state_names(self) -> Sequence[str] | Sequence[Sequence[str]]:
        """Name the chain's states, or its (class, state) pairs. Those with one name are decoded as one."""

    def stages(self) -> dict[int, float | None]:
        """Return the characters at which the state is worth decoding, with the time of each."""
        return dict(enumerate(self.study.times))

    @property
    def has_limits(self) -> bool:
        """Whether `slack` has anything to say."""
        return False

    def slack(self, cells: Cells) -> Array:
        """(limit, unit): functions of the cells that must not be negative."""
        return np.empty((0, 1))

    def class_order(self, cells: Cells) -> list[int]:
        """Return the positions on the `mixture` axis, in the order that they should be numbered in."""
        return []

    # What is conditioned on.

    def schedules(self, encounters: Encounters) -> Array:
        """(row, character): what the likelihood takes as given in each history, and FREE elsewhere."""
        return np.where(encounters.sampled, np.int8(FREE), np.int8(NOT_SAMPLED))

    def planned_schedules(self) -> Array:
        """(occasion of release, state of release, character): those of a simulated study."""
        return np.full((1, 1, self.study.history_length), FREE, dtype=np.int8)

    def cells(self, design: Design, values: Array, units: Units) -> Cells:
        return design.cells(values, units.group)

    def is_recorded(self, symbols: Array) -> Array:
        """Mark the histories, (history, character), that can appear in the data."""
        return np.ones(len(symbols), dtype=bool)

    def needs_detection(self, units: Units) -> Array:
        """(character, unit): if any are marked, an animal is in the data only when it is seen at one."""
        return np.zeros(units.schedule.shape, dtype=bool)

    def chance_recorded(self, chain: Chain, units: Units) -> Array:
        """Return each unit's chance of appearing in the data."""
        return np.ones(len(units.group))

    def process(self, cells: Cells, units: Units) -> Process:
        return Process(units, cells, self.chain(cells, units))

    def draw(self, process: Process, unit: Array, rng: np.random.Generator) -> Array:
        """Return a history, recorded or not, for each entry of `unit`, as (history, character)."""
        units, _, chain = process
        return np.where(units.sampled[:, unit], draw_symbols(chain, unit, rng), units.schedule[:, unit]).T

    def evidence(self, process: Process, batch: Batch) -> tuple[Chain, Array, Array]:
        """Return a chain, its symbols and their units, from which to infer the batch's hidden states."""
        return process.chain, batch.symbols, batch.unit

    # The likelihood.

    def log_chances(self, cells: Cells, batch: Batch) -> Array:
        """Return the log-probability of each history, given its schedule and that it is recorded."""
        chain = self.chain(cells, batch)
        recorded = anp.log(self.chance_recorded(chain, batch))
        return log_probabilities(chain, batch.symbols, batch.unit) - recorded[batch.unit]

    def log_likelihoods(self, cells: Cells, batch: Batch) -> Array:
        """Return what one animal with each history adds to the log-likelihood."""
        return self.log_chances(cells, batch)

    def states_shown(self, symbols: Array) -> Array:
        """Where the type splits at sightings: the state behind each of the symbols, (character, history)."""
        return np.where(symbols > NOT_SEEN, symbols - 1, UNSEEN)

    def pooled_schedules(self, design: Design, units: Units) -> Array:
        """(character, unit): with no more differences than matter once the histories are split."""
        return units.schedule

    def faults(self, encounters: Encounters) -> Faults:
        """Find the histories that no values of the parameters could explain."""
        if not self.has_losses:
            yield encounters.lost, f"has a negative frequency, but {self.name} has no losses on capture"

    def why_uninformative(self, encounters: Encounters) -> str | None:
        """Say why these data leave nothing to fit, if they do."""
        return None if np.any(encounters.symbols > NOT_SEEN) else "nothing is ever seen"

    def why_unidentified(self, encounters: Encounters, known: Collection[str]) -> str | None:
        """Say why no answer would mean anything. The `known` parameters are fixed, or have a strong prior."""
        return None

    @abstractmethod
    def effective_sample_size(self, encounters: Encounters) -> float: ...

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return saturated_multinomial(encounters, self.schedules(encounters))

    def trials(self, encounters: Encounters) -> Encounters:
        """Return the data as draws from a multinomial for each group and schedule, to judge the fit by."""
        return encounters

    def statistics(self, encounters: Encounters) -> Statistics:
        """Return what to compare between the `trials` and replicates of them."""
        return history_statistics(encounters)

    # What is reported.

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        """Return sums over the batch's animals, each with a leading group axis."""
        return {}

    def totals_of_groups(self, cells: Cells, groups: Units) -> Totals:
        """Return more of them, which need only a typical unit for each group."""
        return {}

    @property
    def has_totals(self) -> bool:
        return type(self).totals is not Model.totals

    def by_group(self, batch: Batch, per_unit: Array) -> Array:
        """From (..., unit) to (group, ...)."""
        return np.moveaxis(sum_by(batch.group, per_unit, len(self.study.groups)), -1, 0)

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        """`cells` has a unit for each group, at the covariate means. `totals` is over all batches."""
        return []

    def realised(self, census: Census) -> list[Derived]:
        """Return any counts, besides the population, with a leading axis for the draw."""
        return []

    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        """Return what the total variance adds, for each derived quantity that rests on counts."""
        return {}

    def diagram(self) -> Diagram | None:
        """Return None where no state ever changes."""
        return None

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        """Return warnings about a fit. `cells` is as for `derived`."""
        return []
