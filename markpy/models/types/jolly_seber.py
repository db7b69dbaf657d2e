"""The Jolly-Seber model by data augmentation, with and without dead recoveries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.blocks import from_blocks
from markpy.data.encounters import NOT_SEEN, Encounters, death_faults
from markpy.data.study import FOUND_DEAD
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.augmentation import Augmented
from markpy.models.base import Census, Faults, RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.chains import ENTRY_STATES, Entry, entry_chain, over_intervals, tabled_chain
from markpy.models.conditioning import own_dots_cautions
from markpy.models.derived import Derived
from markpy.models.diagram import Diagram, one_state
from markpy.models.live_dead import DEAD, LIVE, miscoded_encounters
from markpy.models.open_population import OpenPopulation
from markpy.models.rough import rough_entries, rough_survival_and_detection

_ALIVE, _GONE, _WAITING = ENTRY_STATES


class JollySeber(Augmented, OpenPopulation):
    """A member is an animal that enters at some time, so psi follows from the gammas."""

    name = "js"
    title = "Jolly-Seber, data augmentation"
    aliases: ClassVar[tuple[str, ...]] = ("Jolly-Seber",)
    options: ClassVar[tuple[str, ...]] = ("count",)
    has_losses = False
    counts_states = True
    population = "N_star"
    population_title = "N*, animals ever present"
    unseen_rests_on = ("Phi", "p", "r", "gamma")
    without_unseen = "msjs"
    meanings: ClassVar = {
        "Phi": "survival for one unit of time",
        "p": "capture",
        "gamma": "entry on each occasion, for one that has not yet entered",
    }

    def declare_parameters(self) -> list[Parameter]:
        times, intervals = self.study.times, np.array(self.study.intervals)
        return [
            Parameter("Phi", self.axes(time=times[: len(intervals)]), power=intervals),
            Parameter("p", self.axes(time=times)),
            Parameter(
                "gamma", self.axes(time=times), "~ group:time" if len(self.study.groups) > 1 else "~ time"
            ),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        survival, detection = rough_survival_and_detection(encounters)
        entries = rough_entries(encounters)[0]
        entries = self.rough_membership(encounters)[:, None] * entries / entries.sum()
        return {"Phi": survival, "p": detection, "gamma": entries / (1 + entries - entries.cumsum(axis=1))}

    def _entries(self, cells: Cells) -> Array:
        """(occasion, unit): the chance of entering then, for any of the M."""
        stays_out = anp.log1p(-cells["gamma"] * (1 - 1e-15))
        return cells["gamma"] * anp.exp(anp.cumsum(stays_out, axis=0) - stays_out)

    def membership(self, cells: Cells) -> Array:
        return anp.sum(self._entries(cells), axis=0)

    def _entry_and_survival(self, cells: Cells) -> tuple[Array, Array]:
        entries = self._entries(cells)
        return entries / anp.sum(entries, axis=0), over_intervals(cells["Phi"], self.study.intervals)

    def chain(self, cells: Cells, units: Units) -> Chain:
        return entry_chain(*self._entry_and_survival(cells), cells["p"])

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        recruits = self.sizes * self._entries(cells)
        present = [recruits[0]]
        for survives, entered in zip(self._entry_and_survival(cells)[1], recruits[1:], strict=False):
            present.append(present[-1] * survives + entered)
        return [
            *super().derived(cells, totals),
            Derived("psi", "psi, chance of ever entering", self.membership(cells), "logit"),
            *self._by_occasion(np.transpose(present), recruits.T, "expected"),
        ]

    def realised(self, census: Census) -> list[Derived]:
        states, names = census.states[:, :, list(self.stages())], np.array(self.state_names())
        entered = states[..., names != _WAITING].sum(axis=-1)
        alive = states[..., names == _ALIVE].sum(axis=-1)
        return self._by_occasion(alive, np.diff(entered, prepend=0), "counted from the drawn paths")

    def _by_occasion(self, alive: Array, recruits: Array, how: str) -> list[Derived]:
        axes = {"time": self.study.times}
        return [
            Derived("N", f"N, abundance, {how}", alive, "lognormal", axes),
            Derived("B", f"B, recruits, {how}", recruits, "lognormal", axes),
        ]

    def diagram(self) -> Diagram:
        return one_state("Phi", [name for name in ("p", "r") if name in self.meanings], entry="gamma")

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return super().cautions(cells, encounters) + own_dots_cautions(encounters)


class JollySeberDead(JollySeber):
    """The states are unmarked, caught now for the first time, marked, just found dead, dead, and waiting."""

    name = "jsdead"
    title = "Jolly-Seber with dead recoveries, data augmentation"
    aliases = ()
    coding = "live-dead"
    options = ("count", "recovered")
    has_recapture_tests = False
    splits_at_sightings = False
    without_unseen = "burnham"
    meanings: ClassVar = JollySeber.meanings | {"r": "being found, for one that has just died"}

    def declare_parameters(self) -> list[Parameter]:
        return [*super().declare_parameters(), Parameter("r", self.axes(time=self.study.times))]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        alive = replace(encounters, symbols=np.minimum(encounters.symbols[:, LIVE], 1))
        alive = replace(alive, study=replace(self.study, intervals=self.study.intervals[1:], coding="single"))
        return super().rough_values(alive) | {"r": 0.2}

    def chain(self, cells: Cells, units: Units) -> Chain:
        entry, survives = self._entry_and_survival(cells)
        length, size = self.study.history_length, len(units.group)

        def in_turn(first: Entry, second: Entry, steps: int = length - 1) -> Array:
            """A step from an occasion to its interval's recoveries, and then one to the next occasion."""
            return from_blocks((steps, size), [((LIVE,), first), ((DEAD,), second)])

        # Where nobody looked, nobody was marked.
        caught, dies = cells["p"] * units.sampled[LIVE], 1 - survives
        found = dies * cells["r"]
        found_unmarked = found * (self.spec.recovered != "marked")
        waits = 1.0 * (np.arange(len(entry) - 1) < len(entry) - 2)[:, None]
        marked: list[Entry] = [0, 0, in_turn(survives, 1), in_turn(found, 0), in_turn(dies - found, 0), 0]
        transition: list[list[Entry]] = [
            [
                in_turn(survives, 1 - caught[1:]),
                in_turn(0, caught[1:]),
                0,
                in_turn(found_unmarked, 0),
                in_turn(dies - found_unmarked, 0),
                0,
            ],
            marked,
            marked,
            [0, 0, 0, 0, 1, 0],
            [0, 0, 0, 0, 1, 0],
            [
                in_turn(0, (entry * (1 - caught))[1:]),
                in_turn(0, (entry * caught)[1:]),
                0,
                0,
                0,
                in_turn(1, waits),
            ],
        ]
        again, symbols = in_turn(cells["p"], 0, length), np.eye(len(self.study.codes) + 1).tolist()
        unseen, seen, dead = symbols[NOT_SEEN], symbols[1], symbols[self.study.codes.index(FOUND_DEAD) + 1]
        emission: list[Sequence[Entry]] = [
            unseen,
            seen,
            [1 - again, again, *unseen[2:]],
            dead,
            unseen,
            unseen,
        ]
        initial = [entry[0] * (1 - caught[0]), entry[0] * caught[0], 0, 0, 0, 1]
        return tabled_chain(initial, transition, emission, (length, 1, size))

    def state_names(self) -> tuple[str, ...]:
        return _ALIVE, _ALIVE, _ALIVE, _GONE, _GONE, _WAITING

    def stages(self) -> dict[int, float | None]:
        return {2 * occasion: time for occasion, time in enumerate(self.study.times)}

    def faults(self, encounters: Encounters) -> Faults:
        yield from super().faults(encounters)
        yield from miscoded_encounters(encounters)
        (is_unmarked, _), after_death = death_faults(encounters.symbols)
        yield after_death
        if self.spec.recovered == "marked":
            yield is_unmarked, "is found dead before it is marked, which 'recovered: marked' rules out"

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        is_doubtful = not (self.spec.recovered or death_faults(encounters.symbols)[0][0].any())
        return super().cautions(cells, encounters) + is_doubtful * [
            "No animal was found dead without being caught first, but the model takes the unmarked dead to "
            "be found as often as the marked. If only marked ones are reported, add 'recovered: marked'."
        ]
