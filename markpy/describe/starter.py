"""What a first spec for a data file should say."""

from dataclasses import dataclass
from typing import Any

from markpy.data.encounters import Encounters
from markpy.describe.declaring import stated_covariates
from markpy.design.columns import design_columns
from markpy.design.parameters import Factor
from markpy.models.base import Model
from markpy.spec.schema import Spec


@dataclass(frozen=True)
class StarterParameter:
    name: str
    meaning: str
    section: str | dict[str, Any]
    columns: list[str]
    """Those that tell some of its cells apart."""


@dataclass(frozen=True)
class Starter:
    model: Model
    encounters: Encounters
    data: dict[str, Any]
    parameters: list[StarterParameter]
    covariates: list[str]
    rest: dict[str, Any]
    """The other keys that flags gave."""


def starter(model: Model, spec: Spec, encounters: Encounters, data: dict[str, Any]) -> Starter:
    given, parameters = spec.as_dict(), []
    for parameter in (own for own in model.parameters if not own.subtracted.all()):
        factors = {
            name: column
            for name, column in design_columns(parameter, model.study, spec).items()
            if isinstance(column, Factor) and len(set(column.codes[~parameter.subtracted].tolist())) > 1
        }
        names = [own for name in factors for own in (name, *["Time"] * (name == "time"))]
        formula = model.starter_formulas.get(parameter.name, parameter.default_formula)
        formula = formula if factors.keys() & set(formula[1:].replace(":", " ").split()) else "~ 1"
        section = {"formula": formula} | given.get("parameters", {}).get(parameter.name, {})
        shown = section if len(section) > 1 else section["formula"]
        parameters.append(StarterParameter(parameter.name, model.meaning_of(parameter.name), shown, names))
    rest = {key: own for key, own in given.items() if key not in ("type", "data", "parameters")}
    return Starter(model, encounters, data, parameters, stated_covariates(model.study), rest)
