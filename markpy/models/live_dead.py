"""What the types with dead encounters share. Each occasion has two characters, so the chain has two steps."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.blocks import Block, from_blocks
from markpy.data.encounters import NOT_SEEN, Encounters, death_faults
from markpy.data.study import FOUND_DEAD
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Faults
from markpy.models.batch import Units
from markpy.models.conditioning import FromRelease
from markpy.models.diagram import Diagram, one_state

LIVE, DEAD = slice(0, None, 2), slice(1, None, 2)


class Fates(NamedTuple):
    """Each is (occasion, live state, unit), or broadcasts to that, and is for the interval that follows."""

    survival: Array
    recovery: Array
    """Of dying and being reported."""
    detection: Array | float = 0.0
    """On the occasion itself."""
    moves: Array | float = 1.0
    """(interval but the last, from, to, unit)"""


class LiveDead(FromRelease):
    """The chain's states are the live ones, then just reported dead, then dead."""

    coding = "live-dead"
    is_last_release_informative = True
    splits_at_sightings = True
    has_recaptures: ClassVar[bool] = True

    @abstractmethod
    def fates(self, cells: Cells, units: Units) -> Fates: ...

    def live_states(self) -> tuple[str, ...]:
        return ("alive",)

    def state_names(self) -> tuple[str, ...]:
        return (*self.live_states(), "dead", "dead")

    def states_shown(self, symbols: Array) -> Array:
        states = super().states_shown(symbols)
        states[DEAD][symbols[DEAD] > NOT_SEEN] = len(self.live_states())
        return states

    def stages(self) -> dict[int, float | None]:
        return {2 * occasion: time for occasion, time in enumerate(self.study.times)}

    def triangle(
        self, name: str, columns: slice, is_rate: bool = False, **axes: tuple[str, ...]
    ) -> Parameter:
        """A parameter with cells at some of the times, and a cohort for each."""
        times = self.study.times[columns]
        power = np.array(self.study.intervals[columns]) if is_rate else 1.0
        return Parameter(
            name, self.axes(**axes, cohort=self.study.times[: len(times)], time=times), power=power
        )

    def steps(self, cells: Cells, units: Units) -> tuple[Array, Array]:
        fates, study, live = self.fates(cells, units), self.study, len(self.live_states())
        states, alive, reported, dead = np.arange(live), slice(live), live, live + 1
        # Indexing by arrays that are apart would move their axis to the front.
        survival: list[Block] = [((LIVE, own, own), fates.survival[:, own]) for own in range(live)]
        transition: list[Block] = [
            *survival,
            ((LIVE, alive, reported), fates.recovery),
            ((LIVE, alive, dead), 1 - fates.survival - fates.recovery),
            ((DEAD, alive, alive), fates.moves),
            ((slice(None), slice(reported, None), dead), 1.0),
        ]
        emission: list[Block] = [
            ((LIVE, states, np.minimum(states + 1, len(study.states))), fates.detection),
            ((LIVE, alive, NOT_SEEN), 1 - fates.detection),
            ((LIVE, slice(reported, None), NOT_SEEN), 1.0),
            ((DEAD, alive, NOT_SEEN), 1.0),
            ((DEAD, reported, self._found_dead), 1.0),
            ((DEAD, dead, NOT_SEEN), 1.0),
        ]
        length, size = study.history_length, len(units.group)
        return (
            from_blocks((length - 1, live + 2, live + 2, size), transition)[:, None],
            from_blocks((length, live + 2, len(study.codes) + 1, size), emission)[:, None],
        )

    @property
    def _found_dead(self) -> int:
        return self.study.codes.index(FOUND_DEAD) + 1

    def faults(self, encounters: Encounters) -> Faults:
        yield from super().faults(encounters)
        symbols = encounters.symbols
        yield from miscoded_encounters(encounters)
        yield from death_faults(symbols)
        if not self.has_recaptures:
            fault = f"is caught alive again, which {self.name} doesn't allow for, and burnham does"
            yield np.sum(symbols[:, LIVE] > NOT_SEEN, axis=1) > 1, fault

    def diagram(self) -> Diagram:
        return one_state("S", [name for name in self.meanings if name != "S"], names=("alive", "dead"))

    def rough_reporting(self, encounters: Encounters) -> float:
        """The share of the animals that are found dead."""
        is_found = np.any(encounters.symbols[:, DEAD] > NOT_SEEN, axis=1)
        return float(np.clip(encounters.count @ is_found / encounters.count.sum(), 0.01, 0.8))


def miscoded_encounters(encounters: Encounters) -> Faults:
    study, alive, dead = encounters.study, encounters.symbols[:, LIVE], encounters.symbols[:, DEAD]
    is_other = (dead > NOT_SEEN) & (dead != study.codes.index(FOUND_DEAD) + 1)
    yield np.any(is_other, axis=1), f"has a death not coded {FOUND_DEAD}"
    yield np.any(alive > len(study.states), axis=1), f"has a live {FOUND_DEAD}, which is not a state"
