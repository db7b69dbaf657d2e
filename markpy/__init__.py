"""Capture-recapture estimation in the manner of Program MARK."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markpy.errors import DataError, MarkpyError, SaveError, SpecError
from markpy.version import __version__

if TYPE_CHECKING:
    from markpy.api.checking import decode, gof
    from markpy.api.converting import Conversion, convert
    from markpy.api.describing import design_of, init, schema, summary, types
    from markpy.api.examples import examples
    from markpy.api.fitting import fit
    from markpy.api.plotting import Plot, figures, plot
    from markpy.api.reporting import Report, report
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
    "Plot",
    "Posterior",
    "Prediction",
    "Report",
    "SaveError",
    "SpecError",
    "Summary",
    "__version__",
    "average",
    "compare",
    "convert",
    "decode",
    "design_of",
    "examples",
    "figures",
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
    "plot",
    "predict",
    "report",
    "sample",
    "schema",
    "select",
    "simulate",
    "summary",
    "types",
]

# Imported on first use, so that `markpy --help` doesn't wait for numpy.
_MODULES = {
    "api.checking": ["decode", "gof"],
    "api.converting": ["Conversion", "convert"],
    "api.describing": ["design_of", "init", "schema", "summary", "types"],
    "api.examples": ["examples"],
    "api.fitting": ["fit"],
    "api.plotting": ["Plot", "figures", "plot"],
    "api.reporting": ["Report", "report"],
    "api.sampling": ["sample"],
    "api.saved_fits": ["average", "compare", "predict"],
    "api.selecting": ["select"],
    "api.simulating": ["simulate"],
    "bayes.result": ["LooTable", "Posterior", "load_posterior"],
    "decoding.result": ["Decoding"],
    "describe.compiled": ["CompiledDesign"],
    "describe.model_types": ["ModelTypes"],
    "describe.summary": ["Summary"],
    "estimate.result": ["Fit", "load_fit"],
    "goodness.result": ["Goodness"],
    "output.decoding_text": ["format_decoding"],
    "output.describe_text": ["format_design", "format_summary", "format_types"],
    "output.fit_text": ["format_fit"],
    "output.goodness_text": ["format_gof"],
    "output.posterior_text": ["format_loo", "format_posterior"],
    "output.selection_text": ["format_average", "format_prediction", "format_table"],
    "output.yaml_text": ["format_design_spec"],
    "selection.results": ["Average", "ModelTable", "Prediction"],
}
_HOMES = {name: f"markpy.{module}" for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'markpy' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
