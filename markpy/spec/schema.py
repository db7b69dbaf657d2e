"""What a spec may hold. docs/spec.md describes each key."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from markpy.errors import SpecError, quote, suggest
from markpy.spec.yaml_tree import KeyPath

MAX_GROUPS = 1000
MAKES_A_SET = "makes a set of models. Fit them all with 'markpy select', or give just one."


class UnknownKey(ValueError):
    def __init__(self, key: str, choices: list[str]) -> None:
        super().__init__(f"there is no such key. {suggest(key, choices)}")
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        given = cls.expand_shorthand(given)
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise UnknownKey(key, list(cls.model_fields))
        return given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _no_repeats(names: list[str]) -> list[str]:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{quote(name)} is listed twice.")
    return names


def _state_code(code: str) -> str:
    if not re.fullmatch(r"[1-9A-Za-z]", code):
        raise ValueError(f"{quote(code)} can't be a state. A state is one letter, or a digit other than 0.")
    return code


def _column_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d][\w.]*", name):
        raise ValueError(
            f"{quote(name)} can't be used in a formula. Use a letter, then letters, digits or _."
        )
    return name


def _as_factors(given: Any) -> Any:
    if isinstance(given, str):
        if not (given.isdecimal() and 0 < float(given) <= MAX_GROUPS):
            raise ValueError(f"give a number of groups up to {MAX_GROUPS}, a list of labels, or factors.")
        given = [str(number + 1) for number in range(int(given))]
    return {"group": given} if isinstance(given, list) else given


Probability = Annotated[float, Field(ge=0, le=1)]
Words = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
Numbers = Annotated[list[float], BeforeValidator(_as_list)]
ColumnName = Annotated[str, AfterValidator(_column_name)]
Levels = Annotated[list[str], Field(min_length=1), AfterValidator(_no_repeats)]
States = Annotated[
    list[Annotated[str, AfterValidator(_state_code)]],
    BeforeValidator(_as_list),
    Field(min_length=1),
    AfterValidator(_no_repeats),
]
Factors = Annotated[dict[ColumnName, Levels], BeforeValidator(_as_factors), Field(min_length=1)]
Covariates = Annotated[list[ColumnName], BeforeValidator(_as_list), AfterValidator(_no_repeats)]


class DataSection(Section):
    states: States | None = None
    groups: Factors | None = None
    covariates: Covariates | None = None
    occasions: Annotated[int, Field(ge=2, le=10_000)] | None = None
    intervals: list[Annotated[float, Field(ge=1e-6, le=1e6)]] | None = None
    begin_time: Annotated[float, Field(ge=-1e9, le=1e9)] = 1


class Fix(Section):
    where: dict[str, Words] = {}
    value: Probability


class ParameterSection(Section):
    formula: str | None = None
    link: str | None = None
    fix: Annotated[list[Fix], BeforeValidator(_as_list)] = []
    subtract: Any = None
    """Its form is the model type's to decide."""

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


class SimulateSection(Section):
    animals: Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(_as_list)]
    values: dict[str, Annotated[list[Probability], BeforeValidator(_as_list)]] = {}
    betas: Annotated[
        dict[str, Numbers],
        BeforeValidator(lambda given: {"all": given} if isinstance(given, list) else given),
    ] = {}
    covariates: dict[str, Distribution] = {}
    loss: Probability = 0


def _as_row(given: Any) -> Any:
    """MARK users paste rows with blanks between the entries."""
    return given.split() if isinstance(given, str) else given


class Spec(Section):
    type: str
    name: str | None = None
    data: DataSection = Field(default_factory=DataSection)
    variables: dict[ColumnName, dict[str, Any]] = {}
    parameters: dict[str, ParameterSection] = {}
    pims: dict[str, Any] | None = None
    design_matrix: list[Annotated[list[str], BeforeValidator(_as_row)]] | None = None
    links: Any = None
    fixed: dict[str, Probability] = {}
    beta_labels: list[str] | None = None
    npar: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    simulate: SimulateSection | None = None

    _places: dict[KeyPath, str] = PrivateAttr()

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
