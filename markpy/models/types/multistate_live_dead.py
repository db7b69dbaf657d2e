"""Multistate live and dead encounters. A death is reported at the rate of the state last lived in."""

from typing import ClassVar

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import EVERY, over_intervals, padded
from markpy.models.diagram import Diagram, several_states
from markpy.models.live_dead import Fates, LiveDead
from markpy.models.never_seen_states import never_seen_cautions
from markpy.models.rough import rough_moves
from markpy.models.subtraction import movement


class MultistateLiveDead(LiveDead):
    name = "mslivedead"
    title = "Multistate live and dead encounters"
    states = ()
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "p": "recapture",
        "Psi": "movement from one state to another",
        "r": "being found and reported, for one that dies",
    }
    starter_formulas: ClassVar = {"S": "~ stratum", "p": "~ stratum"}

    def declare_parameters(self) -> list[Parameter]:
        states, times = self.study.states, self.study.times
        return [
            self.triangle("S", EVERY, is_rate=True, stratum=states),
            self.triangle("p", slice(1, None), stratum=states),
            movement(self, cohort=times[:-1], time=times[:-1]),
            self.triangle("r", EVERY, stratum=states),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"S": 0.6, "p": 0.4, "Psi": rough_moves(encounters, 2), "r": self.rough_reporting(encounters)}

    def live_states(self) -> tuple[str, ...]:
        return self.study.states

    def fates(self, cells: Cells, units: Units) -> Fates:
        survival = over_intervals(cells["S"], self.study.intervals)
        return Fates(survival, (1 - survival) * cells["r"], padded(cells["p"], before=1), cells["Psi"])

    def diagram(self) -> Diagram:
        return several_states(self.study.states, ("S", "p", "r"), dead="dead")

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return never_seen_cautions(cells, encounters)
