"""How much memory a model takes for each unit and each history."""

from dataclasses import dataclass

import numpy as np

from markpy.data.study import Study
from markpy.design.design import Design
from markpy.models.base import Model
from markpy.models.batch import Units

# Numbers in the largest arrays of one batch. This bounds memory, however many animals there are.
_BATCH_SIZE = 1_000_000


@dataclass(frozen=True)
class Footprint:
    """How many numbers the largest arrays hold."""

    per_unit: int
    per_history: int
    classes: int

    @classmethod
    def of(cls, model: Model, design: Design) -> "Footprint":
        unit = Units(np.zeros(1, dtype=np.intp), np.ones((1, 1)), model.planned_schedules()[0, :1].T)
        chain = model.chain(model.cells(design, np.full((len(design.reals), 1), 0.5), unit), unit)
        return cls(
            chain.transition.size + len(design.reals),
            chain.initial.size * len(chain.emission),
            len(chain.initial),
        )

    @property
    def max_units(self) -> int:
        return max(_BATCH_SIZE // self.per_unit, 1)

    @property
    def max_histories(self) -> int:
        return max(_BATCH_SIZE // self.per_history, 1)

    def histories_at_once(self, units: float) -> int:
        """How many to take at a time, in any order, of histories that are in up to this many units."""
        return self.max_histories if units <= self.max_units else self.max_units

    def numbers_in(self, units: int, histories: int) -> int:
        return units * self.per_unit + histories * self.per_history

    def of_segments(self, study: Study) -> "Footprint":
        """When histories are split, each unit has the paths from every sighting that starts a segment."""
        sources = study.history_length * len(study.states)
        # Those take about a quarter of the time and memory of as many histories.
        return Footprint(self.per_unit + sources * self.per_history // 4, self.classes, self.classes)
