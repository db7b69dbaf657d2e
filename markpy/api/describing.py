"""`markpy summary`, `init`, `design`, `types` and `schema`, which fit nothing."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from markpy.api.arguments import as_tuple, check_standard_input, model_to_run, open_data, saved, written
from markpy.api.public import public
from markpy.data.files import FilePath, is_file
from markpy.data.frames import DataSource
from markpy.data.outputs import check_outputs
from markpy.data.reading import Reading, read_data
from markpy.data.table_files import ending_of, require_ending
from markpy.describe.compiled import CompiledDesign, pims_of, rows_of
from markpy.describe.declaring import data_section
from markpy.describe.model_types import ModelTypes, model_types
from markpy.describe.pim_spec import as_pim_spec
from markpy.describe.starter import starter
from markpy.describe.summary import Summary, summarise
from markpy.design.compile import compile_design, refuse_random_effects
from markpy.errors import MarkpyError
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.result_files import check_format
from markpy.estimate.screening import recorded_only
from markpy.models.registry import MODEL_TYPES, model_type
from markpy.output.yaml_text import format_design_spec, format_starter
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups
from markpy.spec.joins import joined_files
from markpy.spec.json_schema import json_schema
from markpy.spec.load import load_spec
from markpy.spec.model_set import load_model_set


def read_alone(data: DataSource, model: SpecSource | None, flags: Flags, out: FilePath | None) -> Reading:
    """Read the data as the spec's first model would, if there is a spec."""
    check_standard_input(data, model)
    file, flags = open_data(data, flags, has_model=model is not None)
    specs = load_model_set([model], flags)
    check_outputs([out], [data, model, *(path for spec in specs for path in joined_files(spec))])
    spec = specs[0]
    return model_type(spec).read(file, spec) if spec.type else read_data(file, spec.declared)


@public
def summary(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    out: FilePath | None = None,
    table: str | None = None,
) -> Summary:
    """Say what a data file holds, how it was read, and what in it is suspicious.

    The arguments are as for `fit`. No spec is needed unless the file leaves doubt.
    """
    check_format(Summary, out, table)
    result = summarise(
        read_alone(data, model, Flags(type, as_tuple(set), groups, covariates, occasions, where), out)
    )
    return saved(result, out, table)


@public
def init(
    data: DataSource,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    out: FilePath | None = None,
) -> str:
    """Return the text of a commented spec that can be fitted to this file.

    type: by default a batch file's own, or else "msjs".
    out: a new file to write it to.

    The other arguments are as for `fit`.
    """
    require_ending(out, (), "A spec is YAML. Give a name that ends in .yaml.")
    check_outputs([out], [data])
    if out is not None and is_file(out):
        raise MarkpyError(
            f"{os.fspath(out)}: this file exists, and may hold your work. Delete it, or choose another name."
        )
    file, flags = open_data(data, Flags(type, as_tuple(set), groups, covariates, occasions, where))
    spec = load_spec(None if flags.defaults else {"type": "msjs"}, flags)
    reading = model_type(spec).read(file, spec)
    model = model_type(spec)(reading.encounters.study, spec)
    # Only to refuse now what a fit would refuse.
    compile_design(spec, model.study, model.parameters, reading.encounters.covariates)
    section = data_section(reading, spec.declared, Path(out or "").parent)
    text = format_starter(starter(model, spec, reading.encounters, section))
    return written(text, out, lambda _: text)


@public
def design_of(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    out: FilePath | None = None,
) -> CompiledDesign:
    """Return the PIMs and the design matrix that a spec compiles to, and the same as a spec.

    out: a file to save it in: as a spec if the name ends in .yaml or .yml, as the design matrix if it ends
        in .csv, .tsv or .xlsx, and otherwise as JSON.

    The other arguments are as for `fit`.
    """
    check_format(CompiledDesign, out, None)
    laid_out, reading = model_to_run(
        data, model, Flags(type, as_tuple(set), groups, covariates, occasions, where), out
    )
    spec = laid_out.spec
    encounters, warnings = recorded_only(laid_out, reading.encounters)
    design = compile_design(spec, laid_out.study, laid_out.parameters, encounters.covariates)
    refuse_random_effects(design, spec)
    pims, rows = pims_of(laid_out, design), rows_of(design)
    result = CompiledDesign(
        name=design.name,
        type=laid_out.name,
        title=laid_out.title,
        data=DataSummary.of(encounters),
        pims=pims,
        betas=[beta.label for beta in design.betas],
        matrix=rows,
        spec=as_pim_spec(
            spec, data_section(reading, spec.declared, Path(out or "").parent), design, pims, rows
        ),
        warnings=[*encounters.warnings, *warnings],
        notes=[*encounters.notes, *design.notes],
    )
    if ending_of(out) in (".yaml", ".yml"):
        return written(result, out, lambda _: format_design_spec(result))
    return saved(result, out, None)


def types() -> ModelTypes:
    """Return the model types, with their parameters."""
    return model_types(MODEL_TYPES)


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a spec."""
    return json_schema()
