"""Pradel's models of population growth: lambda = Phi + f = Phi / Gamma, for one unit of time."""

from abc import abstractmethod
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Kind, Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import entry_chain, over_intervals, padded
from markpy.models.conditioning import own_dots_cautions
from markpy.models.derived import Derived
from markpy.models.diagram import Diagram, one_state
from markpy.models.open_population import OpenPopulation
from markpy.models.rough import rough_survival_and_detection

_MEANINGS = {"Phi": "apparent survival for one unit of time", "p": "capture"}


class _Pradel(OpenPopulation):
    family = "pradel"
    third: ClassVar[tuple[str, Kind]]

    @abstractmethod
    def growth(self, cells: Cells) -> Array:
        """(interval, unit), for one unit of time."""

    def declare_parameters(self) -> list[Parameter]:
        times, lengths, (name, kind) = self.study.times, np.array(self.study.intervals), self.third
        return [
            Parameter("Phi", self.axes(time=times[:-1]), power=lengths),
            Parameter("p", self.axes(time=times)),
            Parameter(name, self.axes(time=times[:-1]), power=1.0 if kind == "rate" else lengths, kind=kind),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        """Of a population that barely grows."""
        survival, detection = rough_survival_and_detection(encounters)
        recruits = 1 - survival ** (1 / np.array(self.study.intervals))
        return {"Phi": survival, "p": detection, "Gamma": survival, "Lambda": 1.01, "f": recruits}

    def chain(self, cells: Cells, units: Units) -> Chain:
        survival = over_intervals(cells["Phi"], self.study.intervals)
        growth = over_intervals(self.growth(cells), self.study.intervals)
        earlier = np.tri(len(growth), k=-1)
        entries = padded(anp.exp(earlier @ anp.log(growth)) * (growth - survival), before=1)
        return entry_chain(entries / anp.sum(entries, axis=0), survival, cells["p"])

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        growth, axes = self.growth(cells).T, {"time": self.study.times[:-1]}
        return [
            Derived("lambda", "Lambda, growth for one unit of time", growth, "lognormal", axes),
            Derived("log_lambda", "ln Lambda", np.log(growth), "wald", axes),
        ]

    def diagram(self) -> Diagram:
        return one_state("Phi", ["p", self.third[0]])

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        cautions = own_dots_cautions(encounters)
        if np.any(self.growth(cells) < cells["Phi"] - 1e-6):
            cautions.append(
                "Lambda is below Phi in some interval, which would take negative recruitment. As in MARK, "
                "nothing prevents that. Type pradrec does."
            )
        if encounters.gone.any():
            cautions.append(
                "Some animals were lost on capture. Growth and recruitment are those of the population as "
                "it would have been without the losses, and may differ from MARK's."
            )
        return cautions


class PradelSeniority(_Pradel):
    name = "pradsen"
    title = "Pradel, by seniority"
    third = "Gamma", "probability"
    meanings: ClassVar = _MEANINGS | {"Gamma": "seniority: having been there one unit of time before"}

    def growth(self, cells: Cells) -> Array:
        return cells["Phi"] / cells["Gamma"]


class PradelLambda(_Pradel):
    name = "pradlambda"
    title = "Pradel, by growth"
    third = "Lambda", "growth"
    meanings: ClassVar = _MEANINGS | {"Lambda": "growth of the population for one unit of time"}

    def growth(self, cells: Cells) -> Array:
        return cells["Lambda"]


class PradelRecruitment(_Pradel):
    name = "pradrec"
    title = "Pradel, by recruitment"
    third = "f", "rate"
    meanings: ClassVar = _MEANINGS | {"f": "recruits for each animal, for one unit of time"}

    def growth(self, cells: Cells) -> Array:
        return cells["Phi"] + cells["f"]
