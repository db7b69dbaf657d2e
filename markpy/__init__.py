"""Capture-recapture estimation in the manner of Program MARK.

Each command of the `markpy` program is a function here. Start with `summary` to check a data file, `fit` for
one model, and `select` for a set of models.

The examples in these docstrings assume ``import markpy``, and read the files that ``markpy.examples()``
copies into the working folder.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markpy.errors import DataError, MarkpyError, SaveError, SpecError
from markpy.version import __version__

if TYPE_CHECKING:
    from markpy.api.average import average
    from markpy.api.compare import compare
    from markpy.api.convert import Conversion, convert
    from markpy.api.decode import decode
    from markpy.api.design import design_of
    from markpy.api.examples import examples
    from markpy.api.fit import fit
    from markpy.api.gof import gof
    from markpy.api.init import init
    from markpy.api.mark_files import MarkFiles, mark_files
    from markpy.api.plot import Plot, figures, plot
    from markpy.api.predict import predict
    from markpy.api.report import Report, report
    from markpy.api.rmark import rmark
    from markpy.api.sample import sample
    from markpy.api.schema import schema
    from markpy.api.select import select
    from markpy.api.simulate import simulate
    from markpy.api.summary import summary
    from markpy.api.types import types
    from markpy.describe.compiled import CompiledDesign
    from markpy.describe.model_types import ModelTypes
    from markpy.describe.summary import Summary
    from markpy.output.decoding_text import format_decoding
    from markpy.output.describe_text import format_design, format_summary, format_types
    from markpy.output.fit_text import format_fit
    from markpy.output.goodness_text import format_gof
    from markpy.output.posterior_text import format_loo, format_posterior
    from markpy.output.selection_text import format_average, format_prediction, format_table
    from markpy.output.yaml_text import format_design_spec
    from markpy.results.decoded import Decoding
    from markpy.results.fit import Fit, load_fit
    from markpy.results.goodness_of_fit import Goodness
    from markpy.results.model_table import Average, ModelTable, Prediction
    from markpy.results.posterior import LooTable, Posterior, load_posterior

__all__ = [
    "Average",
    "CompiledDesign",
    "Conversion",
    "DataError",
    "Decoding",
    "Fit",
    "Goodness",
    "LooTable",
    "MarkFiles",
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
    "mark_files",
    "plot",
    "predict",
    "report",
    "rmark",
    "sample",
    "schema",
    "select",
    "simulate",
    "summary",
    "types",
]

# Each module is imported when one of its names is first used, so that `markpy --help` doesn't load numpy.
_NAMES_BY_MODULE = {
    "api.average": ["average"],
    "api.compare": ["compare"],
    "api.convert": ["Conversion", "convert"],
    "api.decode": ["decode"],
    "api.design": ["design_of"],
    "api.examples": ["examples"],
    "api.fit": ["fit"],
    "api.gof": ["gof"],
    "api.init": ["init"],
    "api.mark_files": ["MarkFiles", "mark_files"],
    "api.plot": ["Plot", "figures", "plot"],
    "api.predict": ["predict"],
    "api.report": ["Report", "report"],
    "api.rmark": ["rmark"],
    "api.sample": ["sample"],
    "api.schema": ["schema"],
    "api.select": ["select"],
    "api.simulate": ["simulate"],
    "api.summary": ["summary"],
    "api.types": ["types"],
    "describe.compiled": ["CompiledDesign"],
    "describe.model_types": ["ModelTypes"],
    "describe.summary": ["Summary"],
    "output.decoding_text": ["format_decoding"],
    "output.describe_text": ["format_design", "format_summary", "format_types"],
    "output.fit_text": ["format_fit"],
    "output.goodness_text": ["format_gof"],
    "output.posterior_text": ["format_loo", "format_posterior"],
    "output.selection_text": ["format_average", "format_prediction", "format_table"],
    "output.yaml_text": ["format_design_spec"],
    "results.decoded": ["Decoding"],
    "results.fit": ["Fit", "load_fit"],
    "results.goodness_of_fit": ["Goodness"],
    "results.model_table": ["Average", "ModelTable", "Prediction"],
    "results.posterior": ["LooTable", "Posterior", "load_posterior"],
}
_MODULE_OF = {name: f"markpy.{module}" for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'markpy' has no attribute {name!r}")
        return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
