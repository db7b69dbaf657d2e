"""POPAN: a super-population, shares of which enter on each occasion."""

from typing import ClassVar

import numpy as np

from markpy.arrays import sum_by
from markpy.data.encounters import Encounters, first_capture
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Batch, Units
from markpy.models.chains import entry_chain, over_intervals
from markpy.models.conditioning import own_dots_cautions
from markpy.models.derived import Derived
from markpy.models.diagram import Diagram, one_state
from markpy.models.factorials import log_factorials
from markpy.models.open_population import OpenPopulation
from markpy.models.rough import rough_entries, rough_survival_and_detection
from markpy.models.subtraction import entry
from markpy.models.unseen import CAUGHT, NeverCaught, Unseen, WithUnseen


class Popan(WithUnseen, OpenPopulation):
    name = "popan"
    title = "POPAN Jolly-Seber"
    options = ("unseen_covariates",)
    unseen_rests_on = ("Phi", "p", "pent", "N")
    without_unseen = "msjs"
    population = "N_super"
    starter_formulas: ClassVar = {"N": "~ group"}
    meanings: ClassVar = {
        "Phi": "apparent survival for one unit of time",
        "p": "capture",
        "pent": "entry in time for each occasion",
        "N": "super-population: the animals present on any occasion",
    }

    def declare_parameters(self) -> list[Parameter]:
        times = self.study.times
        return [
            Parameter("Phi", self.axes(time=times[:-1]), power=np.array(self.study.intervals)),
            Parameter("p", self.axes(time=times)),
            entry(self),
            Parameter("N", self.axes(), kind="population"),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        survival, detection = rough_survival_and_detection(encounters)
        never = (1 - survival) * (1 - detection) / detection
        unseen = never * encounters.animals_by_group + 1
        return {"Phi": survival, "p": detection, "pent": rough_entries(encounters)[0], "N": unseen}

    def chain(self, cells: Cells, units: Units) -> Chain:
        return entry_chain(cells["pent"], over_intervals(cells["Phi"], self.study.intervals), cells["p"])

    def unseen(self, cells: Cells, units: Units) -> Unseen:
        return NeverCaught(cells["N"][None], self.chance_recorded(self.chain(cells, units), units)[None])

    def log_constant(self, encounters: Encounters) -> float:
        cohort = encounters.group * self.study.occasions + first_capture(encounters.symbols)
        return -log_factorials(np.bincount(cohort, encounters.count))

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        """MARK leaves the factorials out of this and not of the model, so its deviance is often negative."""
        factorials = log_factorials(encounters.animals_by_group) + self.log_constant(encounters)
        return super().saturated_log_likelihood(encounters) + factorials

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        is_lost = np.diff(batch.gone[:, batch.lost], axis=0)
        lost = sum_by(batch.unit[batch.lost], is_lost * batch.count[batch.lost], len(batch.group))
        return super().totals(cells, batch) | {"lost": self.by_group(batch, lost)}

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught, times = totals[CAUGHT][:, 0], self.study.times
        entries, survival = (
            (caught + cells["N"]) * cells["pent"],
            over_intervals(cells["Phi"], self.study.intervals),
        )
        present = [entries[0]]
        for lost, survives, entered in zip(totals["lost"].T, survival, entries[1:], strict=True):
            present.append((present[-1] - lost) * survives + entered)
        # Those that entered evenly through an interval, to leave this many alive at its end.
        gross = entries[1:] * np.where(survival == 1, 1.0, np.log(survival) / (survival - 1))
        gross[np.isinf(gross)] = np.nan
        return [
            Derived("N_super", "Super-population", caught + cells["N"], "abundance", seen=caught),
            Derived(
                "N_gross", "N*, with those that came and went unseen", entries[0] + gross.sum(0), "lognormal"
            ),
            Derived("B_gross", "B*, gross entries", gross.T, "lognormal", {"time": times[1:]}),
            Derived("B", "B, net entries", entries[1:].T, "lognormal", {"time": times[1:]}),
            Derived("N", "N, abundance", np.transpose(present), "lognormal", {"time": times}),
        ]

    def diagram(self) -> Diagram:
        return one_state("Phi", ["p"], entry="pent")

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return self.shared_unseen_cautions(cells, "N") + own_dots_cautions(encounters)
