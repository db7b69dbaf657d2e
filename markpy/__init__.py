"""Capture-recapture estimation in the manner of Program MARK."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markpy.errors import DataError, MarkpyError, SpecError
from markpy.version import __version__

if TYPE_CHECKING:
    from markpy.api.checking import decode, gof
    from markpy.api.converting import Conversion, convert
    from markpy.api.describing import design_of, init, schema, summary, types
    from markpy.api.fitting import fit
    from markpy.api.sampling import sample
    from markpy.api.saved_fits import average, compare, predict
    from markpy.api.selecting import select
    from markpy.api.simulating import simulate
    from markpy.bayes.result import LooTable, Posterior, load_posterior
    from markpy.decoding.result import Decoding
    from markpy.describe.compiled import CompiledDesign
    from markpy.describe.model_types import ModelTypes
    from markpy.describe.summary import Summary
    from markpy.estimate.result import Fit, load_fit
    from markpy.goodness.result import Goodness
    from markpy.output.decoding_text import format_decoding
    from markpy.output.describe_text import format_design, format_summary, format_types
    from markpy.output.fit_text import format_fit
    from markpy.output.goodness_text import format_gof
    from markpy.output.posterior_text import format_loo, format_posterior
    from markpy.output.selection_text import format_average, format_prediction, format_table
    from markpy.output.yaml_text import format_design_spec
    from markpy.selection.results import Average, ModelTable, Prediction

__all__ = [
    "Average",
    "CompiledDesign",
    "Conversion",
    "DataError",
    "Decoding",
    "Fit",
    "Goodness",
    "LooTable",
    "MarkpyError",
    "ModelTable",
    "ModelTypes",
    "Posterior",
    "Prediction",
    "SpecError",
    "Summary",
    "__version__",
    "average",
    "compare",
    "convert",
    "decode",
    "design_of",
    "fit",
    "format_average",
    "format_decoding",
    "format_design",
    "format_design_spec",
    "format_fit",
    "format_gof",
    "format_loo",
    "format_posterior",
    "format_prediction",
    "format_summary",
    "format_table",
    "format_types",
    "gof",
    "init",
    "load_fit",
    "load_posterior",
    "predict",
    "sample",
    "schema",
    "select",
    "simulate",
    "summary",
    "types",
]

# Imported on first use, so that `markpy --help` doesn't wait for numpy.
_HOMES = {
    "summary": "markpy.api.describing",
    "init": "markpy.api.describing",
    "design_of": "markpy.api.describing",
    "types": "markpy.api.describing",
    "schema": "markpy.api.describing",
    "convert": "markpy.api.converting",
    "Conversion": "markpy.api.converting",
    "Summary": "markpy.describe.summary",
    "CompiledDesign": "markpy.describe.compiled",
    "ModelTypes": "markpy.describe.model_types",
    "format_summary": "markpy.output.describe_text",
    "format_design": "markpy.output.describe_text",
    "format_types": "markpy.output.describe_text",
    "format_design_spec": "markpy.output.yaml_text",
    "fit": "markpy.api.fitting",
    "sample": "markpy.api.sampling",
    "Posterior": "markpy.bayes.result",
    "LooTable": "markpy.bayes.result",
    "load_posterior": "markpy.bayes.result",
    "format_posterior": "markpy.output.posterior_text",
    "format_loo": "markpy.output.posterior_text",
    "gof": "markpy.api.checking",
    "decode": "markpy.api.checking",
    "Goodness": "markpy.goodness.result",
    "Decoding": "markpy.decoding.result",
    "format_gof": "markpy.output.goodness_text",
    "format_decoding": "markpy.output.decoding_text",
    "simulate": "markpy.api.simulating",
    "select": "markpy.api.selecting",
    "compare": "markpy.api.saved_fits",
    "average": "markpy.api.saved_fits",
    "predict": "markpy.api.saved_fits",
    "Fit": "markpy.estimate.result",
    "load_fit": "markpy.estimate.result",
    "ModelTable": "markpy.selection.results",
    "Average": "markpy.selection.results",
    "Prediction": "markpy.selection.results",
    "format_fit": "markpy.output.fit_text",
    "format_table": "markpy.output.selection_text",
    "format_average": "markpy.output.selection_text",
    "format_prediction": "markpy.output.selection_text",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'markpy' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
