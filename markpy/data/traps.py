"""Where the traps are, and when each was set."""

from dataclasses import dataclass, field

import numpy as np

from markpy.arrays import Array


@dataclass(frozen=True)
class Traps:
    """A trap with neither usage nor effort was set on every occasion."""

    places: dict[str, list[float]]
    usage: dict[str, str] = field(default_factory=dict)
    """A 1 for each occasion on which the trap was set, and a 0 for each other."""
    effort: dict[str, int] = field(default_factory=dict)
    """The number of occasions on which it was set, where it isn't known which they were."""
    notes: tuple[str, ...] = ()
    """On how their table was read."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.places)

    @property
    def implied_occasions(self) -> int | None:
        if self.usage:
            return max(map(len, self.usage.values()))
        return max(self.effort.values()) if self.effort.keys() == self.places.keys() else None

    def occasions_set(self, occasions: int) -> Array:
        """(trap,)"""
        given = self.effort | {name: marks.count("1") for name, marks in self.usage.items()}
        return np.array([given.get(name, occasions) for name in self.places])

    def may_be_set(self, occasions: int) -> Array:
        """(trap, occasion): false where the usage says that the trap was shut."""
        return np.array([list(self.usage.get(name, "1" * occasions)) for name in self.places]) == "1"
