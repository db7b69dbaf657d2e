"""Dead recoveries, in Seber's form and in Brownie's, where f = (1 - S) r."""

from typing import ClassVar

import numpy as np

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import EVERY, over_intervals, padded
from markpy.models.live_dead import Fates, LiveDead


class Seber(LiveDead):
    name = "seber"
    title = "Dead recoveries (Seber)"
    aliases = ("Recovery", "Dead")
    family = "recoveries"
    has_recaptures = False
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "r": "being found and reported, for one that dies",
    }

    def declare_parameters(self) -> list[Parameter]:
        return [self.triangle("S", EVERY, is_rate=True), self.triangle("r", EVERY)]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"S": 0.5, "r": self.rough_reporting(encounters)}

    def fates(self, cells: Cells, units: Units) -> Fates:
        survival = over_intervals(cells["S"], self.study.intervals)
        return Fates(survival[:, None], ((1 - survival) * cells["r"])[:, None])


class Brownie(LiveDead):
    name = "brownie"
    title = "Dead recoveries (Brownie)"
    family = "recoveries"
    has_recaptures = False
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "f": "recovery: dying in an interval, and being found and reported",
    }

    def declare_parameters(self) -> list[Parameter]:
        return [self.triangle("S", slice(-1), is_rate=True), self.triangle("f", EVERY)]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        # So small that the recoveries can't add up to 1, whatever S is fixed at.
        return {"S": 0.5, "f": self.rough_reporting(encounters) / self.study.occasions}

    def fates(self, cells: Cells, units: Units) -> Fates:
        survival = padded(over_intervals(cells["S"], self.study.intervals[:-1]), after=0)
        return Fates(survival[:, None], cells["f"][:, None])

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        if np.all(over_intervals(cells["S"], self.study.intervals[:-1]) + cells["f"][:-1] <= 1 + 1e-6):
            return []
        return [
            "S and f add up to more than 1 in some interval, so more are recovered than die. As in MARK, "
            "nothing prevents that. Type seber does."
        ]
