"""Multi-scale occupancy: at an occupied site, the species is there to be detected in only some sessions."""

from typing import ClassVar

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import tabled_chain
from markpy.models.derived import Derived
from markpy.models.rough import share_detected
from markpy.models.sessions import InSessions
from markpy.models.sites import Sites


class MultiScaleOccupancy(InSessions, Sites):
    name = "multscalocc"
    title = "Multi-scale occupancy"
    meanings: ClassVar = {
        "Psi": "occupancy of the site",
        "Theta": "availability in a session, at an occupied site",
        "p": "detection when available",
    }

    def declare_parameters(self) -> list[Parameter]:
        return [
            Parameter("Psi", self.axes()),
            Parameter("Theta", self.axes(time=self.sessions.times)),
            self.sessions.by_visit(self, "p"),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"Psi": share_detected(encounters), "Theta": 0.6, "p": 0.5}

    def chain(self, cells: Cells, units: Units) -> Chain:
        occupied, available, seen = cells["Psi"], cells["Theta"], self.sessions.on_occasions(cells["p"])
        stays, becomes = (self.sessions.on_steps(available[1:], within) for within in (1, 0))
        return tabled_chain(
            [occupied * available[0], occupied * (1 - available[0]), 1 - occupied],
            [[stays, 1 - stays, 0], [becomes, 1 - becomes, 0], [0, 0, 1]],
            [[1 - seen, seen], [1, 0], [1, 0]],
            (self.study.occasions, 1, len(units.group)),
        )

    def state_names(self) -> tuple[str, ...]:
        return "available", "unavailable", "unoccupied"

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        both = (cells["Psi"] * cells["Theta"]).T
        return [
            Derived(
                "Psi_Theta",
                "Psi x Theta, occupied and available",
                both,
                "logit",
                {"time": self.sessions.times},
            )
        ]
