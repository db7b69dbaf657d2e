"""The frame of a study: its occasions, states, groups and covariate names."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, product

from markpy.data.records import Coding, characters_per_occasion
from markpy.data.series import series_among

FOUND_DEAD = "1"
"""In the second character of a live-dead pair, whatever the states are."""

# Every parameter's design has these, or may have, so no grouping factor can take one of the names.
DESIGN_COLUMNS = ("group", "time", "Time", "age", "Age", "cohort", "Cohort", "stratum", "tostratum")

Categories = dict[str, dict[str, str | None]]
"""For each text covariate, the covariate that is 1 at each level. The first level has none."""


def intervals_needed(occasions: int, coding: Coding) -> int:
    return occasions - (coding != "live-dead")


def tidy_time(time: float) -> float:
    """Round away the error of adding intervals, so that equal times make one factor level."""
    rounded = round(float(time), 9)
    return int(rounded) if rounded.is_integer() else rounded


@dataclass(frozen=True)
class Study:
    states: tuple[str, ...]
    intervals: tuple[float, ...]
    """0 joins two occasions in one session. With dead encounters, one more follows the last occasion."""
    begin_time: float = 1
    factors: dict[str, tuple[str, ...]] = field(default_factory=lambda: {"group": ("1",)})
    """The levels of each grouping factor. The groups are their combinations, the first varying fastest."""
    covariates: tuple[str, ...] = ()
    categories: Categories = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    """For each of the data's other columns, why a model can't use it."""
    unlisted: tuple[str, ...] = ()
    """The columns that the spec's list of covariates leaves out."""
    coding: Coding = "single"
    responses: tuple[str, ...] = ()
    """With measures, these and the `trials`, each a column's name or a number, make up a history."""
    trials: tuple[str, ...] = ()
    moments: tuple[float, float] = (0.0, 1.0)
    """The mean and the standard deviation of the responses, which give their units."""

    @property
    def occasions(self) -> int:
        return len(self.intervals) + (self.coding != "live-dead")

    @property
    def history_length(self) -> int:
        measures = len(self.responses) + len(self.trials)
        return measures or self.occasions * characters_per_occasion(self.coding)

    @property
    def codes(self) -> tuple[str, ...]:
        """What a history can hold besides 0 and the dot."""
        is_extra = self.coding == "live-dead" and FOUND_DEAD not in self.states
        return (*self.states, FOUND_DEAD) if is_extra else self.states

    @cached_property
    def indicators(self) -> dict[str, str]:
        """The text covariate that each 0/1 covariate is a level of."""
        return {own: name for name, levels in self.categories.items() for own in levels.values() if own}

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The covariates as the data have them: text under its own name, in the place of its indicators."""
        names = (self.indicators.get(name, name) for name in self.covariates)
        return tuple(dict.fromkeys([*names, *self.categories]))

    @property
    def has_sessions(self) -> bool:
        return 0 in self.intervals

    @cached_property
    def series(self) -> dict[str, list[str]]:
        """The columns of each covariate that has one for each occasion, by its stem."""
        return {
            stem: names
            for stem, names in series_among(self.columns, self.has_sessions).items()
            if len({tuple(self.categories.get(name, ())) for name in names}) == 1
        }

    def at_every_occasion(self, covariate: str) -> list[str]:
        """Return a number's whole series, or an indicator of the same level in each column of one."""
        column = self.indicators.get(covariate, covariate)
        names = next((names for names in self.series.values() if column in names), [column])
        for level, indicator in self.categories.get(column, {}).items():
            if indicator == covariate:
                return [self.categories[name][level] or "" for name in names]
        return names

    @cached_property
    def interval_ends(self) -> tuple[float, ...]:
        """The first time, and the end of each interval."""
        return tuple(tidy_time(time) for time in accumulate(self.intervals, initial=self.begin_time))

    @property
    def times(self) -> tuple[float, ...]:
        return self.interval_ends[: self.occasions]

    @cached_property
    def group_levels(self) -> tuple[tuple[str, ...], ...]:
        """Each group's level of each factor."""
        return tuple(levels[::-1] for levels in product(*reversed(self.factors.values())))

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The group labels: levels pasted together as in RMark, with a mark between where that is unclear."""
        pasted = tuple("".join(levels) for levels in self.group_levels)
        if len(set(pasted)) == len(pasted):
            return pasted
        return tuple("_".join(levels) for levels in self.group_levels)
