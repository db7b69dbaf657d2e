"""Which columns of a long table may name the animal or the site."""

import re

from markpy.data.tables.headings import ends_in_id, mentions, names_an_occasion, usual_columns, words_of
from markpy.data.tables.readings.long_table import LongTable

_OTHER_THINGS = re.compile(r"observer|species|trap|sample|record|event|capture|photo|study|net")
_NUMBERING = {"id", "no", "nr", "num", "number", "code", "name"}
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]0*")


def id_columns(long: LongTable) -> list[tuple[str, bool]]:
    """Return each column that may be the id, and whether only its cells say so."""
    if "id" in long.stated:
        return [(name, False)] if (name := long.stated["id"]) else []
    named = _named(long)
    if long.has_enough_rows:
        named = [name for name in named if len(long[name].given) > 1] or usual_columns("id", named)[:1]
    # A column that never repeats numbers the rows.
    named = long.unlike([name for name in named if long.repeats(name)] or named[:1])
    others = [name for name in long.free if name not in named and _has_the_cells_of_an_id(long, name)]
    others.sort(key=lambda name: -len(long[name].words))
    return [(name, name not in named) for name in long.unlike([*named, *others])]


def _named(long: LongTable) -> list[str]:
    numbering = [name for name in long.free if ends_in_id(name) or _numbers_something(name)]
    of_sites = [
        name
        for name in long.free
        if usual_columns("site", [name]) or (name in numbering and mentions("site", name))
    ]
    of_animals = [
        name
        for name in dict.fromkeys([*usual_columns("id", long.free), *numbering])
        if not (
            name in of_sites or names_an_occasion(name) or any(map(_OTHER_THINGS.fullmatch, words_of(name)))
        )
    ]
    if long.is_of_sites:
        return [*of_sites, *of_animals]
    return of_animals or (of_sites if long.needs.subject is None else [])


def _numbers_something(name: str) -> bool:
    """As in 'Tag number' or 'site_code'."""
    words = words_of(name)
    return len(words) > 1 and bool(words & _NUMBERING) and (mentions("id", name) or mentions("site", name))


def _has_the_cells_of_an_id(long: LongTable, name: str) -> bool:
    words = long[name].given
    if names_an_occasion(name) or long.is_dated(name) or long.declared.models(name):
        return False
    is_measurement = any(map(_FRACTION.fullmatch, words[:200]))
    return long.repeats(name) and len(words) > (2 if long.has_enough_rows else 1) and not is_measurement
