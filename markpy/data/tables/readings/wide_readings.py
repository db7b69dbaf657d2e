"""The ways to read a table as a row for each animal or site, with its history in one column or in several."""

import re

from markpy.data.declared import Declared
from markpy.data.histories import HISTORY
from markpy.data.records import Needs
from markpy.data.tables.contents import kind_of, looks_like_histories
from markpy.data.tables.headings import usual_columns
from markpy.data.tables.readings.occasion_sets import Candidate, occasion_sets, side_by_side
from markpy.data.tables.readings.roles import Roles
from markpy.data.tables.table import Table, is_missing
from markpy.errors import set_option


def wide_candidates(table: Table, free: list[str], declared: Declared, needs: Needs) -> list[Candidate]:
    """Return those that the headings and the cells can't choose between."""
    sets = occasion_sets(table, free, declared, needs)
    in_sets = {name for candidate in sets for name in candidate.roles.occasions}
    found = [*_history_columns(table, [name for name in free if name not in in_sets]), *sets]
    # What a formula uses is a covariate, if anything else can be the detections.
    found = [one for one in found if not all(map(declared.models, one.roles.named))] or found
    likeliest = _likeliest(table, found, sets)
    return likeliest + (_whole_run(table, likeliest, free, declared, needs) if likeliest[1:] else [])


def _whole_run(
    table: Table, found: list[Candidate], free: list[str], declared: Declared, needs: Needs
) -> list[Candidate]:
    """Where sets that say nothing of detections stand together, their headings may only be uneven."""
    sets = [one for one in found if one.roles.occasions and not one.roles.is_guess]
    coded = [name for name in free if needs.accepts(kind_of([table.columns[name]], declared.data, needs))]
    names = {name for one in sets for name in one.roles.occasions}
    run = next((run for run in side_by_side(table, [*names, *coded]) if names <= set(run)), None)
    if len(sets) < 2 or not run or (any(one.rank for one in sets) and needs.coding != "live-dead"):
        return []
    whole = tuple(run[min(map(run.index, names)) : max(map(run.index, names)) + 1])
    if any(one.roles.occasions == whole for one in sets):
        return []
    sizes = [len(one.roles.occasions) for one in sets]
    more: tuple[str, ...] = ()
    if needs.has_sessions and sum(sizes) == len(whole) and not declared.data.intervals:
        # Each session may have a stem of its own.
        more = (
            set_option("data.intervals", [str(int(at == 0)) for size in sizes for at in range(size)][1:]),
        )
    return [Candidate(Roles("occasions", occasions=whole, is_guess=True, more_options=more), 0)]


def _likeliest(table: Table, found: list[Candidate], sets: list[Candidate]) -> list[Candidate]:
    best = max((one.rank for one in found), default=0)
    if best == 3:
        named = [one for one in found if one.rank == 3]
        return named + [one for one in sets if one.rank == 2 and _differs(table, one.roles, named[0].roles)]
    if best == 1:
        # Columns named as occasions may hold a covariate, so another set of zeros and ones is a rival.
        kinds = {one.kind for one in found if one.rank == 1}
        rivals = [one for one in found if one.rank == 0 and one.kind in ("binary", *kinds)]
        return [one for one in found if one.rank == 1] + [
            one for one in rivals if not one.roles.is_guess or one.is_a_long_run
        ]
    if best == 0 and (sizes := [len(one.roles.occasions) for one in found if not one.roles.is_guess]):
        return [one for one in found if not one.roles.is_guess or len(one.roles.occasions) != 2 or 2 in sizes]
    return [one for one in found if one.rank == best]


def _history_columns(table: Table, free: list[str]) -> list[Candidate]:
    named = [name for name in free if usual_columns("history", [table.repeated.get(name, name)])]
    named = usual_columns("history", free) or named
    # 'CH' can be a height, and 'history' notes. Faulty histories are refused later, each by its place.
    named = [name for name in named if _may_be_histories(table, name)] if len(free) > 1 else named
    found = [Candidate(Roles("histories", history=name), 3) for name in named]
    for name in free:
        cells = table.columns[name]
        is_alone = len(table.columns) == 1 and set("".join(cells.given)) <= set("01.")
        if (
            name not in named
            and (is_alone or looks_like_histories(cells))
            and not usual_columns("id", [name])
        ):
            is_binary = set("".join(cells.given)) <= set("01.")
            is_plain = is_binary or not table.heading_rows
            found.append(Candidate(Roles("histories", history=name, is_guess=not is_plain), int(is_binary)))
    return found


def _may_be_histories(table: Table, name: str) -> bool:
    cells = table.columns[name]
    is_spoilt = any("E+" in word.upper() for word in cells.words)
    return is_spoilt or cells.share(lambda word: HISTORY.match(word) and re.search(r"[01A-Z]", word)) >= 0.5


def _differs(table: Table, columns: Roles, histories: Roles) -> bool:
    """Whether a column of histories is anything but those columns pasted together."""
    written = table.columns[histories.history or ""]
    for row in range(min(len(table.lines), 200)):
        parts = (table.columns[name] for name in columns.occasions)
        pasted = "".join(
            "." if is_missing(word := cells.words[cells.codes[row]]) else word for cells in parts
        )
        if re.sub("[2-9]", "1", pasted) != re.sub("[2-9]", "1", written.words[written.codes[row]]):
            return True
    return False
