"""The chain of the robust design: a population that is closed within sessions, and open between them."""

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN, Encounters, first_capture
from markpy.design.design import Cells, Design
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import Process, RoughValues
from markpy.models.batch import FREE, Batch, Units
from markpy.models.chains import over_intervals, padded, tabled_chain
from markpy.models.conditioning import OfDetected, captures, held_until_start
from markpy.models.diagram import GONE, Arrow, Diagram, Rate
from markpy.models.rough import rough_closed_detection
from markpy.models.sessions import InSessions

ROBUST_MEANINGS = {
    "S": "survival for one unit of time",
    "GammaDoublePrime": "being away, for one that was available in the session before",
    "GammaPrime": "being away, for one that was away in the session before",
    "p": "first capture in a session",
    "c": "recapture within a session",
}


class RobustCaptures(InSessions, OfDetected):
    """A history is taken as given up to its first session, and is recorded if it has a capture in that.

    An available animal is not yet caught in this session, just caught, or caught earlier in it.
    """

    def declare_parameters(self) -> list[Parameter]:
        sessions, times = self.sessions, self.sessions.times
        by_interval = self.axes(cohort=times[:-1], time=times[:-1])
        return [
            Parameter("S", by_interval, power=np.array(sessions.intervals)),
            Parameter("GammaDoublePrime", by_interval, shares_with="GammaPrime"),
            Parameter("GammaPrime", self.axes(cohort=times[:-2], time=times[1:-1])),
            sessions.by_visit(self, "p", shares_with="c"),
            sessions.by_visit(self, "c", first=2),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        longest = self.sessions.members[self.sessions.members.sum(axis=1).argmax()]
        detection = rough_closed_detection(encounters.symbols[:, longest], encounters.count)
        return {"S": 0.7, "GammaDoublePrime": 0.2, "GammaPrime": 0.3, "p": detection, "c": detection}

    def cells(self, design: Design, values: Array, units: Units) -> Cells:
        return design.cells(values, units.group, self.sessions.of_occasion[units.start])

    def chain(self, cells: Cells, units: Units) -> Chain:
        sessions, size = self.sessions, len(units.group)
        first, again = self._first_capture(cells, units), sessions.on_occasions(cells["c"], first=2)
        survives = sessions.on_steps(over_intervals(cells["S"], sessions.intervals), 1)
        leaves = sessions.on_steps(cells["GammaDoublePrime"], 0)
        stays_away = sessions.on_steps(padded(cells["GammaPrime"], before=0), 1)
        opens, caught = 1.0 * sessions.opens[1:, None], first[1:]

        def arriving(share: Array, marked: Array | float, away: Array) -> list[Array | float]:
            there = survives * share
            return [there * (1 - caught), there * caught, marked, survives * away, 1 - survives]

        marked = arriving(opens * (1 - leaves), 1 - opens, leaves)
        at_start = first[units.start, np.arange(size)]
        chain = tabled_chain(
            [1 - at_start, at_start, 0, 0, 0],
            [
                arriving(1 - leaves, 0, leaves),
                marked,
                marked,
                arriving(1 - stays_away, 0, stays_away),
                [0, 0, 0, 0, 1],
            ],
            [[1, 0], [0, 1], [1 - again, again], [1, 0], [1, 0]],
            (self.study.occasions, 1, size),
        )
        return chain._replace(transition=held_until_start(chain.transition, units))

    def _first_capture(self, cells: Cells, units: Units) -> Array:
        """(occasion, unit), and 0 where nobody looked."""
        return self.sessions.on_occasions(cells["p"]) * units.sampled

    def chance_in_session(self, cells: Cells, units: Units) -> Array:
        """(session, unit): p*, the chance that an available animal is caught."""
        missed = anp.log1p(-self._first_capture(cells, units) * (1 - 1e-15))
        return -anp.expm1(1.0 * self.sessions.members @ missed)

    def is_caught(self, batch: Batch) -> Array:
        """(session, history)"""
        return self.sessions.any_in(batch.symbols > NOT_SEEN)

    def state_names(self) -> tuple[str, ...]:
        return "available", "available", "available", "away", "dead"

    def diagram(self) -> Diagram:
        dies = Rate("S", is_complement=True)
        return Diagram(
            {"available": [Rate("S"), Rate("p"), Rate("c")], "away": [Rate("S")]},
            [
                Arrow("available", "away", Rate("GammaDoublePrime")),
                Arrow("away", "available", Rate("GammaPrime", is_complement=True)),
                Arrow("available", GONE, dies),
                Arrow("away", GONE, dies),
            ],
        )

    def schedules(self, encounters: Encounters) -> Array:
        session = self.sessions.of_occasion
        is_before = session < session[first_capture(encounters.symbols)][:, None]
        return np.where(is_before, np.int8(NOT_SEEN), super().schedules(encounters))

    def planned_schedules(self) -> Array:
        is_before = self.sessions.of_occasion < np.arange(len(self.sessions.times))[:, None, None]
        return np.where(is_before, np.int8(NOT_SEEN), np.int8(FREE))

    def needs_detection(self, units: Units) -> Array:
        session = self.sessions.of_occasion
        return (session[:, None] == session[units.start]) & units.sampled

    def draw(self, process: Process, unit: Array, rng: np.random.Generator) -> Array:
        symbols = super().draw(process, unit, rng)
        is_marked = np.any((symbols > NOT_SEEN) & self.needs_detection(process.units).T[unit], axis=1)
        return np.where(is_marked[:, None], symbols, np.int8(NOT_SEEN))

    def effective_sample_size(self, encounters: Encounters) -> float:
        """As in MARK, a capture that ends in a loss doesn't count."""
        return captures(encounters) - float(encounters.count[encounters.lost].sum())
