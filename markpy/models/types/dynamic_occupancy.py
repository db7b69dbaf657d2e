"""Occupancy over several seasons. Any two of occupancy, extinction and colonisation give the third."""

from abc import abstractmethod
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED, Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import tabled_chain
from markpy.models.derived import Derived
from markpy.models.diagram import Arrow, Diagram, Rate
from markpy.models.sessions import InSessions
from markpy.models.sites import Sites

_MEANINGS = {
    "Psi": "occupancy",
    "Epsilon": "extinction from one session to the next",
    "Gamma": "colonisation from one session to the next",
    "p": "detection at an occupied site",
}


def _meanings_without(name: str) -> dict[str, str]:
    return {own: meaning for own, meaning in _MEANINGS.items() if own != name}


class _DynamicOccupancy(InSessions, Sites):
    family = "dynamic occupancy"
    implied: ClassVar[str]
    """The parameter that follows from the others."""

    @abstractmethod
    def implied_values(self, cells: Cells) -> Array: ...

    def declare_parameters(self) -> list[Parameter]:
        times, has_both = self.sessions.times, self.implied == "Psi"
        every = [
            Parameter("Psi", self.axes() if has_both else self.axes(time=times)),
            Parameter("Epsilon", self.axes(time=times[:-1]), shares_with="Gamma" if has_both else None),
            Parameter("Gamma", self.axes(time=times[:-1])),
            self.sessions.by_visit(self, "p"),
        ]
        return [own for own in every if own.name in self.meanings]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        # With a trend, the implied rate is above 0 even where the other is fixed there.
        trend = {"Gamma": 0.05, "Epsilon": -0.05}.get(self.implied)
        occupied = 0.5 + trend * np.linspace(-1, 1, len(self.sessions.times)) if trend else 0.5
        return {"Psi": occupied, "Epsilon": 0.2, "Gamma": 0.2, "p": 0.5}

    def chain(self, cells: Cells, units: Units) -> Chain:
        cells = cells | {self.implied: self.implied_values(cells)}
        lost, gained = (self.sessions.on_steps(cells[name], 0) for name in ("Epsilon", "Gamma"))
        occupied, seen = cells["Psi"][0], self.sessions.on_occasions(cells["p"])
        return tabled_chain(
            [occupied, 1 - occupied],
            [[1 - lost, lost], [gained, 1 - gained]],
            [[1 - seen, seen], [1, 0]],
            (self.study.occasions, 1, len(units.group)),
        )

    def slack(self, cells: Cells) -> Array:
        implied = self.implied_values(cells)
        return anp.concatenate([implied, 1 - implied])

    def state_names(self) -> tuple[str, ...]:
        return "occupied", "unoccupied"

    def diagram(self) -> Diagram:
        return Diagram(
            {"occupied": [Rate("p")], "unoccupied": []},
            [
                Arrow("occupied", "unoccupied", Rate("Epsilon")),
                Arrow("unoccupied", "occupied", Rate("Gamma")),
            ],
        )

    def effective_sample_size(self, encounters: Encounters) -> float:
        """Each site counts once for each session that it was visited in."""
        return float(self.sessions.any_in(encounters.symbols.T != NOT_SAMPLED).sum(axis=0) @ encounters.count)

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        implied, times = np.clip(self.implied_values(cells), 0, 1), self.sessions.times
        occupied = (cells | {self.implied: implied})["Psi"]
        odds, by_interval = occupied / (1 - occupied), {"time": times[:-1]}
        title = f"{self.implied}, {_MEANINGS[self.implied]}"
        return [
            Derived(self.implied, title, implied.T, "wald", {"time": times[: len(implied)]}),
            Derived("lambda", "Lambda, ratio of occupancies", _ratios(occupied), "wald", by_interval),
            Derived(
                "lambda_odds", "Lambda', ratio of the odds of occupancy", _ratios(odds), "wald", by_interval
            ),
        ]


def _ratios(by_session: Array) -> Array:
    ratios = (by_session[1:] / by_session[:-1]).T
    return np.where(np.isfinite(ratios), ratios, np.nan)


class ExtinctionColonisation(_DynamicOccupancy):
    name = "rdoccupeg"
    title = "Dynamic occupancy, by extinction and colonisation"
    aliases = ("dynamic occupancy",)
    implied = "Psi"
    meanings: ClassVar = _MEANINGS | {"Psi": "occupancy in the first session"}

    def implied_values(self, cells: Cells) -> Array:
        occupied = [cells["Psi"]]
        for lost, gained in zip(cells["Epsilon"], cells["Gamma"], strict=True):
            occupied.append(occupied[-1] * (1 - lost) + (1 - occupied[-1]) * gained)
        return anp.stack(occupied)


class OccupancyExtinction(_DynamicOccupancy):
    name = "rdoccuppe"
    title = "Dynamic occupancy, by occupancy and extinction"
    implied = "Gamma"
    has_limits = True
    meanings: ClassVar = _meanings_without("Gamma")

    def implied_values(self, cells: Cells) -> Array:
        before, after = cells["Psi"][:-1], cells["Psi"][1:]
        return (after - before * (1 - cells["Epsilon"])) / anp.maximum(1 - before, 1e-12)


class OccupancyColonisation(_DynamicOccupancy):
    name = "rdoccuppg"
    title = "Dynamic occupancy, by occupancy and colonisation"
    implied = "Epsilon"
    has_limits = True
    meanings: ClassVar = _meanings_without("Epsilon")

    def implied_values(self, cells: Cells) -> Array:
        before, after = cells["Psi"][:-1], cells["Psi"][1:]
        return (before - after + (1 - before) * cells["Gamma"]) / anp.maximum(before, 1e-12)
