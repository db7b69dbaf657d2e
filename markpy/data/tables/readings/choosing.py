"""Weigh the ways to read a table against its cells and the model type. Go on only if just one fits."""

from dataclasses import replace

from markpy.data.declared import Declared
from markpy.data.records import Needs
from markpy.data.tables.contents import distinct_share
from markpy.data.tables.headings import stated_column, stated_occasions, usual_columns
from markpy.data.tables.readings.id_columns import id_columns
from markpy.data.tables.readings.long_readings import long_readings
from markpy.data.tables.readings.long_table import MOSTLY, LongTable, stated_roles
from markpy.data.tables.readings.occasion_columns import time_columns
from markpy.data.tables.readings.occasion_sets import Candidate
from markpy.data.tables.readings.questions import question
from markpy.data.tables.readings.roles import Roles
from markpy.data.tables.readings.wide_readings import wide_candidates
from markpy.data.tables.table import Table
from markpy.errors import DataError


def choose_roles(table: Table, declared: Declared, needs: Needs) -> tuple[Table, Roles]:
    """Also return the table, with any column that the reading makes of several."""
    stated = declared.data.columns
    for role in (role for role in ("response", "trials", "trap") if getattr(stated, role)):
        raise declared.error(("columns", role), "this is for the mixture types and scr, not for histories.")
    occasions = stated_occasions(table, declared)
    settled = stated_roles(table, declared)
    taken = [*occasions, *filter(None, settled.values())]
    taken += [stated_column(table, declared, "history", stated.history)] if stated.history else []
    if len(set(taken)) < len(taken) or sum(map(bool, (occasions, stated.history, stated.occasion))) > 1:
        raise declared.error(
            ("columns",), "give each column one role, and only one of history, occasion and occasions."
        )
    free = [name for name in table.columns if name not in taken and not declared.lists(name)]
    if occasions or stated.history:
        roles = Roles("occasions", occasions=tuple(occasions)) if occasions else Roles("histories", taken[-1])
        wide = [Candidate(roles, 3)]
    else:
        wide = (
            [] if stated.occasion or settled.get("state") else wide_candidates(table, free, declared, needs)
        )
    # The columns of a set are its occasions or else a covariate's, and never ids or detections alone.
    in_sets = {name for one in wide if not one.roles.is_guess for name in one.roles.named}
    long = LongTable(table, [name for name in free if name not in in_sets], declared, needs)
    readings = [found for one in wide for found in _with_sessions(one.roles, long)]
    if not (occasions or stated.history):
        readings = _weighed(readings, wide, long)
    if len(readings) != 1 or readings[0].is_guess:
        raise DataError(question(long.table, list(table.columns), readings, needs))
    used = {name: long.table.columns[name] for name in readings[0].named}
    return replace(table, columns=table.columns | used), readings[0]


def _with_sessions(roles: Roles, long: LongTable) -> list[Roles]:
    """Under a type with sessions, a site may have a row for each, with that session's visits in it."""
    stated = long.stated.get("session")
    if not stated and (
        not long.needs.has_sessions or long.declared.data.intervals or "session" in long.stated
    ):
        return [roles]
    found = []
    for id_name, is_guess in id_columns(long):
        named, unnamed = time_columns(long, id_name)
        for session in [stated] if stated else [*named, *unnamed]:
            is_key = distinct_share(long[id_name], long[session]) == 1 and long.repeats(id_name)
            if is_key or (stated and not is_guess):
                is_doubtful = roles.is_guess or is_guess or session in unnamed
                found.append(
                    replace(roles, id=id_name, session=session, is_guess=is_doubtful, more_options=())
                )
    return [one for one in found if not one.is_guess] or found or [roles]


def _weighed(wide: list[Roles], candidates: list[Candidate], long: LongTable) -> list[Roles]:
    """Add the readings as a long table, and drop whichever kind the other outweighs."""
    rank = max((one.rank for one in candidates), default=0)
    if any(roles.session and not roles.is_guess for roles in wide):
        return wide
    is_named = any(not roles.is_guess for roles in wide)
    if is_named and not any(long.repeats(name) and not is_guess for name, is_guess in id_columns(long)):
        return wide
    found = long_readings(long)
    if not wide:
        return found
    # With ids that seldom repeat, a row is an animal.
    found = [roles for roles in found if distinct_share(long[roles.id or ""]) < 0.95]
    if not is_named:
        is_log = any(not roles.is_guess for roles in found)
        return found if is_log and not any(one.is_a_long_run for one in candidates) else wide + found
    rivals = [roles for roles in found if not roles.is_guess and long.uniqueness(roles) >= MOSTLY]
    if long.is_of_sites or (rank >= 2 and long.needs.subject is None):
        # A site can have a row for each year. It has one for each visit only if a column says what was found.
        rivals = [
            roles
            for roles in rivals
            if roles.state and (rank == 0 or usual_columns("detection", [roles.state]))
        ]
    return wide + rivals
