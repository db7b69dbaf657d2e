"""The libraries of the optional extra, imported when they are first needed."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any

from markpy.errors import MarkpyError


@cache
def library(name: str) -> Any:
    try:
        with warnings.catch_warnings():
            # Once a day, ArviZ announces changes to its own interface.
            warnings.simplefilter("ignore")
            try:
                return import_module(name)
            except FileNotFoundError:
                # It notes the day in a file, over which two processes that start together can collide.
                return import_module(name)
    except ImportError as error:
        raise MarkpyError(
            f"Sampling needs {error.name or name}, which is not installed. In markpy's folder, run: "
            "pip install '.[bayes]'"
        ) from error


def array_stats() -> Any:
    """ArviZ's diagnostics, on plain arrays."""
    return library("arviz_stats.base").array_stats
