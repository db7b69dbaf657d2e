"""Which of a parameter's axes its values differ along, and so what a figure of it must tell apart."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.study import Study
from markpy.design.parameters import Factor, Parameter
from markpy.reporting.figures import Panel, Scale, Series, Value

Labels = tuple[str, ...]


@dataclass(frozen=True)
class CellLayout:
    """Each array has an entry for each cell that is shown."""

    rows: Array
    factors: list[Factor]
    """Those that make a difference, with the grouping factors first. Their levels are labels."""
    grouping: int
    """How many of them are grouping factors."""
    alike: list[str]
    """The names of those that make none."""
    clock_name: str
    clock: Factor | None

    @classmethod
    def of(cls, parameter: Parameter, study: Study, row_of_cell: Array) -> "CellLayout":
        is_shown = row_of_cell >= 0
        if "tostratum" in parameter.axes:
            is_shown &= parameter.positions["stratum"] != parameter.positions["tostratum"]
        rows, keys = row_of_cell[is_shown], {name: own[is_shown] for name, own in parameter.keys.items()}
        groups, others = _grouping_factors(study, keys["group"]), _other_factors(keys)
        named = [*groups.items(), *others.items()]
        clock_name, classes = _clock(keys, [factor for _, factor in named], rows)
        clock, factors = keys.get(clock_name), [*(factor for _, factor in named), *classes]
        for factor in list(factors):
            rest = [own for own in factors if own is not factor]
            if _settle([*rest, *filter(None, [clock])], rows):
                factors = rest
        alike = [name for name, own in named if own not in factors and len(np.unique(own.codes)) > 1]
        return cls(rows, factors, sum(own in groups.values() for own in factors), alike, clock_name, clock)

    def series(self) -> Iterator[tuple[Labels, list[float], list[int]]]:
        """Yield the labels of each, its times, and its row at each of them."""
        clock = self.clock or Factor((0,), np.zeros(len(self.rows), dtype=np.intp))
        cells = distinct_rows(*(own.codes for own in (*self.factors, clock)))[0]
        found: dict[tuple[int, ...], list[int]] = {}
        for cell in cells.tolist():
            found.setdefault(tuple(own.codes[cell] for own in self.factors), []).append(cell)
        for codes, own in found.items():
            labels = tuple(factor.levels[code] for factor, code in zip(self.factors, codes, strict=True))
            yield labels, clock[np.array(own)].values().tolist(), self.rows[own].tolist()

    @property
    def remark(self) -> str:
        return f" The model doesn't let it vary by {' or '.join(self.alike)}." * bool(self.alike)

    @property
    def varies_in_time(self) -> bool:
        return not _settle(self.factors, self.rows)

    def at_times(self, most: int, is_wanted: Array) -> "CellLayout":
        """Keep a few of the times that have a wanted row, and tell them apart as one more factor."""
        if self.clock is None or not self.varies_in_time:
            return replace(self, clock=None)
        spans = _classes(self.clock_name, self.clock, self.factors, self.rows)
        wanted = np.unique(spans.codes[is_wanted[self.rows]] if is_wanted[self.rows].any() else spans.codes)
        kept = np.isin(spans.codes, wanted[np.linspace(0, len(wanted) - 1, most).round().astype(int)])
        factors = [own[kept] for own in (*self.factors, spans)]
        return replace(self, rows=self.rows[kept], factors=factors, clock=None)


def with_equals_merged(row_of_cell: Array, curves: Sequence[Sequence[Value]]) -> Array:
    """PIMs, and covariates that vary in time, make many rows with one value. Unknown values are not equal."""
    first: dict[object, int] = {}
    rows, place = np.unique(row_of_cell, return_inverse=True)
    for at, row in enumerate(rows.tolist()):
        if row >= 0 and all(value.estimate is not None for value in curves[row]):
            key = tuple((mark, *(own and f"{own:.12g}" for own in numbers)) for mark, *numbers in curves[row])
            rows[at] = first.setdefault(key, row)
    return rows[place]


def _settle(factors: Sequence[Factor], rows: Array) -> bool:
    """Whether cells that agree in these always have the same row."""
    columns = [np.zeros_like(rows), *(own.codes for own in factors)]
    return len(distinct_rows(*columns)[0]) == len(distinct_rows(*columns, rows)[0])


def _named(name: str, factor: Factor) -> Factor:
    return Factor(tuple(f"{name} {level}" for level in factor.levels), factor.codes)


def _grouping_factors(study: Study, group: Factor) -> dict[str, Factor]:
    codes = np.unravel_index(group.codes, [len(own) for own in study.factors.values()], order="F")
    return {
        name: _named(f"{name}:", Factor(own, at))
        for (name, own), at in zip(study.factors.items(), codes, strict=True)
    }


def group_label(study: Study, group: str | None) -> str:
    if group is None:
        return ""
    levels = study.group_levels[study.groups.index(group)]
    return ", ".join(f"{name}: {level}" for name, level in zip(study.factors, levels, strict=True))


def _other_factors(keys: dict[str, Factor]) -> dict[str, Factor]:
    others = {name: _named(name, keys[name]) for name in ("method", "mixture") if name in keys}
    if to := keys.get("tostratum"):
        moves = tuple(f"{origin} to {target}" for origin in to.levels for target in to.levels)
        return {"move": Factor(moves, keys["stratum"].codes * len(to.levels) + to.codes)} | others
    return ({"state": _named("state", keys["stratum"])} if "stratum" in keys else {}) | others


def _clock(keys: dict[str, Factor], factors: list[Factor], rows: Array) -> tuple[str, list[Factor]]:
    """Return the axis to draw along, and any second clock that it takes to tell the values apart."""
    clocks = [name for name in ("session", "time", "age", "cohort") if name in keys]
    for name in clocks:
        if _settle([*factors, keys[name]], rows):
            return name, []
    if not clocks:
        return "", []
    if "session" in keys:
        return "time", [_named("session", keys["session"])]
    classes = [_classes(name, keys[name], [*factors, keys["time"]], rows) for name in ("age", "cohort")]
    return "time", [min(classes, key=lambda own: len(own.levels))]


def _classes(name: str, factor: Factor, others: list[Factor], rows: Array) -> Factor:
    """Join neighbouring levels for as long as they have the same rows wherever the others agree."""
    place = distinct_rows(np.zeros_like(rows), *(own.codes for own in others))[1]
    spans: list[list[float]] = []
    class_of_level, held = np.zeros(len(factor.levels), dtype=np.intp), np.full(place.max() + 1, -1)
    for code in np.unique(factor.codes):
        own = factor.codes == code
        if not spans or np.any((held[place[own]] >= 0) & (held[place[own]] != rows[own])):
            spans.append([])
            held[:] = -1
        held[place[own]] = rows[own]
        spans[-1].append(factor.levels[code])
        class_of_level[code] = len(spans) - 1
    labels = (f"{name} {span[0]}" + f" to {span[-1]}" * (len(span) > 1) for span in spans)
    return Factor(tuple(labels), class_of_level[factor.codes])


def into_panels(
    labelled: Iterable[tuple[Labels, Series]],
    grouping: int,
    categories: Sequence[str] = (),
    most_series: int = 6,
) -> list[Panel]:
    """The leading labels name the panels: the groups, if there is more to tell apart, and any that must."""
    every = list(labelled)
    split = grouping if every and len(every[0][0]) > grouping else 0
    while len({labels[split:] for labels, _ in every}) > most_series:
        split += 1
    panels: dict[Labels, list[Series]] = {}
    for labels, series in every:
        panels.setdefault(labels[:split], []).append(series._replace(label=joined(labels[split:])))
    return [Panel(joined(labels), series, categories) for labels, series in panels.items()]


def joined(labels: Labels) -> str:
    return ", ".join(filter(None, labels))


def scale_of(parameter: Parameter) -> Scale:
    if parameter.kind == "probability":
        return "probability"
    return "signed" if parameter.kind == "location" else "positive"
