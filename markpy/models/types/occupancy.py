"""Single-season occupancy, from visit histories or from the detections by each of several methods."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.data.measures import Measures
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import tabled_chain
from markpy.models.derived import Derived
from markpy.models.measured import ByMethod
from markpy.models.mixtures import PI_MEANING, Classed
from markpy.models.rough import rough_closed_detection, share_detected
from markpy.models.sites import Sites


class Occupancy(Classed, Sites):
    name = "occupancy"
    title = "Occupancy"
    family = "occupancy"
    meanings: ClassVar = {"p": "detection at an occupied site", "Psi": "occupancy"}

    def declare_parameters(self) -> list[Parameter]:
        formula = "~ mixture" if self.is_mixed else "~ 1"
        return [
            *self.class_parameters(),
            Parameter("p", self.axes(**self.by_class, time=self.study.times), formula),
            Parameter("Psi", self.axes()),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        detection = rough_closed_detection(encounters.symbols, encounters.count)
        return self.rough_by_class(detection) | {"Psi": share_detected(encounters)}

    def chain(self, cells: Cells, units: Units) -> Chain:
        share, occupied, seen = self.class_shares(cells), cells["Psi"], cells["p"]
        # Unoccupied sites are all alike, so the first class holds them.
        return tabled_chain(
            [share * occupied, np.eye(self.classes, 1) * (1 - occupied)],
            None,
            [[1 - seen, seen], [1, 0]],
            (self.study.occasions, self.classes, len(units.group)),
        )

    def state_names(self) -> Sequence[Sequence[str]]:
        return [[name, "unoccupied"] for name in self.class_names("occupied")]

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        return [Derived("Psi", "Occupancy", cells["Psi"], "logit")]


class OccupancyHeterogeneity(Occupancy):
    name = "occuphet"
    title = "Occupancy, mixture"
    options = ("mixtures",)
    meanings: ClassVar = PI_MEANING | Occupancy.meanings


class OccupancyByMethod(ByMethod):
    name = "occupancy"
    title = "Occupancy, by method of detection"
    family = "occupancy by method"
    measures = Measures("count", has_trials=True, can_be_several=True)
    meanings: ClassVar = {"p": "detection in one survey of an occupied site", "Psi": "occupancy"}

    def declare_parameters(self) -> list[Parameter]:
        return [self.by_method("p"), Parameter("Psi", self.axes())]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"p": self.rough_success(encounters), "Psi": self.rough_share_positive(encounters)}

    def shares(self, cells: Cells) -> list[Array]:
        return [cells["Psi"], 1 - cells["Psi"]]

    def chances(self, cells: Cells) -> list[Array]:
        return [cells["p"], np.zeros(cells["p"].shape)]

    def class_labels(self) -> list[str]:
        return ["occupied", "unoccupied"]

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        return [Derived("Psi", "Occupancy", cells["Psi"], "logit")]
