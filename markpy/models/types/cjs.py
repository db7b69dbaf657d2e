"""Cormack-Jolly-Seber: survival and recapture of animals released alive."""

from typing import ClassVar

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import over_intervals, padded, tabled_chain
from markpy.models.conditioning import FromRelease
from markpy.models.diagram import Diagram, one_state
from markpy.models.rough import rough_survival_and_detection


class CormackJollySeber(FromRelease):
    name = "cjs"
    title = "Cormack-Jolly-Seber"
    aliases = ("Live",)
    has_recapture_tests = True
    splits_at_sightings = True
    meanings: ClassVar = {"Phi": "apparent survival for one unit of time", "p": "recapture"}

    def declare_parameters(self) -> list[Parameter]:
        times = self.study.times
        return [
            Parameter(
                "Phi", self.axes(cohort=times[:-1], time=times[:-1]), power=np.array(self.study.intervals)
            ),
            Parameter("p", self.axes(cohort=times[:-1], time=times[1:])),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return dict(zip(("Phi", "p"), rough_survival_and_detection(encounters), strict=True))

    def steps(self, cells: Cells, units: Units) -> tuple[Array, Array]:
        survival, seen = over_intervals(cells["Phi"], self.study.intervals), padded(cells["p"], before=1)
        return tabled_chain(
            [1, 0],
            [[survival, 1 - survival], [0, 1]],
            [[1 - seen, seen], [1, 0]],
            (self.study.occasions, 1, len(units.group)),
        )[1:]

    def state_names(self) -> tuple[str, ...]:
        return "alive", "dead"

    def diagram(self) -> Diagram:
        return one_state("Phi", ["p"])
