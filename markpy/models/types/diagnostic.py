"""Tests for an infection, none of which need be perfect."""

from collections.abc import Collection
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.data.measures import Measures
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.errors import listing
from markpy.models.base import RoughValues
from markpy.models.measured import ByMethod


class Diagnostic(ByMethod):
    name = "diagnostic"
    title = "Diagnostic tests"
    measures = Measures("result", has_trials=True, can_be_several=True)
    has_limits = True
    meanings: ClassVar = {
        "prevalence": "being infected",
        "sensitivity": "testing positive, if infected",
        "specificity": "testing negative, if not infected",
    }

    def declare_parameters(self) -> list[Parameter]:
        return [
            Parameter("prevalence", self.axes()),
            self.by_method("sensitivity"),
            self.by_method("specificity"),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"prevalence": self.rough_share_positive(encounters), "sensitivity": 0.8, "specificity": 0.9}

    def shares(self, cells: Cells) -> list[Array]:
        return [cells["prevalence"], 1 - cells["prevalence"]]

    def chances(self, cells: Cells) -> list[Array]:
        return [cells["sensitivity"], 1 - cells["specificity"]]

    def class_labels(self) -> list[str]:
        return ["infected", "not infected"]

    def slack(self, cells: Cells) -> Array:
        """The tests are on average better than chance. Otherwise the two classes could swap their names."""
        return anp.mean(cells["sensitivity"] + cells["specificity"] - 1, axis=0, keepdims=True)

    def why_uninformative(self, encounters: Encounters) -> str | None:
        return None if self.effective_sample_size(encounters) else "no animal has a result"

    def why_unidentified(self, encounters: Encounters, known: Collection[str]) -> str | None:
        unknown = [name for name in self.meanings if name not in known]
        if len(unknown) < 2 or np.any(encounters.symbols[:, len(self.study.responses) :].sum(axis=1) > 1):
            return None
        return (
            f"one test of each animal shows only the share that is positive, which can't separate "
            f"{listing(unknown)}. Fix all but one of them, or give those informative priors and use "
            "'markpy sample', as in 'priors: {sensitivity: {beta: [90, 10]}}'. Or add more tests."
        )
