"""A set's specs, each read against the data and given a name of its own, before any is fitted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from markpy.data.encounters import Encounters, read_encounters
from markpy.data.inp import Records
from markpy.design.compile import compile_design
from markpy.errors import MarkpyError, quote
from markpy.estimate.result import DataSummary
from markpy.estimate.screening import recorded_only
from markpy.models.registry import model_type
from markpy.selection.members import different_data
from markpy.spec.schema import Spec
from markpy.spec.study import resolve_study


@dataclass(frozen=True)
class PlannedModel:
    name: str
    spec: Spec
    encounters: Encounters
    data: DataSummary
    betas: int


@dataclass(frozen=True)
class Plan:
    models: list[PlannedModel]
    failures: dict[str, str]
    """Why each of the other models can't be fitted."""
    warnings: list[str]


def plan_set(specs: Sequence[Spec], records: Records) -> Plan:
    """A fault in the data, or in how a spec reads them, is raised. One in a model fails only that model."""
    plan = Plan([], {}, [])
    readings: dict[str, tuple[Encounters, Encounters, DataSummary]] = {}
    names: Counter[str] = Counter()
    name_of: dict[str, str] = {}
    for spec in specs:
        model_class, key = model_type(spec), f"{spec.type} {spec.data.model_dump_json()}"
        if key not in readings:
            encounters = read_encounters(records, resolve_study(spec, records))
            # Which histories count depends on the type, and not on any formula.
            bare = spec.model_copy(update={"parameters": {}})
            used, warnings = recorded_only(model_class(encounters.study, bare), encounters)
            readings[key] = encounters, used, DataSummary.of(used)
            plan.warnings.extend(own for own in (*used.warnings, *warnings) if own not in plan.warnings)
        encounters, used, data = readings[key]
        if reason := different_data(next(iter(readings.values()))[2], data):
            raise spec.error(("data",), f"this model can't be compared with the first of the set: {reason}.")
        if spec.identity() in name_of:
            plan.warnings.append(
                f"{quote(name_of[spec.identity()])} is in the set twice, and is fitted once."
            )
            continue
        try:
            design = compile_design(
                spec, used.study, model_class(used.study, spec).parameters, used.covariates
            )
        except MarkpyError as error:
            name = _unique(spec.name or spec.formulas(spec.parameters) or spec.place(()), names)
            plan.failures[name] = str(error)
        else:
            name = _unique(design.name, names)
            own = spec if name == design.name else spec.renamed(name)
            plan.models.append(PlannedModel(name, own, encounters, data, len(design.betas)))
        name_of[spec.identity()] = name
    return plan


def _unique(name: str, names: Counter[str]) -> str:
    names[name] += 1
    return name if names[name] == 1 else _unique(f"{name} #{names[name]}", names)
