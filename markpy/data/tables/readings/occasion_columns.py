"""Which columns of a long table may give each row's occasion, and its session."""

from dataclasses import replace
from itertools import pairwise, product

from markpy.data.records import folded
from markpy.data.tables.contents import determines, distinct_share, whole_numbers
from markpy.data.tables.headings import mentions, names_a_day, names_an_occasion, usual_columns, words_of
from markpy.data.tables.labels import quarter_times, season_times, stem_and_number
from markpy.data.tables.readings.long_table import MOSTLY, LongTable
from markpy.data.tables.readings.roles import Roles

_VISITS = ("occ", "visit", "survey", "rep", "round", "secondary")


def time_columns(long: LongTable, id_name: str) -> tuple[list[str], list[str]]:
    """Return the columns that may be occasions or sessions: by their headings, and by their cells alone."""
    free = [name for name in long.free if name != id_name and folded(name) != "id" and long[name].given]
    # A column with one value is the occasion only if nothing else is, and the error then says so.
    varying = [name for name in free if len(long[name].words) > 1]
    if not usual_columns("occasion", varying) and "occasion" in map(folded, free):
        return usual_columns("occasion", free)[:1], []
    free = varying
    usual = usual_columns("occasion", free)
    named = usual + [name for name in free if name not in usual and _is_named_a_time(long, name)]
    # Beside a date, 'time' is the time of day.
    named = [name for name in named if "time" not in words_of(name) or long.is_dated(name)] or usual
    if usual and not long.has_enough_rows:
        return [name for name in named if name in usual] or usual, []

    def can_be_occasions(name: str) -> bool:
        numbers_the_rows = (
            long.has_enough_rows
            and len(long[id_name].words) > 1
            and not (long.repeats(name) or long.is_dated(name))
        )
        is_of_the_animal = long.repeats(id_name) and determines(long[id_name], long[name])
        return not (numbers_the_rows or is_of_the_animal)

    others = [name for name in free if name not in named and _has_the_cells_of_occasions(long, name)]
    return list(filter(can_be_occasions, named)), list(filter(can_be_occasions, others))


def _is_named_a_time(long: LongTable, name: str) -> bool:
    if long.is_dated(name) or (names_a_day(name) and whole_numbers(long[name])):
        return True
    return names_an_occasion(name) and _has_the_cells_of_occasions(long, name)


def _has_the_cells_of_occasions(long: LongTable, name: str) -> bool:
    """Seasons, or whole numbers with few gaps that are years or count from about 1."""
    if season_times(long[name].given) or quarter_times(long[name].given):
        return True
    numbers = _label_numbers(long, name)
    if len(numbers) < 2 or numbers == [0, 1] or any(number % 1 for number in numbers):
        return False
    return numbers[-1] - numbers[0] < 2 * len(numbers) and (0 <= numbers[0] <= 2 or 1900 < numbers[0] < 2100)


def _label_numbers(long: LongTable, name: str) -> list[float]:
    """In order, or none unless every label is a number after the same stem."""
    words = long[name].given
    parts = [part for word in words if (part := stem_and_number(word))]
    is_numbered = len(parts) == len(words) and len({stem for stem, _ in parts}) == 1
    return sorted({number for _, number in parts}) if is_numbered else []


def with_occasions(long: LongTable, roles: Roles) -> list[Roles]:
    """Complete a reading that has its id, in each way that may be right."""
    named, others = time_columns(long, roles.id or "")
    if "occasion" in long.stated:
        found = [replace(roles, occasion=long.stated["occasion"])]
    else:
        found = [replace(roles, occasion=name) for name in _likeliest(long, named)]
        found += [replace(roles, occasion=name, is_guess=True) for name in others]
        if long.is_of_sites and not named:
            found.append(replace(roles, is_guess=True))
    if session := long.stated.get("session"):
        return [replace(one, session=session) for one in found if one.occasion != session]
    if long.needs.has_sessions and "session" not in long.stated:
        likeliest = {one.occasion for one in found if not one.is_guess}
        if nested := _with_sessions(long, roles, likeliest, named, others):
            return nested
    if long.is_of_sites and "id" not in long.stated:
        return [_stacked(long, one, named) for one in found]
    return [reading for one in found for reading in (one, *_numbered_by_site(long, one))]


def _numbered_by_site(long: LongTable, roles: Roles) -> list[Roles]:
    """Each site may have its own tags 1, 2 and so on."""
    if "id" in long.stated or long.declared.data.period or roles.is_guess or long.uniqueness(roles) >= MOSTLY:
        return []
    sites = [name for name in usual_columns("site", long.free) if name not in roles.named]
    return [replace(roles, id=long.combined(name, roles.id or ""), is_guess=True) for name in sites]


def _likeliest(long: LongTable, named: list[str]) -> list[str]:
    """Other things equal, an 'occasion' is the occasion, and a site's 'visit' is too."""
    dated = list(filter(long.is_dated, named))
    decisive = _VISITS if long.is_of_sites else _VISITS[:1]
    first = [name for name in named if folded(name).startswith(decisive) and name not in dated]
    if len(first) == 1 or (first and long.is_of_sites):
        return long.unlike(first)
    if dated and long.declared.data.period:
        return long.unlike([name for name in dated if name not in long.dates_in_parts[:-1]])

    def intervals(name: str) -> str | tuple[float, ...]:
        return name if name in dated else tuple(b - a for a, b in pairwise(_label_numbers(long, name)))

    return long.unlike(named, intervals)


def _with_sessions(
    long: LongTable, roles: Roles, likeliest: set[str | None], named: list[str], others: list[str]
) -> list[Roles]:
    has_intervals, usual = bool(long.declared.data.intervals), usual_columns("session", named)
    visits = [long.stated["occasion"]] if "occasion" in long.stated else [*named, *others]
    found = []
    for session, visit in product([*named, *others], filter(None, visits)):
        if determines(long[session], long[visit]) or long.is_dated(session):
            continue
        if visit in usual and session not in usual:
            continue
        is_nested = determines(long[visit], long[session])
        if is_nested and has_intervals:
            return []
        # With no heading to go by, a session must hold whole visits, or be needed to tell them apart.
        if session in others and not is_nested and long.uniqueness(replace(roles, occasion=visit)) >= MOSTLY:
            continue
        is_guess = roles.is_guess or session not in usual or visit in others
        found.append(replace(roles, session=session, occasion=visit, is_guess=is_guess))
    found = [one for one in found if one.is_guess or one.occasion in likeliest - set(usual)] or found
    if has_intervals:
        return [] if all(one.is_guess for one in found) else found
    if not found and long.is_of_sites and len(usual) == 1:
        return [replace(roles, session=usual[0], is_guess=roles.is_guess or visits != [None])]
    return found


def _stacked(long: LongTable, roles: Roles, named: list[str]) -> Roles:
    """Where the visits are numbered afresh each year, a site in each year is a history of its own."""
    if not (roles.id and roles.occasion) or long.uniqueness(roles) == 1 or long.declared.data.period:
        return roles
    for name in (*usual_columns("session", named), *(name for name in long.free if mentions("site", name))):
        if name not in roles.named and distinct_share(long[roles.id], long[name], long[roles.occasion]) == 1:
            return replace(roles, id=long.combined(roles.id, name), is_guess=True)
    return roles
