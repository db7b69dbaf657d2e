"""The sets of columns that could each be a table's occasions."""

import re
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import groupby

import numpy as np

from markpy.data.column import number_text
from markpy.data.declared import Declared
from markpy.data.records import Needs, Remarks
from markpy.data.tables.contents import Kind, is_row_number, kind_of, looks_like_histories, misses
from markpy.data.tables.headings import usual_columns
from markpy.data.tables.readings.roles import Roles
from markpy.data.tables.readings.series import Series, find_series, sessions_of
from markpy.data.tables.table import Table, is_missing
from markpy.data.tables.timeline import read_timeline
from markpy.errors import DataError, set_option


@dataclass(frozen=True)
class Candidate:
    roles: Roles
    rank: int
    """3 for a usual heading of histories, then as for a Series."""
    kind: Kind = "binary"

    @property
    def is_a_long_run(self) -> bool:
        """Two columns of zeros and ones, side by side, are usual covariates. More may well be occasions."""
        return self.kind == "binary" and len(self.roles.occasions) > 2


def occasion_sets(table: Table, free: list[str], declared: Declared, needs: Needs) -> list[Candidate]:
    def kind(names: list[str]) -> Kind | None:
        found = kind_of([table.columns[name] for name in names], declared.data, needs)
        return found if needs.accepts(found) else None

    def has_misses(names: tuple[str, ...]) -> bool:
        return any(misses(table.columns[name], declared.data, needs).any() for name in names)

    every_series = [
        series
        for series in find_series(free)
        if series.is_unnamed or not all(looks_like_histories(table.columns[name]) for name in series.names)
    ]
    found: list[Candidate] = []
    for series in every_series:
        if series.is_unnamed:
            found += _among_unnamed(table, series, declared, needs)
        elif series_kind := kind(series.names):
            # Columns such as site1 and site2 suggest a table that is the other way round.
            is_guess = bool(usual_columns("site", [series.stem]) or usual_columns("id", [series.stem]))
            roles = Roles("occasions", occasions=tuple(series.names), is_guess=is_guess)
            found.append(Candidate(roles, series.rank, series_kind))
    # Detections have zeros, or else blanks in their place.
    if any(has_misses(one.roles.occasions) for one in found):
        found = [
            one for one in found if has_misses(one.roles.occasions) or (one.rank and one.kind == "binary")
        ]
    else:
        found = [one for one in found if one.rank or one.kind == "binary" or _has_blanks(table, one.roles)]
    if not any(one.rank for one in found):
        # Such a heading is taken at its word, so that the error names the cell that is not a code.
        named = [
            one for one in every_series if one.rank == 2 or (one.rank and not found and not one.is_unnamed)
        ]
        found += [
            Candidate(Roles("occasions", occasions=tuple(one.names)), one.rank, "states")
            for one in named
            if one.rank == 2 or has_misses(tuple(one.names))
        ]
    taken = {name for series in every_series for name in series.names}
    loose = [name for name in free if name not in taken and kind([name]) == "binary"]
    found = [variant for one in found for variant in _with_lookalikes(table, one, loose)]
    taken |= {name for one in found for name in one.roles.occasions}
    loose = [
        name
        for name in free
        if name not in taken and (kind([name]) == "binary" or (kind([name]) and has_misses((name,))))
    ]
    for run in side_by_side(table, loose):
        if (
            (run_kind := kind(run))
            and has_misses(tuple(run))
            and len(run) > (1 if run_kind == "binary" else 2)
        ):
            found.append(Candidate(Roles("occasions", occasions=tuple(run), is_guess=True), 0, run_kind))
    return [replace(one, roles=_with_times(table, one.roles, declared, needs)) for one in found]


def _has_blanks(table: Table, roles: Roles) -> bool:
    return any(len(table.columns[name].given) < len(table.columns[name].words) for name in roles.occasions)


def side_by_side(table: Table, names: list[str]) -> list[list[str]]:
    """Split these columns into those that stand side by side."""
    return [list(run) for is_in, run in groupby(table.columns, set(names).__contains__) if is_in]


def _among_unnamed(table: Table, series: Series, declared: Declared, needs: Needs) -> list[Candidate]:
    """Columns that are only numbered may have ids before the occasions, and frequencies after them."""
    kinds = {name: kind_of([table.columns[name]], declared.data, needs) for name in series.names}
    kinds |= {name: None for name in series.names if looks_like_histories(table.columns[name])}
    coded = [
        name
        for name in series.names
        if not table.columns[name].given
        or (
            kinds[name] and not is_row_number(table.columns[name]) and _has_gaps(table, name, declared, needs)
        )
        or kinds[name] == "binary"
    ]
    # An occasion in the middle may have no zero, as where every animal was released then.
    inner = series.names[series.names.index(coded[0]) : series.names.index(coded[-1]) + 1] if coded else []
    if len(inner) < 2 or any(looks_like_histories(table.columns[name]) for name in inner):
        return []
    if not (kind := kind_of([table.columns[name] for name in inner], declared.data, needs)):
        return []
    choices = [inner]
    if len(inner) > 2 and (size := _trailing_frequencies(table, inner, kinds)):
        choices.append(inner[:-size])
    for name in series.names[: series.names.index(inner[0])][-1:]:
        if kinds[name] and len(table.columns[name].words) < len(table.lines):
            choices.append([name, *inner])
    is_guess = len(choices) > 1
    is_guess |= not all(name in coded for name in inner) or (
        inner[-1] != series.names[-1] and kind != "binary"
    )
    rank = 1 if series.stem in ("column", "v", "x") else 0
    # In a table that has headings, columns with none are more likely sums and notes at its side.
    is_mostly_empty = np.mean([table.columns[name].share(is_missing) for name in inner]) > 0.95
    if table.heading_rows and (series.stem == "column" or is_mostly_empty):
        rank, is_guess = 0, True
    return [
        Candidate(Roles("occasions", occasions=tuple(names), is_guess=is_guess), rank, kind)
        for names in choices
    ]


def _has_gaps(table: Table, name: str, declared: Declared, needs: Needs) -> bool:
    cells = table.columns[name]
    return bool(misses(cells, declared.data, needs).any()) or len(cells.given) < len(cells.words)


def _trailing_frequencies(table: Table, names: list[str], kinds: dict[str, Kind | None]) -> int:
    """How many of the last columns look like frequencies, with each row's animals in just one."""
    if len(table.lines) < 8:
        return 0
    is_set = np.array(
        [table.columns[name].rows_of(word != "0" for word in table.columns[name].words) for name in names]
    )
    for size in range(1, min(len(names) - 1, 9)):
        if np.all(is_set[-size:].sum(axis=0) == 1):
            return size
    others = [kinds[name] for name in reversed(names)]
    size = others.index("binary") if "binary" in others else 0
    return size if set(others[size:]) == {"binary"} and len(others) - size > 2 else 0


def _with_lookalikes(table: Table, candidate: Candidate, loose: list[str]) -> list[Candidate]:
    """A slip in a heading, as in visit1, visit2, vist3, leaves an occasion out of its set."""
    names = candidate.roles.occasions

    def letters(name: str) -> str:
        return re.sub(r"[\W\d_]", "", name.casefold())

    def is_alike(name: str) -> bool:
        one, other = letters(name), letters(names[0])
        has_number = re.search(r"\d", name)
        return bool(has_number and (one[:-1] == other or SequenceMatcher(None, one, other).ratio() >= 0.75))

    run = next(run for run in side_by_side(table, [*names, *loose]) if names[0] in run)
    inside = run[run.index(names[0]) : run.index(names[-1])] if names[-1] in run else []
    strays = {name for name in loose if is_alike(name) or (name in inside and len(inside) <= len(names) + 1)}
    if not strays:
        return [candidate]
    whole = tuple(name for name in table.columns if name in names or name in strays)
    return [replace(candidate, roles=replace(candidate.roles, occasions=whole)), candidate]


def _with_times(table: Table, roles: Roles, declared: Declared, needs: Needs) -> Roles:
    """Columns that the spec lists are taken in its order, one unit of time apart, so advice says the rest."""
    names = list(roles.occasions)
    if (
        roles.is_guess
        or any(name in table.repeated for name in names)
        or sessions_of(names, needs.has_sessions)
        or all(name.isalpha() for name in names)
    ):
        return roles
    try:
        timeline = read_timeline(names, declared, table.heading_place, Remarks())
    except DataError:
        return roles
    if timeline is None or len(set(timeline.position.tolist())) < len(names):
        return roles
    times = np.array(timeline.times)[np.sort(timeline.position)]
    more = []
    if np.any(np.diff(times) != 1) and not declared.data.intervals:
        more.append(set_option("data.intervals", [number_text(round(gap, 9)) for gap in np.diff(times)]))
    if times[0] != 1 and declared.data.begin_time is None:
        more.append(set_option("data.begin_time", number_text(times[0])))
    in_order = tuple(names[at] for at in np.argsort(timeline.position))
    return replace(roles, occasions=in_order, more_options=tuple(more))
