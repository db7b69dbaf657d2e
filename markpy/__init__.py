"""Capture-recapture estimation in the manner of Program MARK."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markpy.errors import DataError, MarkpyError, SpecError
from markpy.version import __version__

if TYPE_CHECKING:
    from markpy.api.fitting import fit
    from markpy.api.saved_fits import average, compare, predict
    from markpy.api.selecting import select
    from markpy.api.simulating import simulate
    from markpy.estimate.result import Fit, load_fit
    from markpy.output.fit_text import format_fit
    from markpy.output.selection_text import format_average, format_prediction, format_table
    from markpy.selection.results import Average, ModelTable, Prediction

__all__ = [
    "Average",
    "DataError",
    "Fit",
    "MarkpyError",
    "ModelTable",
    "Prediction",
    "SpecError",
    "__version__",
    "average",
    "compare",
    "fit",
    "format_average",
    "format_fit",
    "format_prediction",
    "format_table",
    "load_fit",
    "predict",
    "select",
    "simulate",
]

# Imported on first use, so that `markpy --help` doesn't wait for numpy.
_HOMES = {
    "fit": "markpy.api.fitting",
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
