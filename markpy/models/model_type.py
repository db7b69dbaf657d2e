"""A model type as a recipe of parts. docs/new-type.md shows how to write one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from markpy.data.io.files import File
from markpy.data.reading import Reading
from markpy.data.records import Coding, DataRequirements, Subject
from markpy.data.study import Study
from markpy.models.conditioning import Augmentation, AugmentedEntry, Conditioning, ExtraTerm, UncaughtTerm
from markpy.models.declaration import Computed
from markpy.models.derived.derivation import Derivation, NoDerivedValues
from markpy.models.heterogeneity import Heterogeneity
from markpy.models.mark_conventions import MarkConventions
from markpy.models.observation import Observation, WithinSessions
from markpy.models.observation.measurements import Measurements
from markpy.models.part import Part
from markpy.models.process import Process, Step, Survival
from markpy.models.sample_size import SampleSize
from markpy.spec.schema import Spec


@dataclass(frozen=True, eq=False)
class ModelType:
    name: str
    title: str

    # These determine the likelihood.
    process: Step | Process
    observation: Observation | WithinSessions
    given: Conditioning = field(default_factory=Conditioning)
    heterogeneity: Heterogeneity = field(default_factory=Heterogeneity)
    uncaught: UncaughtTerm | None = None
    """A term for the animals never caught, which makes the likelihood a full one."""
    extra_terms: tuple[ExtraTerm, ...] = ()

    # These don't.
    derived: Derivation = field(default_factory=NoDerivedValues)
    sample_size: SampleSize | None = None
    """The effective sample size for AICc, where MARK's is not the usual one for `given`."""
    order: str = ""
    """The parameters in MARK's order, where that is not the order of the parts. Any not named come first."""
    in_mark: MarkConventions = field(default_factory=MarkConventions)
    aliases: tuple[str, ...] = ()
    family: str = ""
    """The types of one family have likelihoods that can be compared."""
    subject: Subject = "animals"
    default_formulas: Mapping[str, str] = field(default_factory=dict)
    starter_formulas: Mapping[str, str] = field(default_factory=dict)
    """What `markpy init` writes, where a first spec does better not to take the default."""
    joint_priors: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Names, for a prior, of the joint distribution that a marginal and a conditional parameter make."""
    augmented: "ModelType | None" = None
    """The type to use instead if the spec has 'data: augment'."""
    for_counts: "ModelType | None" = None
    """The type to use instead if the spec names the columns of a table of counts."""

    def __post_init__(self) -> None:
        """Refuse a recipe in which a part would be silently ignored."""
        on, observation = set(self.heterogeneity.on), self.observation_part
        if unknown := (on | set(self.order.split())) - self.meanings.keys():
            raise ValueError(f"{self.name} has no parameter {', '.join(sorted(unknown))}.")
        names = [declaration.name for part in self.parts for declaration in part.declarations]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"Two parts of {self.name} declare {', '.join(sorted(repeated))}.")
        if isinstance(observation, Measurements) and on != set(observation.parameters_by_class):
            raise ValueError(
                f"The classes of {self.name} must differ in just {observation.parameters_by_class}."
            )

    @cached_property
    def whole_process(self) -> Process:
        return Process(self.process.steps)

    @cached_property
    def observation_part(self) -> Observation:
        return (
            self.observation.observation if isinstance(self.observation, WithinSessions) else self.observation
        )

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        uncaught = (self.uncaught,) if self.uncaught else ()
        core = (self.heterogeneity, *self.process.steps, self.observation_part, self.given)
        return (self.derived, *core, *uncaught, *self.extra_terms)

    def position_of(self, parameter: str) -> int:
        order = self.order.split()
        return order.index(parameter) if parameter in order else -1

    @cached_property
    def meanings(self) -> dict[str, str]:
        """A few words on each parameter, in MARK's order."""
        declarations = [declaration for part in self.parts for declaration in part.declarations]
        declarations.sort(key=lambda declaration: self.position_of(declaration.name))
        return {
            declared.name: declared.meaning for declared in declarations if not isinstance(declared, Computed)
        }

    @cached_property
    def options(self) -> tuple[str, ...]:
        """The keys of a spec, among those that only some types take, that this one does."""
        return tuple(option for part in self.parts for option in part.options)

    @property
    def has_sessions(self) -> bool:
        return isinstance(self.observation, WithinSessions)

    @cached_property
    def has_strata(self) -> bool:
        return any(
            "tostratum" in declared.by for step in self.process.steps for declared in step.declarations
        )

    @property
    def coding(self) -> Coding:
        return self.observation_part.coding

    @property
    def states(self) -> tuple[str, ...]:
        """The codes of a history, or none where the data decide them."""
        return () if self.has_strata else self.observation_part.codes

    @property
    def is_augmented(self) -> bool:
        return isinstance(self.uncaught, Augmentation)

    @property
    def has_losses(self) -> bool:
        """Whether a history can end in a loss on capture. The augmented open models don't allow for one."""
        is_of_captures = self.subject == "animals" and not isinstance(self.observation_part, Measurements)
        return is_of_captures and not isinstance(self.uncaught, AugmentedEntry)

    @property
    def is_of_live_recaptures(self) -> bool:
        """Whether the data are single live recaptures in an open population, which U-CARE's tests are for."""
        has_deaths = any(isinstance(step, Survival) for step in self.process.steps)
        return has_deaths and self.coding == "single" and not self.has_sessions

    def is_comparable_with(self, other: "ModelType") -> bool:
        return (self.family or self.name) == (other.family or other.name)

    def read(self, file: File, spec: Spec) -> Reading:
        return self.observation_part.read(file, spec, self._data_requirements)

    def study_declared_by(self, spec: Spec) -> Study:
        return self.observation_part.declared_study(spec, self._data_requirements)

    @property
    def _data_requirements(self) -> DataRequirements:
        return DataRequirements(self.coding, self.states, self.subject, self.has_sessions)
