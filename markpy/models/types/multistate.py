"""Multistate live recaptures. An animal survives in the state that it leaves, moves, and is then seen."""

from typing import ClassVar

import numpy as np

from markpy.arrays import Array
from markpy.blocks import Block, from_blocks
from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import EVERY, over_intervals, padded
from markpy.models.conditioning import FromRelease
from markpy.models.diagram import Diagram, several_states
from markpy.models.never_seen_states import never_seen_cautions
from markpy.models.rough import rough_moves, rough_survival_and_detection
from markpy.models.subtraction import movement


class Multistate(FromRelease):
    name = "multistate"
    title = "Multistate live recaptures"
    aliases = ("Multistrata",)
    states = ()
    has_recapture_tests = True
    splits_at_sightings = True
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "p": "recapture",
        "Psi": "movement from one state to another",
    }

    def declare_parameters(self) -> list[Parameter]:
        states, times = self.study.states, self.study.times
        by_interval = self.axes(stratum=states, cohort=times[:-1], time=times[:-1])
        return [
            Parameter("S", by_interval, "~ stratum", power=np.array(self.study.intervals)),
            Parameter("p", by_interval | {"time": times[1:]}, "~ stratum"),
            movement(self, cohort=times[:-1], time=times[:-1]),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        survival, detection = rough_survival_and_detection(encounters)
        return {"S": survival, "p": detection, "Psi": rough_moves(encounters)}

    def steps(self, cells: Cells, units: Units) -> tuple[Array, Array]:
        survival, seen = over_intervals(cells["S"], self.study.intervals), padded(cells["p"], before=1)
        occasions, dead, size = self.study.occasions, len(self.study.states), len(units.group)
        alive, states = slice(dead), np.arange(dead)
        transition: list[Block] = [
            ((EVERY, alive, alive), survival[:, :, None] * cells["Psi"]),
            ((EVERY, alive, dead), 1 - survival),
            ((EVERY, dead, dead), 1.0),
        ]
        emission: list[Block] = [
            ((EVERY, states, states + 1), seen),
            ((EVERY, alive, NOT_SEEN), 1 - seen),
            ((EVERY, dead, NOT_SEEN), 1.0),
        ]
        return (
            from_blocks((occasions - 1, dead + 1, dead + 1, size), transition)[:, None],
            from_blocks((occasions, dead + 1, dead + 1, size), emission)[:, None],
        )

    def state_names(self) -> tuple[str, ...]:
        return (*self.study.states, "dead")

    def diagram(self) -> Diagram:
        return several_states(self.study.states, ("S", "p"))

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return never_seen_cautions(cells, encounters)
