"""A set's specs, each read against the data and given a name of its own, before any is fitted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import NamedTuple

from markpy.data.encounters import Encounters
from markpy.data.files import File
from markpy.design.compile import compile_design
from markpy.errors import MarkpyError, quote
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.screening import recorded_only
from markpy.models.registry import model_type
from markpy.selection.members import different_data
from markpy.spec.schema import Spec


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


def plan_set(specs: Sequence[Spec], file: File) -> Plan:
    """A fault in the data, or in how a spec reads them, is raised. One in a model fails only that model."""
    readings: dict[str, _Reading] = {}
    distinct: dict[str, _Compiled] = {}
    repeats = []
    for spec in specs:
        key = f"{spec.type} {spec.data.model_dump_json()} {spec.declared.folder if spec.data.join else ''}"
        key += repr(spec.traps)
        if key not in readings:
            readings[key] = _read(spec, file)
        if reason := different_data(next(iter(readings.values())).data, readings[key].data):
            raise spec.error(("data",), f"this model can't be compared with the first of the set: {reason}.")
        first, kind = model_type(specs[0]), model_type(spec)
        if not first.is_comparable_with(kind):
            raise spec.error(
                ("type",),
                f"the likelihoods of {first.name} and {kind.name} can't be compared. Make a set of each.",
            )
        if earlier := distinct.get(identity := spec.identity()):
            repeats.append(f"{quote(earlier.name)} is in the set twice, and is fitted once.")
        else:
            distinct[identity] = _compile(spec, readings[key])

    warnings = dict.fromkeys([*(text for own in readings.values() for text in own.warnings), *repeats])
    plan, compiled = Plan([], {}, list(warnings)), list(distinct.values())
    for own, name in zip(compiled, _unique_names(compiled), strict=True):
        if own.error:
            plan.failures[name] = own.error
        else:
            spec = own.spec if name == own.name else own.spec.renamed(name)
            plan.models.append(PlannedModel(name, spec, own.reading.encounters, own.reading.data, own.betas))
    return plan


class _Reading(NamedTuple):
    encounters: Encounters
    used: Encounters
    data: DataSummary
    warnings: list[str]


class _Compiled(NamedTuple):
    spec: Spec
    reading: _Reading
    name: str
    betas: int = 0
    error: str | None = None


def _read(spec: Spec, file: File) -> _Reading:
    encounters = model_type(spec).read(file, spec).encounters
    # Which histories count depends on the type, and not on any formula.
    model = model_type(spec)(encounters.study, spec.model_copy(update={"parameters": {}}))
    used, warnings = recorded_only(model, encounters)
    return _Reading(encounters, used, DataSummary.of(used), [*used.warnings, *warnings])


def _compile(spec: Spec, reading: _Reading) -> _Compiled:
    study = reading.used.study
    try:
        design = compile_design(
            spec, study, model_type(spec)(study, spec).parameters, reading.used.covariates
        )
    except MarkpyError as error:
        name = spec.name or spec.formulas(spec.parameters) or spec.place(())
        return _Compiled(spec, reading, name, error=str(error))
    return _Compiled(spec, reading, design.name, len(design.betas))


def _unique_names(models: list[_Compiled]) -> Iterator[str]:
    """Tell namesakes apart by their files, or failing that by numbering them."""
    files = defaultdict(set)
    for model in models:
        files[model.name].add(model.spec.place(()))
    taken: set[str] = set()
    for model in models:
        name = f"{model.name} [{model.spec.place(())}]" if len(files[model.name]) > 1 else model.name
        numbered = chain([name], (f"{name} #{number}" for number in count(2)))
        taken.add(name := next(own for own in numbered if own not in taken))
        yield name
