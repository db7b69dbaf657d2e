"""The sampler's and ArviZ's modules, imported quietly."""

import warnings
from functools import cache
from typing import Any

from markpy.extras import import_from_extra


@cache
def library(name: str) -> Any:
    with warnings.catch_warnings():
        # Once a day, ArviZ announces changes to its own interface.
        warnings.simplefilter("ignore")
        try:
            return import_from_extra(name, "bayes")
        except FileNotFoundError:
            # It notes the day in a file, over which two processes that start together can collide.
            return import_from_extra(name, "bayes")


def array_stats() -> Any:
    """ArviZ's diagnostics, on plain arrays."""
    return library("arviz_stats.base").array_stats
