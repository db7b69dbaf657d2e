"""Burnham's live and dead encounters. Those that leave for good are never caught, but can be found dead."""

from typing import ClassVar

import numpy as np

from markpy.blocks import Block, from_blocks
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import EVERY, over_intervals, padded
from markpy.models.diagram import Arrow, Diagram, Rate
from markpy.models.live_dead import Fates, LiveDead


class Burnham(LiveDead):
    name = "burnham"
    title = "Live and dead encounters (Burnham)"
    aliases = ("Both",)
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "p": "recapture",
        "r": "being found and reported, for one that dies",
        "F": "fidelity: staying where it can be caught",
    }

    def declare_parameters(self) -> list[Parameter]:
        return [
            self.triangle("S", EVERY, is_rate=True),
            self.triangle("p", slice(1, None)),
            self.triangle("r", EVERY),
            self.triangle("F", slice(-1)),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"S": 0.6, "p": 0.4, "r": self.rough_reporting(encounters), "F": 0.8}

    def live_states(self) -> tuple[str, ...]:
        return "present", "emigrated"

    def fates(self, cells: Cells, units: Units) -> Fates:
        survival = over_intervals(cells["S"], self.study.intervals)[:, None] * np.ones((2, 1))
        stays = cells["F"]
        moves: list[Block] = [((EVERY, 0, 0), stays), ((EVERY, 0, 1), 1 - stays), ((EVERY, 1, 1), 1.0)]
        return Fates(
            survival,
            recovery=(1 - survival) * cells["r"][:, None],
            detection=padded(cells["p"], before=1)[:, None] * np.array([[1], [0]]),
            moves=from_blocks((len(stays), 2, 2, len(units.group)), moves),
        )

    def diagram(self) -> Diagram:
        dies = Rate("S", is_complement=True)
        return Diagram(
            {"present": [Rate("S"), Rate("p"), Rate("r")], "emigrated": [Rate("S"), Rate("r")]},
            [
                Arrow("present", "emigrated", Rate("F", is_complement=True)),
                Arrow("present", "dead", dies),
                Arrow("emigrated", "dead", dies),
            ],
        )
