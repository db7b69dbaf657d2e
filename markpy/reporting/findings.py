"""All that a report says."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from markpy.bayes.result import LooTable, Posterior
from markpy.estimate.result import Fit
from markpy.reporting.figures import Figure
from markpy.selection.results import Average, ModelTable


class Recipe(NamedTuple):
    """What it takes to get one model's result again."""

    name: str
    spec_file: str
    spec: dict[str, Any]
    command: str
    fingerprint: str
    markpy_version: str


@dataclass(frozen=True)
class Findings:
    table: ModelTable | LooTable
    shown: Fit | Average | Posterior | None
    """None where there is only the table."""
    converged: bool
    figures: list[Figure]
    warnings: list[str]
    model_warnings: dict[str, list[int]]
    """The other warnings, each with the ranks of the models that gave it."""
    notes: list[str]
    recipes: list[Recipe]
    options: list[str]
    """Those of `markpy report` that the numbers depend on."""
