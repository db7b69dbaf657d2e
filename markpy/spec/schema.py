"""The keys that a spec may have, and errors that say where a key was written. docs/spec.md describes each."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from markpy.data.declared import DataSection, Declared
from markpy.errors import SpecError, quote
from markpy.limits import MAX_MIXTURES, MAX_NUMBER
from markpy.sections import ColumnName, KeyPath, OneOrMore, Section, UnknownKey
from markpy.spec.priors import WrittenPrior
from markpy.spec.traps import TrapsSection

MAKES_A_SET = "makes a set of models. Fit them all with 'markpy select', or give just one."

Probability = Annotated[float, Field(ge=0, le=1)]
RealValue = Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]
"""A real parameter's value. Its range depends on the parameter, so the design checks that."""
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
    def expand_shorthand(cls, value: Any) -> Any:
        if value is None:
            raise ValueError("the formula is empty. Write '~ 1' for a constant.")
        if isinstance(value.get("formula") if isinstance(value, dict) else value, list):
            raise ValueError(f"a list of formulas {MAKES_A_SET}")
        return {"formula": value} if isinstance(value, str) else value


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


def _by_parameter(value: Any) -> Any:
    return {"all": value} if isinstance(value, list) else value


def _as_row(value: Any) -> Any:
    """Split a row at its blanks, since that is how MARK writes a design matrix."""
    return value.split() if isinstance(value, str) else value


_Betas = dict[str, OneOrMore[float]]
_MatrixRow = Annotated[list[str], BeforeValidator(_as_row, json_schema_input_type=str | list[str])]


class Scale(Section):
    mean: RealValue
    sd: Annotated[float, Field(gt=0, le=MAX_NUMBER)]


class ProfileSection(Section):
    reals: Annotated[OneOrMore[Annotated[int, Field(ge=1)]], Field(min_length=1)] = Field(
        description="The numbers of the real parameters, as the fit's table has them."
    )
    chat: Annotated[float, Field(ge=1, le=MAX_NUMBER)] | None = Field(
        default=None, description="A c-hat for these limits alone."
    )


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
    standardize: dict[str, Scale] = Field(
        default={}, description="With pims: the covariates that enter the design matrix as z-scores."
    )
    beta_labels: list[str] | None = Field(default=None, description="With pims: a name for each column.")
    real_labels: list[str] | None = Field(default=None, description="With pims: a name for each index.")
    initial: list[float] | None = Field(default=None, description="Betas to add to the starts.")
    report_at: dict[str, RealValue] = Field(
        default={}, description="Values of individual covariates to report at, in place of their means."
    )
    profile: ProfileSection | None = Field(
        default=None, description="Real parameters to give profile-likelihood limits."
    )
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
        """What the readers of data need to know from the spec."""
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
        """Return the folder of a file that a key names: the spec's, or the current one for a flag."""
        return Path() if self.place(path).startswith("--") else self._folder

    def place(self, path: KeyPath) -> str:
        return place_of(path, self._places)

    def error(self, path: KeyPath, fault: str) -> SpecError:
        return error_at(path, self._places, fault)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)

    def identity(self) -> str:
        """Return a string that is the same for specs that differ only in name, spacing or `simulate`."""
        formulas = {
            name: section.model_dump() | {"formula": "".join((section.formula or "").split())}
            for name, section in sorted(self.parameters.items())
        }
        return repr((self.model_dump(exclude={"name", "simulate", "parameters"}), formulas))

    def formulas(self, parameters: Iterable[str]) -> str:
        """Write the formulas of those parameters that have one, as in 'S(~time) p(~1)'."""
        texts = {name: self.parameters[name].formula for name in parameters}
        return " ".join(f"{name}({''.join(text.split())})" for name, text in texts.items() if text)

    def renamed(self, name: str | None) -> "Spec":
        return self.model_copy(update={"name": name})


def place_of(path: KeyPath, places: dict[KeyPath, str]) -> str:
    """Return where the key was written, or else where its nearest parent was."""
    return next(places[path[:end]] for end in range(len(path), -1, -1) if path[:end] in places)


def error_at(path: KeyPath, places: dict[KeyPath, str], fault: str) -> SpecError:
    keys = ".".join(key for key in path if isinstance(key, str))
    return SpecError(f"{place_of(path, places)}: {keys + ': ' if keys else ''}{fault}")


_EXPECTED = {
    "dict_type": "expected keys with values, as in '{key: value}'",
    "model_type": "expected keys with values, as in '{key: value}'",
    "list_type": "expected a list, as in '[a, b]'",
    "string_type": "expected a word or a number",
    "float_parsing": "expected a number",
    "float_type": "expected a number",
    "int_parsing": "expected a whole number",
    "int_type": "expected a whole number",
    "too_short": "there are too few entries",
}


def explain(error: ValidationError) -> tuple[KeyPath, str]:
    """Return the key at fault in pydantic's first error, and the fault in a spec writer's words."""
    first = error.errors()[0]
    # pydantic adds steps of its own to the path, for a key or a member of a union, and they end in ']'.
    path = tuple(key for key in first["loc"] if not (isinstance(key, str) and key.endswith("]")))
    context = first.get("ctx", {})
    if isinstance(cause := context.get("error"), UnknownKey):
        path = (*path, cause.key)
    if cause is not None:
        return path, str(cause)
    if first["type"] == "missing":
        return path, "this key is needed."
    if first["type"] == "too_long":
        return path, f"there are too many entries. The limit is {context['max_length']:,}."
    fault = _EXPECTED.get(first["type"], first["msg"].replace("Input", "the value"))
    found = "nothing" if first["input"] is None else quote(first["input"])
    return path, f"{fault}; found {found}."
