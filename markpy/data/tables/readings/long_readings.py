"""The ways to read a table as a row for each capture or visit."""

from markpy.data.tables.readings.detection_columns import DetectionColumns
from markpy.data.tables.readings.id_columns import id_columns
from markpy.data.tables.readings.long_table import MOSTLY, LongTable
from markpy.data.tables.readings.occasion_columns import with_occasions
from markpy.data.tables.readings.roles import Roles


def long_readings(long: LongTable) -> list[Roles]:
    """An animal is seldom listed twice on one occasion, so a reading in which it often is must be wrong."""
    detections = DetectionColumns(long)
    uniqueness = {
        roles: long.uniqueness(roles)
        for id_name, is_guess in id_columns(long)
        for timed in with_occasions(long, Roles("captures", id=id_name, is_guess=is_guess))
        for roles in detections.completing(timed)
    }
    named = {roles: share for roles, share in uniqueness.items() if not roles.is_guess}
    guessed = {roles: share for roles, share in uniqueness.items() if roles.is_guess}
    least = max(MOSTLY * max(guessed.values(), default=0), 0.5)
    guesses = [roles for roles, share in guessed.items() if share >= least]
    if not named:
        ids = {name for name, is_guess in id_columns(long) if not is_guess and long.repeats(name)}
        of_named_ids = [roles for roles in guessed if roles.id in ids and roles.occasion]
        return [roles for roles in of_named_ids if guessed[roles] > 0.95] or guesses or of_named_ids
    if not long.has_enough_rows:
        return list(named)
    # With an id that never repeats, no animal would ever be seen again.
    if not any(long.repeats(roles.id or "") for roles in named):
        return [*(roles for roles in guesses if long.repeats(roles.id or "")), *named]
    best = max(named.values())
    fitting = {roles.id for roles, share in named.items() if share >= MOSTLY * best}
    rivals = [roles for roles in guesses if guessed[roles] > 0.95] if best < MOSTLY else []
    return [*(roles for roles in named if roles.id in fitting), *rivals]
