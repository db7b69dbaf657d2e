"""Which of a table's columns hold the histories, the frequencies and the ids, and so which layout it has."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from markpy.data.declared import ColumnRoles, Declared
from markpy.data.fates.tables import is_fate_heading
from markpy.data.records import Layout, find_name, folded
from markpy.data.tables.codes import looks_like_codes
from markpy.data.tables.headings import USUAL_NAMES, stated_column, usual_columns
from markpy.data.tables.table import Table
from markpy.data.tables.timeline import stem_and_number
from markpy.errors import DataError, listing, quote

_OCCASION_STEMS = ("y", "occasion", "occ", "o", "t", "visit", "v", "session", "s", "ch", "year", "x", "")
_DATE = re.compile(r"X?\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[A-Za-z]{3,9}[- ]\d{4}")

NO_HEADING = (
    "no row names the columns. A table needs a column 'ch' of histories; or numbered columns such as y1, y2, "
    "one for each occasion; or the columns 'id' and 'occasion' or 'date', with a row for each capture; "
    "or FirstFound, LastPresent, LastChecked and Fate, for nests. "
    "For other names, use --set data.columns.history=NAME or the like."
)


@dataclass(frozen=True)
class Roles:
    layout: Layout
    named: dict[str, str]
    """The column that has each role."""
    occasions: list[str]


def heading_sureness(stated: ColumnRoles, cells: list[str]) -> int:
    given = [*(stated.occasions or ()), *filter(None, (stated.history, stated.id, stated.occasion))]
    if (
        any(find_name(name, cells) for name in given)
        or usual_columns("history", cells)
        or is_fate_heading(stated, cells)
    ):
        return 2
    if usual_columns("id", cells) and usual_columns("occasion", cells):
        return 2
    return int(bool(_series(cells)))


def _series(names: list[str]) -> dict[str, list[str]]:
    """Find the sets of headings that are dates, or are numbered after one stem."""
    numbered: dict[str, dict[str, float]] = defaultdict(dict)
    dates = [name for name in names if _DATE.fullmatch(name)]
    for name in names:
        if name not in dates and (part := stem_and_number(name)):
            numbered[part[0]][name] = part[1]
    # A row of data can be all numbers too, but they don't count steadily up or down.
    bare = [part[1] for name in names if (part := stem_and_number(name)) and not part[0]]
    steps = [later - earlier for earlier, later in pairwise(bare)]
    if not (steps and min(steps) * max(steps) > 0 and median_low(map(abs, steps)) <= 2 and min(bare) > 0):
        numbered.pop("", None)
    found = {stem: list(own) for stem, own in numbered.items()} | {"a date": dates}
    return {stem: own for stem, own in found.items() if len(own) > 1}


def find_roles(table: Table, declared: Declared) -> Roles:
    stated = declared.data.columns
    for role in (own for own in ("response", "trials", "trap") if getattr(stated, own)):
        raise declared.error(("columns", role), "this is for the mixture types and scr, not for histories.")
    named = {
        role: stated_column(table, declared, role, name) for role, name in stated if isinstance(name, str)
    }
    occasions = [stated_column(table, declared, "occasions", name) for name in stated.occasions or ()]
    taken = [*named.values(), *occasions]
    if len(set(taken)) < len(taken) or sum(map(bool, (occasions, stated.history, stated.occasion))) > 1:
        raise declared.error(
            ("columns",), "give each column one role, and only one of history, occasion and occasions."
        )
    others = [*declared.data.factors, *(declared.data.covariates or ()), *(declared.data.groups or ())]
    free = [
        name
        for name in table.columns
        if name not in taken and not any(find_name(own, [name]) for own in others)
    ]
    usual = {role: usual_columns(role, free) for role in USUAL_NAMES} | {
        role: [name] for role, name in named.items()
    }

    if not (occasions or stated.occasion) and usual["history"]:
        layout: Layout = "histories"
    elif not (occasions or stated.occasion) and (occasions := _occasion_columns(table, free, usual)):
        layout = "occasions"
    else:
        layout = "occasions" if occasions else "captures"
    if layout == "captures":
        return Roles(layout, _capture_roles(table, usual, "frequency" in named), [])
    # A column 'tag' may name the animal, or only the kind of tag.
    ids = [
        own
        for own in usual["id"]
        if own in taken or folded(own) == "id" or 2 * len(table.columns[own].words) > len(table.lines)
    ]
    chosen = {
        "history": usual["history"] * (layout == "histories"),
        "frequency": usual["frequency"],
        "id": ids,
    }
    return Roles(layout, {role: names[0] for role, names in chosen.items() if names}, occasions)


def _occasion_columns(table: Table, free: list[str], usual: dict[str, list[str]]) -> list[str]:
    series = _series(free)
    coded = {
        stem: names
        for stem, names in series.items()
        if looks_like_codes([table.columns[own] for own in names])
    }
    if (
        usual["id"]
        and usual["occasion"]
        and not (coded and len(table.columns[usual["id"][0]].words) == len(table.lines))
    ):
        return []
    choices = coded or series
    likely = [names for stem, names in choices.items() if len(choices) == 1 or stem in _OCCASION_STEMS]
    if len(likely) != 1 and choices:
        raise DataError(
            f"{table.heading_place}: the occasions could be the columns "
            f"{listing((f'{own[0]} to {own[-1]}' for own in choices.values()), separator=', or ')}. "
            f"Say which, as in --set 'data.columns.occasions=[{listing(next(iter(choices.values())))}]'."
        )
    return likely[0] if likely else []


def _capture_roles(table: Table, usual: dict[str, list[str]], is_frequency_stated: bool) -> dict[str, str]:
    if not (usual["id"] and usual["occasion"]):
        raise DataError(
            f"{table.heading_place}: with a row for each capture, an id and an occasion are needed. "
            f"The columns are {listing(map(quote, table.columns))}. Name them with "
            "--set data.columns.id=NAME and --set data.columns.occasion=NAME."
        )
    # Beside a date, 'time' is the time of day.
    clocks = [name for name in usual["occasion"] if folded(name) != "time"] or usual["occasion"]
    if len(clocks) > 1 and not folded(clocks[0]).startswith("occ"):
        raise DataError(
            f"{table.heading_place}: the occasion could be the column "
            f"{listing(map(quote, clocks), separator=' or ')}. "
            f"Say which, as in --set 'data.columns.occasion={clocks[0]}'."
        )
    # Here 'count' or 'n' would more likely be of the captures than of the animals.
    counts = [name for name in usual["frequency"] if is_frequency_stated or folded(name).startswith("freq")]
    chosen = {"id": usual["id"], "occasion": clocks, "state": usual["state"], "frequency": counts}
    return {role: names[0] for role, names in chosen.items() if names}
