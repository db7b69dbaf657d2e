"""What a spec may hold. docs/spec.md describes each key."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from markpy.data.declared import DataSection, Declared
from markpy.errors import SpecError
from markpy.limits import MAX_MIXTURES, MAX_NUMBER
from markpy.sections import ColumnName, KeyPath, OneOrMore, Section
from markpy.spec.priors import WrittenPrior
from markpy.spec.traps import TrapsSection

MAKES_A_SET = "makes a set of models. Fit them all with 'markpy select', or give just one."

Probability = Annotated[float, Field(ge=0, le=1)]
RealValue = Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]
"""Only the model knows which of these must be probabilities, and which can be negative."""
TYPE_OPTIONS = (
    "mixtures",
    "unseen_covariates",
    "heterogeneity",
    "count",
    "recovered",
    "distribution",
    "traps",
)
"""The keys that only some model types take."""


class Fix(Section):
    where: dict[str, Annotated[OneOrMore[str], Field(min_length=1)]] = Field(
        default={}, description="The levels of design columns that pick the cells. Without it: every cell."
    )
    value: RealValue


class ParameterSection(Section):
    formula: str | None = Field(default=None, description="As in R, such as '~ stratum + time'.")
    link: str | None = Field(
        default=None, description="logit, sin, log, loglog, cloglog, identity or mlogit."
    )
    fix: OneOrMore[Fix] = Field(default=[], description="Cells whose value is known.")
    subtract: Any = Field(default=None, description="Which cell of each set is found by subtraction.")
    share: bool = Field(default=False, description="Give its partner, as c is to p, this same formula.")

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        if given is None:
            raise ValueError("the formula is empty. Write '~ 1' for a constant.")
        if isinstance(given.get("formula") if isinstance(given, dict) else given, list):
            raise ValueError(f"a list of formulas {MAKES_A_SET}")
        return {"formula": given} if isinstance(given, str) else given


Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Distribution(Section):
    normal: Pair | None = None
    uniform: Pair | None = None
    bernoulli: Probability | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> "Distribution":
        if [self.normal, self.uniform, self.bernoulli].count(None) != 2:
            raise ValueError("give one of 'normal: [mean, sd]', 'uniform: [low, high]' or 'bernoulli: p'.")
        if (self.normal and self.normal[1] < 0) or (self.uniform and self.uniform[1] < self.uniform[0]):
            raise ValueError("the spread can't be negative.")
        return self


def _by_parameter(given: Any) -> Any:
    return {"all": given} if isinstance(given, list) else given


def _as_row(given: Any) -> Any:
    """MARK users paste rows with blanks between the entries."""
    return given.split() if isinstance(given, str) else given


_Betas = dict[str, OneOrMore[float]]
_MatrixRow = Annotated[list[str], BeforeValidator(_as_row, json_schema_input_type=str | list[str])]


class SimulateSection(Section):
    animals: OneOrMore[Annotated[int, Field(ge=0)]] = Field(description="The population of each group.")
    releases: list[Annotated[float, Field(ge=0, le=MAX_NUMBER)]] | None = Field(
        default=None, description="The share of the animals that is first released on each occasion."
    )
    values: dict[str, OneOrMore[RealValue]] = Field(default={}, description="Each parameter's real values.")
    betas: Annotated[_Betas, BeforeValidator(_by_parameter, json_schema_input_type=_Betas | list[float])] = (
        Field(default={}, description="Each parameter's betas, or one list of all.")
    )
    covariates: dict[str, Distribution] = Field(default={}, description="Each covariate's distribution.")
    sd: dict[str, OneOrMore[Annotated[float, Field(ge=0, le=MAX_NUMBER)]]] = Field(
        default={}, description="The standard deviations of each parameter's random effects."
    )
    trials: OneOrMore[Annotated[int, Field(ge=0, le=1_000_000_000)]] | None = Field(
        default=None, description="The number in each column of trials."
    )
    loss: Probability = Field(default=0, description="The chance of being lost at each capture.")


class Spec(Section):
    type: str = Field(default="", description="The model type. 'markpy types' lists them.")
    name: str | None = Field(
        default=None, description="The model's name. By default it is made from the formulas."
    )
    data: DataSection = Field(default_factory=DataSection, description="What the data file doesn't say.")
    mixtures: Annotated[int, Field(ge=1, le=MAX_MIXTURES)] | None = Field(
        default=None, description="The number of classes in a mixture; 2 by default."
    )
    unseen_covariates: Literal["means", "first-record"] | None = Field(
        default=None, description="What the animals never caught are taken to have. MARK uses first-record."
    )
    heterogeneity: Literal["logit-normal"] | None = Field(
        default=None, description="Gives each animal of a closed population an effect on its capture."
    )
    count: Literal["binomial", "poisson"] | None = Field(
        default=None, description="With data augmentation: the distribution of the number seen."
    )
    recovered: Literal["all", "marked"] | None = Field(
        default=None, description="In jsdead: which of the dead can be found."
    )
    distribution: Literal["poisson", "binomial", "negative-binomial"] | None = Field(
        default=None, description="Of the zero-inflated counts that are not structural zeros."
    )
    traps: TrapsSection | None = Field(default=None, description="For spatial capture-recapture.")
    variables: dict[ColumnName, dict[str, Any]] = Field(
        default={}, description="More columns for the formulas."
    )
    parameters: dict[str, ParameterSection] = Field(default={}, description="A formula for each parameter.")
    pims: dict[str, Any] | None = Field(
        default=None, description="MARK's index matrices, in place of formulas."
    )
    design_matrix: list[_MatrixRow] | None = Field(
        default=None, description="With pims: a row for each index."
    )
    links: Any = Field(default=None, description="With pims: one link, or one for each index or parameter.")
    fixed: dict[str, RealValue] = Field(
        default={}, description="With pims: the value of an index or a range."
    )
    beta_labels: list[str] | None = Field(default=None, description="With pims: a name for each column.")
    real_labels: list[str] | None = Field(default=None, description="With pims: a name for each index.")
    initial: list[float] | None = Field(default=None, description="Betas to add to the starts.")
    npar: Annotated[int, Field(ge=0, le=1_000_000)] | None = Field(
        default=None, description="The number of parameters for AICc, in place of markpy's count."
    )
    priors: dict[str, WrittenPrior] = Field(
        default={}, description="For 'markpy sample': by parameter, beta, real value, sd(...) or var(...)."
    )
    simulate: SimulateSection | None = Field(
        default=None, description="The true values, for 'markpy simulate'."
    )

    _places: dict[KeyPath, str] = PrivateAttr()
    _folder: Path = PrivateAttr()
    _warnings: tuple[str, ...] = PrivateAttr()

    @property
    def declared(self) -> Declared:
        return Declared(
            data=self.data,
            error=lambda path, fault: self.error(("data", *path), fault),
            folder=self.folder_of(("data", "join")),
            warnings=self._warnings,
            terms=self.terms,
        )

    @property
    def terms(self) -> frozenset[str]:
        """Every name in the formulas, the variables' sources and the design matrix, in lower case."""
        formulas = [section.formula for section in self.parameters.values()]
        sources = [(variable.get("from"), variable.get("by")) for variable in self.variables.values()]
        return frozenset(re.findall(r"[^\W\d][\w.]*", repr((formulas, sources, self.design_matrix)).lower()))

    def folder_of(self, path: KeyPath) -> Path:
        """A file that a spec names is beside the spec, but one that a flag names is in the current folder."""
        return Path() if self.place(path).startswith("--") else self._folder

    def place(self, path: KeyPath) -> str:
        return place_of(path, self._places)

    def error(self, path: KeyPath, fault: str) -> SpecError:
        return error_at(path, self._places, fault)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)

    def identity(self) -> str:
        """The same for two specs that differ only in their names, blanks or simulation."""
        formulas = {
            name: own.model_dump() | {"formula": "".join((own.formula or "").split())}
            for name, own in sorted(self.parameters.items())
        }
        return repr((self.model_dump(exclude={"name", "simulate", "parameters"}), formulas))

    def formulas(self, parameters: Iterable[str]) -> str:
        """As in 'S(~time) p(~1)', for those that have one."""
        given = {name: self.parameters[name].formula for name in parameters}
        return " ".join(f"{name}({''.join(text.split())})" for name, text in given.items() if text)

    def renamed(self, name: str | None) -> "Spec":
        return self.model_copy(update={"name": name})


def place_of(path: KeyPath, places: dict[KeyPath, str]) -> str:
    """Return where the key was written, or else its nearest parent."""
    return next(places[path[:end]] for end in range(len(path), -1, -1) if path[:end] in places)


def error_at(path: KeyPath, places: dict[KeyPath, str], fault: str) -> SpecError:
    keys = ".".join(key for key in path if isinstance(key, str))
    return SpecError(f"{place_of(path, places)}: {keys + ': ' if keys else ''}{fault}")
