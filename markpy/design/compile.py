"""A spec, in either of its two forms, to a Design."""

import math
from collections.abc import Container, Iterable, Sequence

from markpy.arrays import Array
from markpy.data.study import Study
from markpy.design.assemble import assemble
from markpy.design.design import Design
from markpy.design.from_formulas import rows_from_formulas
from markpy.design.from_pims import rows_from_pims
from markpy.design.parameters import Parameter
from markpy.design.rows import DesignTooLarge
from markpy.errors import listing, suggest
from markpy.limits import MAX_CELLS
from markpy.sections import KeyPath
from markpy.spec.schema import Spec


def compile_design(
    spec: Spec,
    study: Study,
    parameters: Sequence[Parameter],
    covariates: Array,
    beta_labels: Container[str] | None = None,
) -> Design:
    """`covariates`, (animal, covariate), decide which of a formula's columns are redundant.

    To rebuild a saved fit's design without its data, give the `beta_labels` that it kept instead.
    """
    require_parameter_names(spec, ("parameters",), spec.parameters, parameters)
    require_parameter_names(spec, ("pims",), spec.pims or (), parameters)
    for parameter in parameters:
        if math.prod(parameter.shape) > MAX_CELLS:
            raise spec.error(
                ("data",),
                "with this many occasions, states and groups, "
                f"{parameter.name} has over {MAX_CELLS:,} cells.",
            )
        section = spec.parameters.get(parameter.name)
        if section and section.subtract is not None and not parameter.sums_over:
            path = ("parameters", parameter.name, "subtract")
            raise spec.error(path, f"{parameter.name} does not sum to 1, so no cell is subtracted.")
        if section and section.share and not parameter.shares_with:
            pairs = listing(f"{own.name} with {own.shares_with}" for own in parameters if own.shares_with)
            fault = f"{parameter.name} has no partner to share with." + f" These can: {pairs}." * bool(pairs)
            raise spec.error(("parameters", parameter.name, "share"), fault)
    try:
        if spec.pims is None:
            rows = rows_from_formulas(spec, study, parameters, covariates, beta_labels)
        else:
            rows = rows_from_pims(spec, study, parameters)
        design = assemble(rows, parameters, study, spec)
    except DesignTooLarge as error:
        raise spec.error(("parameters" if spec.pims is None else "pims",), str(error)) from None
    for real in (own for own in design.reals if own.kind == "location" and own.link != "identity"):
        place = ("parameters", real.parameter, "link") if spec.pims is None else ("links",)
        raise spec.error(place, f"{real.parameter} can be negative, so its link must be identity.")
    return design


def refuse_random_effects(design: Design, spec: Spec) -> None:
    for beta in (own for own in design.betas if own.effect):
        raise spec.error(
            ("parameters", beta.parameter or "", "formula"),
            "this has a random effect, which only 'markpy sample' and 'markpy simulate' take.",
        )


def require_parameter_names(
    spec: Spec, path: KeyPath, given: Iterable[str], parameters: Sequence[Parameter]
) -> None:
    names = [parameter.name for parameter in parameters]
    for name in given:
        if name not in names:
            raise spec.error((*path, name), f"this model has no such parameter. {suggest(name, names)}")
