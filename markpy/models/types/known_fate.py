"""Known fate: in each interval that an animal is watched, it is known to live or to die."""

from dataclasses import replace
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Faults, RoughValues, Totals
from markpy.models.batch import FREE, Units
from markpy.models.chains import over_intervals
from markpy.models.derived import Derived
from markpy.models.live_dead import Fates, LiveDead
from markpy.models.saturated import saturated_multinomial


class KnownFate(LiveDead):
    name = "known"
    subject = "fates"
    title = "Known fate"
    has_losses = False
    splits_at_sightings = False
    meanings: ClassVar = {"S": "survival for one unit of time"}

    def declare_parameters(self) -> list[Parameter]:
        study = self.study
        return [Parameter("S", self.axes(time=study.interval_ends[1:]), power=np.array(study.intervals))]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        deaths = encounters.count @ np.any(encounters.symbols[:, 1::2] > NOT_SEEN, axis=1)
        return {"S": 1 - (deaths + 0.5) / (self.effective_sample_size(encounters) + 1)}

    def fates(self, cells: Cells, units: Units) -> Fates:
        # One that is watched again has survived, and that is taken as given.
        is_watched = units.sampled[1::2]
        is_gap = ~is_watched & np.logical_or.accumulate(is_watched[::-1], axis=0)[::-1]
        survival = anp.where(is_gap, 1.0, over_intervals(cells["S"], self.study.intervals))
        return Fates(survival[:, None], 1 - survival[:, None], detection=1.0)

    def schedules(self, encounters: Encounters) -> Array:
        is_watched = np.repeat(encounters.symbols[:, ::2] > NOT_SEEN, 2, axis=1)
        return np.where(is_watched, np.int8(FREE), np.int8(NOT_SEEN))

    def faults(self, encounters: Encounters) -> Faults:
        yield from super().faults(encounters)
        is_watched, ends = encounters.symbols[:, ::2] > NOT_SEEN, encounters.symbols[:, 1::2]
        yield np.any(~is_watched & (ends > NOT_SEEN), axis=1), "dies in an interval that it is not watched in"
        yield (
            np.any(is_watched & (ends == NOT_SAMPLED), axis=1),
            "has an unknown fate, for which the code is 00",
        )

    def trials(self, encounters: Encounters) -> Encounters:
        """One for each interval that each animal is watched in."""
        row, interval = np.nonzero(encounters.symbols[:, ::2] > NOT_SEEN)
        split = encounters.subset(row)
        is_own = np.arange(self.study.history_length) // 2 == interval[:, None]
        return replace(split, symbols=np.where(is_own, split.symbols, np.int8(NOT_SEEN)))

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        trials = self.trials(encounters)
        return saturated_multinomial(trials, self.schedules(trials))

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        overall = np.prod(over_intervals(cells["S"], self.study.intervals), axis=0)
        return [Derived("S_overall", "Survival through the whole study", overall, "logit")]
