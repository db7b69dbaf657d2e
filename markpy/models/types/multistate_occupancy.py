"""Occupancy with two occupied states. State 2, such as breeding, can pass for 1, but not the reverse."""

from typing import ClassVar

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import tabled_chain
from markpy.models.derived import Derived
from markpy.models.rough import rough_closed_detection, share_detected
from markpy.models.sites import Sites


class MultistateOccupancy(Sites):
    name = "msoccupancy"
    title = "Multistate occupancy"
    states = ("1", "2")
    meanings: ClassVar = {
        "Psi1": "occupancy, in either state",
        "Psi2": "being in state 2, for an occupied site",
        "p1": "detection in state 1",
        "p2": "detection in state 2",
        "Delta": "recognising state 2, given a detection in it",
    }

    def declare_parameters(self) -> list[Parameter]:
        by_visit = self.axes(time=self.study.times)
        return [
            Parameter("Psi1", self.axes()),
            Parameter("Psi2", self.axes()),
            Parameter("p1", by_visit, shares_with="p2"),
            Parameter("p2", by_visit),
            Parameter("Delta", by_visit),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        detection = rough_closed_detection(encounters.symbols, encounters.count)
        return {
            "Psi1": share_detected(encounters),
            "Psi2": 0.5,
            "p1": detection,
            "p2": detection,
            "Delta": 0.5,
        }

    def chain(self, cells: Cells, units: Units) -> Chain:
        occupied, second, p1, p2, delta = (cells[own.name] for own in self.parameters)
        return tabled_chain(
            [1 - occupied, occupied * (1 - second), occupied * second],
            None,
            [[1, 0, 0], [1 - p1, p1, 0], [1 - p2, p2 * (1 - delta), p2 * delta]],
            (self.study.occasions, 1, len(units.group)),
        )

    def state_names(self) -> tuple[str, ...]:
        return ("unoccupied", *(f"state {state}" for state in self.study.states))

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        return [
            Derived("Psi1_Psi2", "Psi1 x Psi2, occupancy in state 2", cells["Psi1"] * cells["Psi2"], "logit")
        ]
